"""Tells whether the module took a command that has no reply.

Many commands are answered by silence, and so is every command on a broken wire. The echo tells
these apart, unless it is switched off. A restart or a standby shows in the output too.
"""

from typing import Any

from gnssdrv import Ack, Command, Stats
from gnssdrv.cli._words import why_unheard
from gnssdrv.procedures.evidence import EchoWatch
from gnssdrv.procedures.restart_watch import Outcome, not_echoed, watching
from gnssdrv.protocol.replies import Silent
from gnssdrv.session.core import Session
from gnssdrv.session.exchange import CHECK_TX

CHECK_THE_WIRE = f"Check the profile, and {CHECK_TX}."


def what_to_check(stats: Stats) -> str:
    """The advice for a command that the module showed no sign of."""
    return why_unheard(stats) if stats.bytes_received and not stats.sentences else CHECK_THE_WIRE


async def execute_watched(
    session: Session, command: Command[Any], timeout: float | None = None
) -> tuple[Any, Outcome]:
    """The command's result, and what the module showed of it."""
    dialect = session.profile.dialect
    reply = dialect.commands[type(command)].reply
    if not isinstance(reply, Silent) or command.model_pause_s() is None:
        with session.observe(traffic := EchoWatch([dialect.prepare(command).body])):
            result = await session.execute(command, timeout=timeout)
        is_taken = traffic.echoed or not isinstance(result, Ack) or result.confirmed
        return result, Outcome.TAKEN if is_taken else Outcome.UNKNOWN
    async with watching(session, command, await_epoch=True) as watch:
        result = await watch.send(timeout)
        # If it was to sleep, the session has seen the output stop, or it would have raised.
        if watch.answered or (watch.before and reply.sleeps):
            return result, Outcome.TAKEN
        outcome = await watch.outcome() if watch.before else Outcome.UNKNOWN
    if watch.echoed or (outcome is Outcome.STOPPED and not session.error):
        return result, Outcome.TAKEN
    restarts_engine = type(command) in session.profile.engine_restarts
    if outcome is not Outcome.TAKEN and watch.lacks_echo and restarts_engine:
        raise not_echoed(command)
    return result, outcome
