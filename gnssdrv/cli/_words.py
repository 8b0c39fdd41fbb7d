"""A fix and a link's counters in words."""

from gnssdrv import Fix, Stats
from gnssdrv.cli._common import printable

_STALE_S = 3.0


def when(fix: Fix) -> str:
    if fix.time is None:
        return "date unknown"
    second = 60 if fix.leap_second else fix.time.second
    return f"{fix.time:%Y-%m-%d %H:%M}:{second:02}.{fix.time.microsecond // 1000:03} UTC"


def quality(fix: Fix) -> str:
    if not fix.valid:
        return "no fix"
    mode = f"{fix.mode.upper()} fix" if fix.mode else "fix"
    return printable(f"{mode}, {fix.quality.replace('_', ' ')}" if fix.quality else mode)


def position(fix: Fix) -> str:
    if fix.latitude is None or fix.longitude is None:
        return ""
    return joined(
        f"{abs(fix.latitude):.7f} {'NS'[fix.latitude < 0]}",
        f"{abs(fix.longitude):.7f} {'EW'[fix.longitude < 0]}",
        known("{:.1f} m", fix.altitude_m),
        known("{:.1f} m/s", fix.speed_mps),
    )


def age(fix: Fix) -> str:
    """Empty unless the fix is too old to pass for the present."""
    return f"{fix.age_s:.0f} s old" if (fix.age_s or 0) > _STALE_S else ""


def sky(fix: Fix) -> str:
    if fix.satellites_used and not fix.satellites:  # GSV is off.
        return f"{fix.satellites_used} used"
    return f"{len(fix.satellites)} in view{known(', {} used', fix.satellites_used)}"


def traffic(stats: Stats) -> str:
    counts = {
        "sentence": stats.sentences,
        "byte": stats.bytes_received,
        "bad checksum": stats.bad_checksums,
        "reconnection": stats.reconnects,
    }
    return ", ".join(f"{n:,} {noun}{'s' * (n != 1)}" for noun, n in counts.items())


def why_unheard(stats: Stats) -> str:
    """What to try when no good sentence has come."""
    if stats.missing_checksums:
        return "The sentences have no checksum; --allow-missing-checksum accepts them."
    if stats.bytes_received:
        return "There was only noise, so try --baudrate auto."
    return "Check power, wiring and baud rate."


def one_line(fix: Fix) -> str:
    return joined(when(fix), position(fix), quality(fix))


def known(form: str, value: object) -> str:
    return "" if value is None else form.format(value)


def joined(*parts: str) -> str:
    return "  ".join(filter(None, parts))
