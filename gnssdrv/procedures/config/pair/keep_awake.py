"""A command that the L89 R2.0's manual lacks, and that therefore is in no catalogue.

Sibling chips have stayed deaf after `PAIR003`, unless this came first.
"""

from gnssdrv.protocol.kinds import Setting


class KeepAwake(Setting):
    """Keep the chip listening while its engine is off."""

    wire = "PAIR382,1"
