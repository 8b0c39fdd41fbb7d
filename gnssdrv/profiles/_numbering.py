"""How each family numbers its satellites and signals."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Numbering:
    """One family's scheme."""


GENERIC = Numbering()
TESEO3 = Numbering()
TESEO6 = Numbering()
PAIR = Numbering()
