"""Applies `[config]` at the start and after each reconnection and reboot, and spares the flash.

Many settings cannot be read back, so `configure` would save them every time. It is told what was
saved before, from a state file. That file also counts each save as it is sent, until the job has
ended well. After three such saves, as in a crash loop or with a module that does not keep what it
is given, each further attempt first waits for an hour.

Some reboots show only as a lost fix. So while there are settings that last until a reset, a lost
fix is also a reason to apply them, but not more often than once a minute.
"""

import asyncio
import contextlib
import logging
import math
from pathlib import Path
from typing import Any

from gnssdrv._threads import finish, in_thread
from gnssdrv.errors import GnssError, InputError, UnsupportedCommandError
from gnssdrv.outputs.base import Output, pauses
from gnssdrv.procedures.config.model import Config
from gnssdrv.procedures.config.results import ConfigReport, SettingStatus
from gnssdrv.profiles import Profile
from gnssdrv.receiver import Receiver
from gnssdrv.service._saved import SavedState, state_path
from gnssdrv.service.file import ServiceFile
from gnssdrv.session.core import LinkState
from gnssdrv.session.events import Event
from gnssdrv.session.observer import Observer

log = logging.getLogger("gnssdrv")

MAX_UNFINISHED_SAVES = 3
HOLD_OFF_S = 3600.0
DOUBT_EVERY_S = 60.0
_BOOT_S = 3.0
_NOTICE_S = 2.5
"""How long after a job the event of its reset may come."""


def is_fresh_start(event: Event) -> bool:
    """Whether the module may have lost what was only in its memory."""
    return event.kind == "reboot" or (event.kind, event.state) == ("link", LinkState.CONNECTED)


class _Sent(Observer):
    """Notices the command of one of the profile's actions, whoever sends it."""

    def __init__(self, profile: Profile, action: str) -> None:
        self.seen = asyncio.Event()
        command = profile.actions.get(action)
        self._start = f"${command.wire}".encode() if command else None

    def sent(self, data: bytes) -> None:
        if self._start and self._start in data:
            self.seen.set()


