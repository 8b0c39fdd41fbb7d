"""How the position is computed."""

from typing import Annotated

from gnssdrv.protocol.codecs import Int
from gnssdrv.protocol.model import Ack, Command, Effect, Message
from gnssdrv.protocol.replies import Data, Ok

__all__ = ["FixRate", "GetFixRate", "SetFixRate"]


class SetFixRate(Command[Ack]):
    """Set the time between fixes."""

    wire = "PAIR050"
    reply = Ok()
    effect = Effect.NOW
    repeatable = True

    interval_ms: Annotated[int, Int(100, 1000), "Time between fixes"]


class FixRate(Message):
    """The time between fixes."""

    wire = "PAIR051"

    interval_ms: Annotated[int | None, Int(), "Time between fixes"]


class GetFixRate(Command[FixRate]):
    """Read the time between fixes."""

    wire = "PAIR051"
    reply = Data(FixRate, acked=True)
    effect = Effect.NONE
    repeatable = True
