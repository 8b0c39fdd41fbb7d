"""Ephemeris and almanac."""

from typing import TYPE_CHECKING, Annotated

from gnssdrv.protocol.codecs import HexBytes, Int, read_int
from gnssdrv.protocol.enums import Constellation
from gnssdrv.protocol.kinds import FlashWrite, Query
from gnssdrv.protocol.model import Message
from gnssdrv.protocol.replies import Rows, Silent

if TYPE_CHECKING:
    from gnssdrv.pstm.orbit_fields import GpsAlmanac, GpsEphemeris, RawOrbit


class _Sized(HexBytes):
    """A byte count, and then that many bytes."""

    width = 2

    def __init__(self) -> None:
        super().__init__(1, 255)

        def read(size: str, digits: str) -> bytes | None:
            data = bytes.fromhex(digits)
            if len(data) != (read_int(size) or 0):
                raise ValueError(f"{len(data)} bytes follow a count of {size.strip():.10}")
            return data or None

        self.read = read

    def write(self, value: bytes) -> str:
        return f"{len(value)},{value.hex()}"

    def describe(self) -> str:
        return f"{super().describe()}, after their count"


class _Row(Message):
    satellite_id: Annotated[int | None, Int(), "The module's own number for the satellite"]
    data: Annotated[bytes | None, _Sized(), "The record, exactly as the module stores it"]

    @classmethod
    def model_normalise(cls, fields: list[str]) -> list[str]:
        # One synopsis puts a comma after each byte.
        if len(fields) > 4 and all(len(text.strip()) == 2 for text in fields[3:]):
            return [*fields[:3], "".join(fields[3:])]
        return fields


class Ephemeris(_Row):
    """One satellite's precise orbit and clock. `decode()` names the fields of its bytes."""

    wire = "PSTMEPHEM"

    def decode(
        self, constellation: Constellation | None = None
    ) -> "GpsEphemeris | RawOrbit | None":
        """The named fields of `data`: in SI units for GPS, as stored for BeiDou and NavIC.

        It gives `None`, and `data` is all there is, for GLONASS and Galileo, whose published
        layouts do not add up to whole bytes; for other systems; and for a row of another length.
        `constellation` overrides what `satellite_id` implies.
        """
        from gnssdrv.pstm.orbit_fields import decode_ephemeris

        return decode_ephemeris(self.satellite_id, self.data, constellation)


class Almanac(_Row):
    """One satellite's coarse orbit and clock. `decode()` names the fields of its bytes."""

    wire = "PSTMALMANAC"
    aliases = ("PSTMDUMPALMANAC",)

    def decode(self, constellation: Constellation | None = None) -> "GpsAlmanac | RawOrbit | None":
        """The named fields of `data`: in SI units for GPS, as stored for the other systems.

        It gives `None`, and `data` is all there is, for QZSS on L1 C/A and SBAS, which have no
        published layout, and for a row of another length. `constellation` overrides what
        `satellite_id` implies.
        """
        from gnssdrv.pstm.orbit_fields import decode_almanac

        return decode_almanac(self.satellite_id, self.data, constellation)


class DumpEphemeris(Query[tuple[Ephemeris, ...]]):
    """Read every stored ephemeris. There may be none."""

    wire = "PSTMDUMPEPHEMS"
    reply = Rows(Ephemeris, size=10_000)


class DumpAlmanac(Query[tuple[Almanac, ...]]):
    """Read every stored almanac. There may be none."""

    wire = "PSTMDUMPALMANAC"
    reply = Rows(Almanac, size=14_000)


class ClearEphemeris(FlashWrite):
    """Erase every stored ephemeris."""

    wire = "PSTMCLREPHS"
    reply = Silent()


class ClearAlmanac(FlashWrite):
    """Erase every stored almanac."""

    wire = "PSTMCLRALMS"
    reply = Silent()


class _Load(FlashWrite):
    reply = Silent()

    satellite_id: Annotated[int, Int(1, 9999), "The module's own number for the satellite"]
    data: Annotated[bytes, _Sized(), "The record, as a dump gave it"]


class LoadEphemeris(_Load):
    """Store one satellite's ephemeris. Clear the old ones and suspend the engine first."""

    wire = "PSTMEPHEM"


class LoadAlmanac(_Load):
    """Store one satellite's almanac. Clear the old ones and suspend the engine first."""

    wire = "PSTMALMANAC"
