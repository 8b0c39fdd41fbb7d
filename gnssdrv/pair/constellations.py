"""Which satellites are searched for, and where corrections come from."""

from enum import auto
from typing import Annotated

from gnssdrv.protocol.codecs import Bool, Choice, Codec, Flags
from gnssdrv.protocol.enums import Constellation, OpenEnum
from gnssdrv.protocol.kinds import Query, Setting
from gnssdrv.protocol.model import Message
from gnssdrv.protocol.replies import Data

_ORDER = tuple(map(Constellation, ("gps", "glonass", "galileo", "beidou", "qzss", "navic")))


class _Switches(Codec):
    """A mask that has a wire field for each bit."""

    width = len(_ORDER)

    def __init__(self) -> None:
        switch = Bool().read

        def read(*texts: str) -> int | None:
            states = [switch(text) for text in texts]
            return None if None in states else sum(on << bit for bit, on in enumerate(states))

        self.read = read

    def write(self, value: int) -> str:
        return ",".join(str(value >> bit & 1) for bit in range(self.width))


class _Systems(Flags):
    def __init__(self) -> None:
        super().__init__(dict(enumerate(_ORDER)), _Switches())

    def describe(self) -> str:
        return f"a set of {', '.join(_ORDER)}; on the wire a 0 or 1 for each, in that order"


class SetConstellations(Setting):
    """Set the constellations that are searched for. For SBAS, see `SetSbas`."""

    wire = "PAIR066"

    constellations: Annotated[frozenset[Constellation], _Systems(), "Those that are on"]


class Constellations(Message):
    """The constellations that are searched for."""

    wire = "PAIR067"

    constellations: Annotated[frozenset[Constellation] | None, _Systems(), "Those that are on"]


class GetConstellations(Query[Constellations]):
    """Read the constellations that are searched for."""

    wire = "PAIR067"
    reply = Data(Constellations, acked=True)


class CorrectionSource(OpenEnum):
    """Where differential corrections come from."""

    NONE = auto()
    RTCM = auto()
    SBAS = auto()


_SOURCE = Choice.counting(CorrectionSource)


class SetDgpsMode(Setting):
    """Set the source of differential corrections."""

    wire = "PAIR400"

    source: Annotated[CorrectionSource, _SOURCE, "Where corrections come from"]


class DgpsMode(Message):
    """The source of differential corrections."""

    wire = "PAIR401"

    source: Annotated[CorrectionSource | None, _SOURCE, "Where corrections come from"]


class GetDgpsMode(Query[DgpsMode]):
    """Read the source of differential corrections."""

    wire = "PAIR401"
    reply = Data(DgpsMode, acked=True)


class SetSbas(Setting):
    """Turn the search for SBAS satellites on or off."""

    wire = "PAIR410"

    enabled: Annotated[bool, Bool(), "Whether the search is on"]


class SbasStatus(Message):
    """Whether SBAS satellites are searched for."""

    wire = "PAIR411"

    enabled: Annotated[bool | None, Bool(), "Whether the search is on"]


class GetSbas(Query[SbasStatus]):
    """Read whether SBAS satellites are searched for."""

    wire = "PAIR411"
    reply = Data(SbasStatus, acked=True)
