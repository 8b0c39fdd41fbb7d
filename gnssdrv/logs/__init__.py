"""Logs in, and JSON Lines, CSV or GPX out."""

from gnssdrv.logs.reader import Log, decode, decode_file, fixes_from_file
from gnssdrv.logs.writers import to_json

__all__ = ["Log", "decode", "decode_file", "fixes_from_file", "to_json"]
