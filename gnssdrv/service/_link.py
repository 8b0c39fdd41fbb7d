"""Opens the module, however long that takes, and tells how the link is doing."""

import asyncio
import contextlib
import logging
from collections.abc import AsyncIterator
from typing import Any

from gnssdrv._util.backoff import Backoff
from gnssdrv.errors import InputError
from gnssdrv.opening.module import open_module
from gnssdrv.outputs.base import Condition
from gnssdrv.receiver import Receiver
from gnssdrv.service.file import ReceiverTable
from gnssdrv.session.core import LinkState, Session
from gnssdrv.session.observer import Observer

log = logging.getLogger("gnssdrv")
_CURRENT_FIX_S = 10.0
_QUIET_S = 3.5
"""By so much a pause may exceed one and a half fix intervals."""


class ModuleLink(Observer):
    def __init__(self, table: ReceiverTable) -> None:
        self.receiver: asyncio.Future[Receiver] = asyncio.get_running_loop().create_future()
        """The parts wait for this. There is one receiver for the whole life of the service."""
        self._table = table
        self._condition = Condition("receiver")
        self._condition.wait("The module is being opened.")
        self._session: Session | None = None
        self._now = asyncio.get_running_loop().time
        self._opened_at = self._now()

    @contextlib.asynccontextmanager
    async def open(self) -> AsyncIterator[Receiver]:
        """It does the work of `connect(wait=True)` itself, so that `status` can say why."""
        table, retries = self._table, Backoff(0.1, 2)
        options = table.arguments("target", "wait", "state_folder")
        async with contextlib.AsyncExitStack() as stack:
            while True:
                try:
                    self._opened_at = self._now()
                    opened = await stack.enter_async_context(open_module(table.target, **options))
                    break
                except Exception as error:
                    if isinstance(error, InputError) or not table.wait:
                        raise
                    self._condition.fail(error)
                await asyncio.sleep(retries.next())
            gnss, self._session = opened.receiver, opened.session
            log.info("receiver: Opened %s as %s.", table.target, gnss.profile.name)
            stack.enter_context(gnss.observe(self))
            self.receiver.set_result(gnss)
            yield gnss

    def is_closed(self) -> bool:
        return self.receiver.done() and self.receiver.result().link_state is LinkState.CLOSED

    def opened(self, baudrate: int | None) -> None:
        self._opened_at = self._now()

    def lost(self, reason: str) -> None:
        self._condition.fail(reason, logged=True)

    def _judge(self, session: Session) -> None:
        """By the module's own output. The session has logged each of these troubles."""
        cadence, condition = session.watchdog.cadence, self._condition
        silent_s = self._now() - max(cadence.last_output, self._opened_at)
        if session.contradiction:
            condition.fail(session.contradiction, logged=True)
        elif session.is_live and silent_s > 1.5 * cadence.interval_s + _QUIET_S:
            if session.watchdog.in_pause:
                condition.wait("The module was told to stop its output, and has not resumed.")
            else:
                condition.fail("The link is open, but the module sends nothing.", logged=True)
        elif cadence.last_output < self._opened_at:
            condition.wait("The port is open, but no sentence has come yet.")
        else:
            condition.work()

    def status(self) -> dict[str, Any]:
        if self._session and not self._session.error:
            self._judge(self._session)
        condition = self._condition
        facts = {"state": condition.state, "detail": condition.detail, "target": self._table.target}
        if not self.receiver.done():
            return facts | {"link": "opening", "profile": None, "baudrate": None, "fix": False}
        gnss = self.receiver.result()
        interval_s = self._session.watchdog.cadence.interval_s if self._session else 0
        fix = gnss.latest_fix if condition.state == "ok" else None
        return facts | {
            "link": str(gnss.link_state),
            "profile": gnss.profile.name,
            "baudrate": gnss.baudrate,
            "fix": bool(fix and fix.valid and (fix.age_s or 0) < _CURRENT_FIX_S + interval_s),
        }
