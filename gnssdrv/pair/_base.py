"""What the settings and the queries have in common."""

from typing import TypeVar

from gnssdrv.protocol.model import Ack, Command, Effect
from gnssdrv.protocol.replies import Ok

R_co = TypeVar("R_co", covariant=True)


class Setting(Command[Ack]):
    reply = Ok()
    effect = Effect.NOW
    repeatable = True


class Query(Command[R_co]):
    effect = Effect.NONE
    repeatable = True
