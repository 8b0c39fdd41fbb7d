"""Bases for the kinds of command that recur."""

from typing import ClassVar, Generic

from gnssdrv.protocol.model import Ack, Command, Effect, R_co
from gnssdrv.protocol.replies import Ok, Reply, Silent


class Query(Command[R_co], Generic[R_co]):
    effect = Effect.NONE
    repeatable = True


class RunTimeSetting(Command[Ack]):
    reply: ClassVar[Reply] = Ok()
    effect = Effect.UNTIL_RESET
    repeatable = True


class Configuration(Command[Ack]):
    reply: ClassVar[Reply] = Ok()
    effect = Effect.AFTER_RESET
    repeatable = True


class PpsSetting(RunTimeSetting):
    reply = Silent()
