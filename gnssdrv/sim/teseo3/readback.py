"""Parameters that ST lists for the Teseo III chip, and that the modules' manuals leave out.

None is confirmed on an L26 or L89. The bits that the simulator gives no meaning are those that a
Teseo-LIV3FL held.
"""

from collections.abc import Callable

from gnssdrv.protocol.enums import Constellation as C
from gnssdrv.sim.core.settings import Settings

_RATES = (9600, 14400, 19200, 38400, 57600, 115200, 230400, 460800, 921600)
_RATE_CODES = {rate: code for code, rate in enumerate(_RATES, 5)}
# For each constellation, the bit that has it tracked and the bit that has it used.
_BITS_200 = {C.GPS: (16, 22), C.GLONASS: (17, 21), C.QZSS: (18, 23)}
_BITS_227 = {C.GALILEO: (6, 7), C.BEIDOU: (8, 9)}


def _word(settings: Settings, word: int, bits: dict[C, tuple[int, int]]) -> str:
    for system, (tracked_bit, used_bit) in bits.items():
        tracked = system in settings.constellations
        used = tracked and system not in settings.tracked_only
        word &= ~(1 << tracked_bit | 1 << used_bit)
        word |= tracked << tracked_bit | used << used_bit
    return f"0x{word:08x}"


PARAMETERS: dict[int, Callable[[Settings], str]] = {
    1102: lambda settings: f"0x{_RATE_CODES.get(settings.baudrate, 0xFF):02x}",
    1200: lambda settings: _word(settings, 0x096B165C, _BITS_200),
    1227: lambda settings: _word(settings, 0x0401048D, _BITS_227),
    1303: lambda settings: f"{settings.fix_interval_ms / 1000:e}",
}
