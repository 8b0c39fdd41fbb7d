"""When a position that a module reads back is the one that it was given."""

from gnssdrv.procedures.jobs import Position

# A module may read back as few as three decimals of a minute, and whole metres.
_TOLERANCE = Position(2e-5, 2e-5, 1.0)


def is_same(first: Position, second: Position) -> bool:
    return all(abs(a - b) <= most for a, b, most in zip(first, second, _TOLERANCE, strict=True))
