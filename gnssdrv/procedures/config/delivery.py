"""Sends the commands of one setting, and checks that the module took them.

The evidence is, from best to worst: a value read back, the command's own reply, and its echo. Some
commands have no reply, and a module's echo can be switched off. Such a command is sent a second
time, once the module has shown that it listens by answering a query, and a note says so.
"""

from typing import Any

from gnssdrv.errors import CommandRejectedError, CommandTimeoutError
from gnssdrv.procedures.config.draft import Check, Draft, Step
from gnssdrv.procedures.intact import execute_intact
from gnssdrv.protocol.model import Ack, Command
from gnssdrv.session.exchange import CHECK_TX


class NotTakenError(CommandRejectedError):
    """The module did not refuse a command, but shows another value than was sent."""


def not_taken(draft: Draft, command: Command[Any], reason: str | None = None) -> NotTakenError:
    reason = reason or "reading back shows another value"
    return NotTakenError(f"The module did not take {draft.line_of(command)}: {reason}.", "", reason)


class Delivery:
    """Call `send` for each step, and then `confirm`."""

    def __init__(self, draft: Draft) -> None:
        self._draft = draft
        self._session = draft.session
        self._sent: list[Step] = []
        self._unshown: list[tuple[Step, CommandTimeoutError | None]] = []
        """The steps without a reply or an echo, each with the error if its echo was due."""

    async def send(self, step: Step) -> None:
        self._sent.append(step)
        try:
            reply = await execute_intact(self._session, step.command)
        except CommandTimeoutError as error:
            if step.command.reply.status_needed:
                raise
            self._unshown.append((step, error))  # Perhaps only the echo was lost.
            return
        if step.reply_mismatch and (reason := step.reply_mismatch(reply)):
            raise not_taken(self._draft, step.command, reason)
        is_answered = not isinstance(reply, Ack) or reply.confirmed
        if is_answered or self._session.echoes:
            return
        if not await self._draft.is_alive():
            raise CommandTimeoutError(
                f"Nothing was heard before or after {self._draft.line_of(step.command)}. "
                "Check power, wiring and baud rate."
            )
        self._unshown.append((step, None))

    async def confirm(self, check: Check | None) -> None:
        """Raise unless there is evidence for every step."""
        verdict = await check() if check else None
        if verdict is False:
            raise not_taken(self._draft, self._sent[0].command)
        for step, error in self._unshown:
            if verdict and step.is_read_back:
                continue
            if error:
                raise error
            await self._repeat(step.command)

    async def _repeat(self, command: Command[Any]) -> None:
        draft, line = self._draft, self._draft.line_of(command)
        if not await draft.is_listening():
            raise CommandTimeoutError(
                f"The module showed no sign of hearing {line}, and answers no query. Check "
                f"{CHECK_TX}."
            )
        if not ((await self._session.execute(command)).confirmed or self._session.echoes):
            draft.note(
                f"{line} has no reply and was not read back, and the module sends no echo. It was "
                "sent twice, and the module answered a query in between."
            )
