"""Bases for the kinds of command that recur in the catalogues. All may be sent twice."""

from typing import ClassVar, Generic

from gnssdrv.protocol.model import Ack, Command, Effect, R_co
from gnssdrv.protocol.replies import Ok, Reply


class Query(Command[R_co], Generic[R_co]):
    effect = Effect.NONE
    repeatable = True


class Setting(Command[Ack]):
    reply: ClassVar[Reply] = Ok()
    effect = Effect.NOW
    repeatable = True


class RunTimeSetting(Setting):
    effect = Effect.UNTIL_RESET


class Configuration(Setting):
    effect = Effect.AFTER_RESET


class FlashWrite(Setting):
    effect = Effect.FLASH
