"""How the position is computed."""

from typing import Annotated

from gnssdrv.protocol.codecs import Float, Int, read_float, read_int
from gnssdrv.protocol.kinds import Query, Setting
from gnssdrv.protocol.model import Message
from gnssdrv.protocol.replies import Data, Ok


class _Tenths(Float):
    """Metres a second, on the wire as whole decimetres a second."""

    def __init__(self, *, decimal_is_mps: bool = False) -> None:
        super().__init__(0, 2)

        def read(text: str) -> float | None:
            if decimal_is_mps and "." in text:
                return read_float(text)
            tenths = read_int(text)
            return None if tenths is None else tenths / 10

        self.read = read

    def check(self, value: float) -> None:
        super().check(value)
        if abs(value * 10 - round(value * 10)) > 1e-6:
            raise self.refuse()

    def write(self, value: float) -> str:
        return str(round(value * 10))

    def describe(self) -> str:
        return f"{super().describe()} in steps of 0.1; on the wire in dm/s"


class SetFixRate(Setting):
    """Set the time between fixes. Only RMC, GGA and the antenna status go above 1 Hz."""

    wire = "PAIR050"
    reply = Ok(spacing_s=0.25)  # a sibling restarts if a second one comes within 170 ms

    interval_ms: Annotated[int, Int(100, 1000), "Time between fixes"]


class FixRate(Message):
    """The time between fixes."""

    wire = "PAIR051"

    interval_ms: Annotated[int | None, Int(), "Time between fixes"]


class GetFixRate(Query[FixRate]):
    """Read the time between fixes."""

    wire = "PAIR051"
    reply = Data(FixRate, acked=True)


class SetMinCn0(Setting):
    """Set the weakest signal that a fix may use."""

    wire = "PAIR058"

    cn0_dbhz: Annotated[int, Int(9, 37), "Weaker signals are not used"]


class MinCn0(Message):
    """The weakest signal that a fix may use."""

    wire = "PAIR059"

    cn0_dbhz: Annotated[int | None, Int(), "Weaker signals are not used"]


class GetMinCn0(Query[MinCn0]):
    """Read the weakest signal that a fix may use."""

    wire = "PAIR059"
    reply = Data(MinCn0, acked=True)


class SetStaticThreshold(Setting):
    """Set the speed below which the position is held still."""

    wire = "PAIR070"

    speed_mps: Annotated[float, _Tenths(), "The threshold; 0 turns the holding off"]


class StaticThreshold(Message):
    """The speed below which the position is held still."""

    wire = "PAIR071"

    speed_mps: Annotated[
        float | None, _Tenths(decimal_is_mps=True), "The threshold; 0 turns the holding off"
    ]


class GetStaticThreshold(Query[StaticThreshold]):
    """Read the speed below which the position is held still."""

    wire = "PAIR071"
    reply = Data(StaticThreshold, acked=True)


class SetElevationMask(Setting):
    """Set the lowest elevation that a fix may use."""

    wire = "PAIR072"

    elevation_deg: Annotated[int, Int(-90, 90), "Lower satellites are not used"]


class ElevationMask(Message):
    """The lowest elevation that a fix may use."""

    wire = "PAIR073"

    elevation_deg: Annotated[int | None, Int(), "Lower satellites are not used"]


class GetElevationMask(Query[ElevationMask]):
    """Read the lowest elevation that a fix may use."""

    wire = "PAIR073"
    reply = Data(ElevationMask, acked=True)
