"""Makes sure, before a save, that a Teseo heard each command as it was sent.

A Teseo takes commands without a checksum. If the line loses the `*`, the digits of the checksum
become part of the last field, and the module acknowledges another value than was meant. Its echo
shows that. So a command whose echo is missing is sent again, which overwrites the wrong value. A
command that sets single bits would not, so such a change also has a `guard` that reads it back.
"""

import asyncio
import contextlib

from gnssdrv.errors import CommandTimeoutError
from gnssdrv.procedures.config.delivery import not_taken
from gnssdrv.procedures.config.draft import Draft
from gnssdrv.procedures.evidence import Traffic
from gnssdrv.recording.missing import NotRecordedError

_ECHO_WAIT_S = 1.5
_REPEATS = 2


class Echoes(Traffic):
    """Let it observe the session while the changes that are to be saved are written."""

    def __init__(self, draft: Draft) -> None:
        steps = [step for change in draft.stored for step in change.steps]
        self._commands = {draft.line_of(step.command): step.command for step in steps}
        self._draft = draft
        self._all_came = asyncio.Event()
        super().__init__(self._commands)

    def received(self, data: bytes) -> None:
        super().received(data)
        if self.echoed:
            self._all_came.set()

    async def check(self) -> None:
        """Raise if the module may hold a value that nobody asked for."""
        draft = self._draft
        if draft.session.echoes:
            if await self._wait():
                return
            with contextlib.suppress(NotRecordedError):
                await self._repeat()
        for change in draft.stored:
            if change.guard and await change.guard() is False:
                reason = "it now holds a value that is neither the old one nor the new one"
                raise not_taken(draft, change.steps[0].command, reason)

    async def _wait(self) -> bool:
        with contextlib.suppress(TimeoutError):
            async with asyncio.timeout(_ECHO_WAIT_S):
                await self._all_came.wait()
        return self.echoed

    async def _repeat(self) -> None:
        for _ in range(_REPEATS):
            for line, command in self._commands.items():
                if line.encode() in self.unechoed:
                    await self._draft.session.execute(command, optional=True)
            if await self._wait():
                return
        raise CommandTimeoutError(
            f"The module did not echo {min(self.unechoed).decode()}, so it may have heard another "
            "value. Check the wiring, as the line loses bytes."
        )
