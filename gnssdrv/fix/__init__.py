"""Sentences in, one `Fix` an epoch out."""

from gnssdrv.fix.assembler import FixAssembler
from gnssdrv.fix.model import Fix, Satellite, Signal

__all__ = ["Fix", "FixAssembler", "Satellite", "Signal"]
