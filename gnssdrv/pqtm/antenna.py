"""The choice of antenna, and its state."""

from enum import auto
from typing import Annotated

from gnssdrv.pqtm._base import refusals
from gnssdrv.protocol.codecs import Bool, Choice
from gnssdrv.protocol.enums import OpenEnum
from gnssdrv.protocol.kinds import Query, Setting
from gnssdrv.protocol.model import Message
from gnssdrv.protocol.replies import Data, Ok


class AntennaState(OpenEnum):
    """What the module finds on the antenna line."""

    NORMAL = auto()
    OPEN = auto()
    SHORT = auto()


class AntennaMode(OpenEnum):
    """Which antenna is used. The internal one is the patch on the module."""

    AUTO = auto()
    INTERNAL = auto()
    EXTERNAL = auto()


_Mode = Annotated[AntennaMode | None, Choice.counting(AntennaMode), "Which antenna is used"]


class AntennaStatus(Message):
    """The state of the antenna. It comes with each fix."""

    wire = "PQTMANTENNASTATUS"

    status: Annotated[AntennaState | None, Choice.counting(AntennaState), "State of the line"]
    mode: _Mode
    powered: Annotated[bool | None, Bool(), "Whether the external antenna has power"]


class SetAntennaMode(Setting):
    """Choose the antenna."""

    wire = "PQTMCFGANTENNA,1"
    reply = Ok(ok=("PQTMCFGANTENNA,OK",), errors=refusals("PQTMCFGANTENNA"))

    mode: Annotated[AntennaMode, Choice.counting(AntennaMode), "Which antenna to use"]


class AntennaSetting(Message):
    """The choice of antenna."""

    wire = "PQTMCFGANTENNA,0"

    mode: _Mode


class GetAntennaMode(Query[AntennaSetting]):
    """Read the choice of antenna."""

    wire = "PQTMCFGANTENNA,0"
    reply = Data(AntennaSetting, errors=refusals("PQTMCFGANTENNA"))