class Configuration(Output):
    def __init__(self, file: ServiceFile, config: Config) -> None:
        super().__init__("config")
        self._file, self._config = file, config
        self._state = SavedState(None)
        self._due = asyncio.Event()
        self._doubt = asyncio.Event()
        self._is_volatile = False
        """Whether a reboot would lose one of the settings."""
        self._own_reset_until = 0.0
        """Until this time of the event loop, a commanded reboot is taken for our own job's."""
        self._loop = asyncio.get_running_loop()
        self._applied = self._saves = 0

    def _facts(self) -> dict[str, Any]:
        return {"applied": self._applied, "flash_saves": self._saves}

    def _state_path(self, gnss: Receiver) -> Path | None:
        if gnss.simulated:  # It is a new module at each start.
            return None
        table = self._file.receiver
        return state_path(table.state_folder, self._file.path, table.target, gnss.profile.name)

    async def _follow(self, gnss: Receiver) -> None:
        self._condition.wait("The settings are being applied.")
        self._state = SavedState(self._state_path(gnss))
        restore = _Sent(gnss.profile, "restore")
        async with gnss.events() as events, asyncio.TaskGroup() as tasks:
            await in_thread(self._state.load)
            work = self._keep_applied(gnss), self._act_on_doubt(), self._forget_after(restore.seen)
            workers = [tasks.create_task(each, name="gnssdrv") for each in work]
            with gnss.observe(restore), contextlib.suppress(GnssError):
                async for event in events:
                    self._note(event, gnss)
            for worker in workers:
                worker.cancel()

    def _note(self, event: Event, gnss: Receiver) -> None:
        if event.commanded and self._loop.time() < self._own_reset_until:
            self._own_reset_until = 0  # The job has sent the rest after its reset.
        elif is_fresh_start(event):
            self._due.set()
        elif (event.kind, event.state) == ("fix", "lost"):
            is_linked = gnss.link_state is LinkState.CONNECTED
            if self._is_volatile and is_linked:
                self._doubt.set()

    async def _act_on_doubt(self) -> None:
        while await self._doubt.wait():
            self._doubt.clear()
            self._due.set()
            await asyncio.sleep(DOUBT_EVERY_S)

    async def _forget_after(self, factory_reset: asyncio.Event) -> None:
        while await factory_reset.wait():
            factory_reset.clear()
            self._state.config = None
            await self._remember()

    async def _keep_applied(self, gnss: Receiver) -> None:
        retries = pauses(2, 300)
        while True:
            self._due.clear()
            pause_s = None
            try:
                await self._apply(gnss)
                retries = pauses(2, 300)
            except GnssError as error:
                if gnss.link_state is not LinkState.CONNECTED:
                    self._condition.wait("The settings are applied once the module is back.")
                else:
                    self._condition.fail(error)
                    pause_s = None if isinstance(error, UnsupportedCommandError) else next(retries)
            with contextlib.suppress(TimeoutError):
                async with asyncio.timeout(pause_s):
                    await self._due.wait()

    async def _apply(self, gnss: Receiver) -> None:
        state = self._state
        if state.unfinished_saves >= MAX_UNFINISHED_SAVES:
            self._condition.fail(
                f"{MAX_UNFINISHED_SAVES} saves in a row did not end well, so the next attempt "
                "waits for an hour, to spare the flash."
                + (f" To try at once, delete {state.path} and restart." if state.path else "")
            )
            await asyncio.sleep(HOLD_OFF_S)
        if state.config != self._config:
            await in_thread(state.store)  # What could not be remembered is not saved.
        with contextlib.suppress(TimeoutError):  # It may still be booting.
            async with gnss.subscribe(maxsize=1) as messages, asyncio.timeout(_BOOT_S):
                await anext(messages, None)
        self._due.clear()
        self._doubt.clear()
        self._is_volatile = False  # The job's own reset loses the fix too.
        report = await self._configure(gnss)
        self._is_volatile = SettingStatus.UNTIL_RESET in report.values()
        self._applied += 1
        self._condition.work()
        log.info("config: %s", " ".join([f"{'; '.join(str(report).splitlines())}.", *report.notes]))

    async def _configure(self, gnss: Receiver) -> ConfigReport:
        """Once the save is sent, a cancellation waits until the outcome is in the state file."""
        save = _Sent(gnss.profile, "save")
        job = asyncio.create_task(self._run_job(gnss, save), name="gnssdrv")
        try:
            return await asyncio.shield(job)
        finally:
            if not save.seen.is_set():
                job.cancel()
            await finish(asyncio.gather(job, return_exceptions=True))

    async def _run_job(self, gnss: Receiver, save: _Sent) -> ConfigReport:
        state = self._state
        before = state.config, state.unfinished_saves
        resets = "reboot" in gnss.profile.actions
        counting = asyncio.create_task(self._count(save.seen, resets=resets), name="gnssdrv")
        saved = ended_well = False
        try:
            with gnss.observe(save):
                report = await gnss.configure(self._config, already_saved=state.config)
            saved = ended_well = True
            return report
        except GnssError as error:
            saved = bool(error.report is not None and error.report.saved)
            raise
        finally:
            self._own_reset_until = min(self._own_reset_until, self._loop.time() + _NOTICE_S)
            if not save.seen.is_set():
                counting.cancel()
            await asyncio.wait([counting])
            if saved:
                state.config = self._config
            if ended_well:
                state.unfinished_saves = 0
            if save.seen.is_set() or before != (state.config, state.unfinished_saves):
                await self._remember()

    async def _count(self, save: asyncio.Event, *, resets: bool) -> None:
        await save.wait()
        if resets:
            self._own_reset_until = math.inf
        self._saves += 1
        self._state.unfinished_saves += 1
        await self._remember()

    async def _remember(self) -> None:
        try:
            await in_thread(self._state.store)
        except InputError as error:
            log.warning("config: %s", error)
