"""Applies `[config]` at the start and after each reconnection and reboot, saving seldom.

Many settings cannot be read back, so `configure` would save them every time. It is told what was
saved before, from a state file. That file also counts the saves that have yet to prove that they
last. A first save is counted before it is sent, since the host may not outlive it. After three, as
in a crash loop or with a module that does not keep what it is given, each further attempt first
waits, and twice as long as the one before.

Some reboots show only as a lost fix. So while there are settings that last until a reset, a lost
fix is also a reason to apply them, but not more often than once a minute.
"""

import asyncio
import contextlib
import logging
import math
from collections.abc import Callable
from pathlib import Path
from typing import Any

from gnssdrv._util.backoff import Backoff
from gnssdrv._util.threads import finish, in_thread
from gnssdrv.errors import GnssError, InputError, UnsupportedCommandError
from gnssdrv.outputs.base import Condition, Output
from gnssdrv.procedures.config.model import Config
from gnssdrv.procedures.config.results import ConfigReport, SettingStatus
from gnssdrv.profiles import Profile
from gnssdrv.receiver import Receiver
from gnssdrv.service._saved import SavedState, state_path
from gnssdrv.service.context import Context
from gnssdrv.service.log import repeating
from gnssdrv.session.core import LinkState
from gnssdrv.session.events import Event
from gnssdrv.session.observer import Observer

log = logging.getLogger("gnssdrv")

FREE_SAVES = 3
FIRST_HOLD_OFF_S, LONGEST_HOLD_OFF_S = 60.0, 86400.0
LASTING_S = 3600.0
"""A save that has not had to be repeated for so long has lasted."""
REAPPLY_EVERY_S = 60.0
_BOOT_S = 3.0
_RESET_EVENT_S = 2.5
"""How long after a job the event of its reset may come."""


def is_fresh_start(event: Event) -> bool:
    """Whether the module may have lost what was only in its memory."""
    return event.kind == "reboot" or (event.kind, event.state) == ("link", LinkState.CONNECTED)


class _Actions(Observer):
    """Tells of each save, restore and reboot that is sent, whoever sends it."""

    def __init__(self, profile: Profile, tell: Callable[[str], None]) -> None:
        names = profile.actions.keys() & {"save", "restore", "reboot"}
        self._starts = {name: f"${profile.actions[name].wire}".encode() for name in names}
        self._tell = tell

    def sent(self, data: bytes) -> None:
        for name, start in self._starts.items():
            if start in data:
                self._tell(name)


