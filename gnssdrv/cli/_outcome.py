"""Tells whether the module took a command that has no reply.

Many PSTM commands, the restarts among them, are answered by silence, and so is every command on a
broken wire. Two things tell these apart. The module echoes what it hears, unless its echo is
switched off. And a restart or a standby makes a break in its epochs.
"""

import asyncio
import contextlib
from enum import Enum, auto
from typing import Any

from gnssdrv import Ack, Command, Fix, Stats, Subscription
from gnssdrv.cli._words import why_unheard
from gnssdrv.procedures.evidence import MAX_FIXES, Epochs, Traffic, fix_before, take
from gnssdrv.protocol.replies import Silent
from gnssdrv.session.core import Session

CHECK_THE_WIRE = "Check the profile, and the wire from the host's TX to the module's RX."
_PATIENCE_S = 12.0
"""A shorter silence may be no more than a long fix interval."""
_LONGEST_WATCH_S = 40.0


def what_to_check(stats: Stats) -> str:
    """The advice for a command that the module showed no sign of."""
    return why_unheard(stats) if stats.bytes_received and not stats.sentences else CHECK_THE_WIRE


class Outcome(Enum):
    TAKEN = auto()
    MISSED = auto()
    UNKNOWN = auto()


async def execute_watched(
    session: Session, command: Command[Any], timeout: float | None = None
) -> tuple[Any, Outcome]:
    """The command's result, and what the module showed of it."""
    dialect = session.profile.dialect
    reply = dialect.commands[type(command)].reply
    traffic = Traffic([dialect.prepare(command).body])
    async with contextlib.AsyncExitStack() as stack:
        stack.enter_context(session.observe(traffic))
        before = None
        if isinstance(reply, Silent) and command.model_pause_s() is not None:
            fixes = await stack.enter_async_context(session.fixes(MAX_FIXES))
            before = await fix_before(session, fixes)
        result = await session.execute(command, timeout=timeout)
        if traffic.echoed or not isinstance(result, Ack) or result.confirmed:
            return result, Outcome.TAKEN
        if before is None:
            return result, Outcome.UNKNOWN
        if reply.sleeps:  # The session has seen the output stop, or it would have raised.
            return result, Outcome.TAKEN
        epochs = Epochs(before)
        if await _shows_break(session, fixes, epochs) or traffic.echoed:
            return result, Outcome.TAKEN
    # A hot start may be over between two fixes, and without a fix there is none to lose.
    hot = type(command) is type(session.profile.actions.get("hot"))
    return result, Outcome.MISSED if epochs.had_fix and not hot else Outcome.UNKNOWN


async def _shows_break(session: Session, fixes: Subscription[Fix], epochs: Epochs) -> bool:
    with contextlib.suppress(TimeoutError):
        async with asyncio.timeout(_LONGEST_WATCH_S):
            while not (epochs.broken or epochs.settled):
                if (fix := await take(fixes, _PATIENCE_S)) is None:
                    return session.error is None  # A lost link is silent too.
                epochs.add(fix)
    return epochs.broken
