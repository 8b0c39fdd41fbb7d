"""Orbit prediction, and the module's requests for aiding data."""

from enum import auto
from typing import Annotated

from gnssdrv.protocol.codecs import Bool, Choice, Int, Unless
from gnssdrv.protocol.enums import Constellation, OpenEnum
from gnssdrv.protocol.kinds import Query, Setting
from gnssdrv.protocol.model import Message
from gnssdrv.protocol.replies import Data

_SYSTEM = Choice.counting(map(Constellation, ("gps", "glonass", "galileo", "beidou", "qzss")))


class Aiding(OpenEnum):
    """A kind of aiding data. EPO is a file of predicted orbits."""

    EPO = auto()
    TIME = auto()
    LOCATION = auto()


class AidingRequest(Message):
    """Some stored aiding data is out of date. It comes at power-up."""

    wire = "PAIR010"
    model_field_counts = (2,)

    needed: Annotated[Aiding | None, Choice.counting(Aiding), "What the module lacks"]
    constellation: Annotated[Constellation | None, _SYSTEM, "The system that it is for"] = None
    week: Annotated[int | None, Unless(-1, Int()), "Week number, past roll-overs included"] = None
    tow_s: Annotated[int | None, Unless(-1, Int()), "Time of week"] = None


class SetOrbitPrediction(Setting):
    """Turn the module's own orbit prediction (EASY) on or off."""

    wire = "PAIR490"

    enabled: Annotated[bool, Bool(), "Whether prediction is on"]


class OrbitPrediction(Message):
    """The state of the module's own orbit prediction (EASY)."""

    wire = "PAIR491"

    enabled: Annotated[bool | None, Bool(), "Whether prediction is on"]
    predicted_days: Annotated[
        int | None, Int(0, 3), "Days ahead that are ready; missing while prediction is off"
    ] = None


class GetOrbitPrediction(Query[OrbitPrediction]):
    """Read the state of the module's own orbit prediction (EASY)."""

    wire = "PAIR491"
    reply = Data(OrbitPrediction, acked=True)