class Configuration(Output):
    def __init__(self, service: Context, config: Config) -> None:
        super().__init__("config")
        self._file, self._config = service.file, config
        self._job_lock, self._tried = service.job_lock, service.configured
        self._state = SavedState(None)
        self._state_file = Condition("config")
        """It only logs: the settings may be in order all the same."""
        self._changed = asyncio.Event()
        """The state has changed, and its file is behind."""
        self._due = asyncio.Event()
        self._fix_lost = asyncio.Event()
        self._is_volatile = False
        """Whether a reboot would lose one of the settings."""
        self._is_in_job = self._has_saved = False
        self._saves_before = 0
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
        actions = _Actions(gnss.profile, self._note_action)
        async with gnss.events() as events, asyncio.TaskGroup() as tasks:
            await in_thread(self._state.load)
            with gnss.observe(actions):
                work = (
                    self._keep_applied(gnss),
                    self._reapply_after_lost_fix(),
                    self._store_state_on_change(),
                )
                workers = [tasks.create_task(each, name="gnssdrv") for each in work]
                with contextlib.suppress(GnssError):
                    async for event in events:
                        self._note_event(event, gnss)
            for worker in workers:
                worker.cancel()

    def _note_event(self, event: Event, gnss: Receiver) -> None:
        if event.commanded and self._loop.time() < self._own_reset_until:
            self._own_reset_until = 0  # The job has sent the rest after its reset.
        elif is_fresh_start(event):
            self._mark_unsure(self._due)
        elif (event.kind, event.state) == ("fix", "lost"):
            is_linked = gnss.link_state is LinkState.CONNECTED
            if self._is_volatile and is_linked:
                self._mark_unsure(self._fix_lost)

    def _mark_unsure(self, trigger: asyncio.Event) -> None:
        """It is not `ok` from now until the job that `trigger` leads to has ended well."""
        trigger.set()
        if self._condition.state == "ok":
            self._condition.wait("The module may have lost settings, so they are applied again.")

    def _note_action(self, action: str) -> None:
        if action == "reboot":
            self._own_reset_until = math.inf if self._is_in_job else 0
            if self._is_in_job and self._has_saved:
                # The job resets only after an acknowledged save. A kill may come before its end.
                self._state.config = self._config
                self._changed.set()
            return
        if (
            not self._is_in_job
        ):  # A client has written the flash, with settings that are not known here.
            self._state.config = None
            if action == "restore":  # Not every module reboots for that.
                self._mark_unsure(self._due)
        elif not self._has_saved:
            self._has_saved = True
            self._saves += 1
            self._state.unproven_saves = self._saves_before + 1
        self._changed.set()

    async def _reapply_after_lost_fix(self) -> None:
        while await self._fix_lost.wait():
            self._fix_lost.clear()
            self._due.set()
            await asyncio.sleep(REAPPLY_EVERY_S)

    async def _keep_applied(self, gnss: Receiver) -> None:
        retries = Backoff(2, 300)
        while True:
            self._due.clear()
            pause_s = None
            try:
                await self._apply(gnss)
                retries.reset()
                if self._state.unproven_saves and not await self._is_due_within(LASTING_S):
                    self._state.unproven_saves = 0
                    self._changed.set()
            except GnssError as error:
                if gnss.link_state is not LinkState.CONNECTED:
                    self._condition.wait("The settings are applied once the module is back.")
                else:
                    is_logged = str(error) in (self._state_file.detail or "")
                    self._condition.fail(f"{error}{self._advice(gnss)}", logged=is_logged)
                    pause_s = None if isinstance(error, UnsupportedCommandError) else retries.next()
            await self._is_due_within(pause_s)

    def _advice(self, gnss: Receiver) -> str:
        if self._file.receiver.profile or gnss.profile.name != "nmea":
            return ""
        return " The module was not recognised: name its profile in [receiver], and restart."

    async def _is_due_within(self, seconds: float | None) -> bool:
        self._tried.set()
        with contextlib.suppress(TimeoutError):
            async with asyncio.timeout(seconds):
                await self._due.wait()
        return self._due.is_set()

    async def _apply(self, gnss: Receiver) -> None:
        is_repeat = self._condition.state == "failing"
        await self._hold_off()
        with contextlib.suppress(TimeoutError):  # It may still be booting.
            async with gnss.subscribe(maxsize=1) as messages, asyncio.timeout(_BOOT_S):
                await anext(messages, None)
        async with self._job_lock:
            self._due.clear()
            self._fix_lost.clear()
            self._is_volatile = False  # The job's own reset loses the fix too.
            with repeating() if is_repeat else contextlib.nullcontext():
                report = await self._configure(gnss)
        self._is_volatile = SettingStatus.UNTIL_RESET in report.values()
        self._applied += 1
        if late := [key for key in report if report[key] is SettingStatus.AWAITING_POWER_CYCLE]:
            self._condition.wait(
                f"{', '.join(late)} is saved, but needs a power cycle of the module."
            )
        elif not (self._due.is_set() or self._fix_lost.is_set()):
            self._condition.work()
        log.info("config: %s", " ".join([f"{'; '.join(str(report).splitlines())}.", *report.notes]))

    async def _hold_off(self) -> None:
        count, path = self._state.unproven_saves, self._state.path
        if count >= FREE_SAVES:
            pause_s = min(FIRST_HOLD_OFF_S * 2 ** min(count - FREE_SAVES, 32), LONGEST_HOLD_OFF_S)
            self._condition.fail(
                f"{count} saves in a row did not end well or did not last, so the next attempt "
                f"waits for {pause_s:g} s, to spare the flash."
                + (f" To try at once, delete {path} and restart." if path else "")
            )
            self._tried.set()
            await asyncio.sleep(pause_s)

    async def _configure(self, gnss: Receiver) -> ConfigReport:
        """Once the save is sent, a cancellation waits until the outcome is in the state file."""
        self._has_saved = False
        job = asyncio.create_task(self._run_job(gnss), name="gnssdrv")
        try:
            return await asyncio.shield(job)
        finally:
            if not self._has_saved:
                job.cancel()
            await finish(asyncio.gather(job, return_exceptions=True))

    async def _run_job(self, gnss: Receiver) -> ConfigReport:
        state = self._state
        is_new = state.config != self._config
        self._is_in_job, self._saves_before = True, state.unproven_saves
        try:
            if is_new:
                await self._count_save_beforehand(gnss)
            report = await gnss.configure(self._config, already_saved=state.config)
        except BaseException as error:
            state.unproven_saves = self._saves_before + self._has_saved
            if isinstance(error, GnssError) and error.report is not None and error.report.saved:
                state.config = self._config
            raise
        else:
            state.config = self._config
            if is_new or not self._has_saved:
                state.unproven_saves = 0
            return report
        finally:
            self._is_in_job = False
            self._own_reset_until = min(self._own_reset_until, self._loop.time() + _RESET_EVENT_S)
            await self._store_state()

    async def _count_save_beforehand(self, gnss: Receiver) -> None:
        """What could be neither remembered nor read back would be saved again at each start."""
        self._state.unproven_saves += 1
        try:
            await in_thread(self._state.store)
        except InputError:
            plan = await gnss.plan_config(self._config)
            saves = any(line.startswith(gnss.profile.actions["save"].wire) for line in plan.lines)
            if saves and any(present is None for present, _ in plan.changes.values()):
                raise

    async def _store_state_on_change(self) -> None:
        while await self._changed.wait():
            self._changed.clear()
            await self._store_state()

    async def _store_state(self) -> None:
        try:
            await in_thread(self._state.store)
        except InputError as error:
            self._state_file.fail(error)
        else:
            self._state_file.work()
