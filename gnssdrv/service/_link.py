"""Opens the module, however long that takes, and tells how the link is doing."""

import asyncio
import contextlib
import logging
from collections.abc import AsyncIterator
from typing import Any

from gnssdrv._util.backoff import Backoff
from gnssdrv.errors import InputError
from gnssdrv.opening.connect import connect
from gnssdrv.outputs.base import Condition
from gnssdrv.protocol.framer import Sentence
from gnssdrv.receiver import Receiver
from gnssdrv.service.file import ReceiverTable
from gnssdrv.session.core import LinkState
from gnssdrv.session.observer import Observer

log = logging.getLogger("gnssdrv")
_CURRENT_FIX_S = 10.0


class ModuleLink(Observer):
    def __init__(self, table: ReceiverTable) -> None:
        self.receiver: asyncio.Future[Receiver] = asyncio.get_running_loop().create_future()
        """The parts wait for this. There is one receiver for the whole life of the service."""
        self._table = table
        self._condition = Condition("receiver")
        self._condition.wait("The module is being opened.")

    @contextlib.asynccontextmanager
    async def open(self) -> AsyncIterator[Receiver]:
        """It does the work of `connect(wait=True)` itself, so that `status` can say why."""
        table, retries = self._table, Backoff(0.1, 2)
        options = table.arguments("target", "wait", "state_folder")
        async with contextlib.AsyncExitStack() as stack:
            while True:
                try:
                    gnss = await stack.enter_async_context(connect(table.target, **options))
                    break
                except Exception as error:
                    if isinstance(error, InputError) or not table.wait:
                        raise
                    self._condition.fail(error)
                await asyncio.sleep(retries.next())
            log.info("receiver: Opened %s as %s.", table.target, gnss.profile.name)
            self.opened(gnss.baudrate)
            stack.enter_context(gnss.observe(self))
            self.receiver.set_result(gnss)
            yield gnss

    def is_closed(self) -> bool:
        return self.receiver.done() and self.receiver.result().link_state is LinkState.CLOSED

    def opened(self, baudrate: int | None) -> None:
        self._condition.wait("The port is open, but no sentence has come yet.")

    def sentences(self, sentences: list[Sentence]) -> None:
        if sentences and self._condition.state != "ok":
            self._condition.work()

    def lost(self, reason: str) -> None:
        self._condition.fail(reason, logged=True)

    def status(self) -> dict[str, Any]:
        condition = self._condition
        facts = {"state": condition.state, "detail": condition.detail, "target": self._table.target}
        if not self.receiver.done():
            return facts | {"link": "opening", "profile": None, "baudrate": None, "fix": False}
        gnss = self.receiver.result()
        fix = gnss.latest_fix if condition.state == "ok" else None
        return facts | {
            "link": str(gnss.link_state),
            "profile": gnss.profile.name,
            "baudrate": gnss.baudrate,
            "fix": bool(fix and fix.valid and (fix.age_s or 0) < _CURRENT_FIX_S),
        }
