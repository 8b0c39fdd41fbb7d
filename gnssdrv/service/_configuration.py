"""Applies `[config]` whenever the module may have lost it, and saves seldom.

It is applied at the start, and after each reconnection, reboot and gap in the output. Some reboots
show only as a lost fix, and one without a fix may not show at all. So while there are settings that
last until a reset, losing the fix is a reason too, and so is getting it, each once a minute.

Many settings cannot be read back, so `configure` would save them every time. It is told what was
saved before, from a state file. Its notes are dropped when the module shows that it is another.

A setting that was written but not saved, or saved but not put in force by a reset, reads as wanted.
So the file is marked `unfinished` before the first write. If the next start finds that mark, it
resets the module, which drops what was unsaved and takes up what was saved, and then looks again. A
module that has no reset command is written and saved again.

The file also counts the saves that have yet to prove that they last. A save is counted before it is
sent, since the host may not outlive it. After three, as in a crash loop or with a module that does
not keep what it is given, each further attempt first waits, and twice as long as the one before.
"""

import asyncio
import contextlib
import logging
import math
from collections.abc import Callable
from pathlib import Path
from typing import Any

from gnssdrv import profiles
from gnssdrv._util.backoff import Backoff
from gnssdrv._util.threads import finish, in_thread
from gnssdrv._util.waiting import within
from gnssdrv.errors import GnssError, InputError, UnsupportedCommandError
from gnssdrv.outputs.base import Condition, Output
from gnssdrv.procedures.config.apply import JOURNAL
from gnssdrv.procedures.config.model import Config
from gnssdrv.procedures.config.results import ConfigReport, SettingStatus
from gnssdrv.profiles import Profile
from gnssdrv.protocol.framer import Sentence
from gnssdrv.receiver import Receiver
from gnssdrv.service._saved import SavedState, state_path
from gnssdrv.service.context import Context
from gnssdrv.service.log import repeating
from gnssdrv.session.core import LinkState
from gnssdrv.session.events import Event
from gnssdrv.session.observer import Observer
from gnssdrv.session.watchdog import Cadence

log = logging.getLogger("gnssdrv")

FREE_SAVES = 3
FIRST_HOLD_OFF_S, LONGEST_HOLD_OFF_S = 60.0, 86400.0
LASTING_S = 3600.0
"""A save that has not had to be repeated for so long has lasted."""
REAPPLY_EVERY_S = 60.0
_BOOT_S = 3.0
_RESET_EVENT_S = 2.5
"""How long after a job the event of its reset may come."""
_HOT_START_S = 5.0
_VOLATILE = ("pps.", "antenna.")
"""A Teseo cannot save these. It can read them, so a report may call them merely unchanged."""


def is_fresh_start(event: Event) -> bool:
    """Whether the module may have lost what was only in its memory."""
    return event.kind == "reboot" or (event.kind, event.state) == ("link", LinkState.CONNECTED)


class _ResetWatch(Observer):
    """Tells of each `save`, `restore` and `reboot`, whoever sends it, and of a `gap` or `loss`."""

    def __init__(self, profile: Profile, interval_s: float, tell: Callable[[str], None]) -> None:
        names = profile.actions.keys() & {"save", "restore", "reboot"}
        self._starts = {name: f"${profile.actions[name].wire}".encode() for name in names}
        self._tell = tell
        self._now = asyncio.get_running_loop().time
        self._cadence = Cadence()
        self._cadence.configured_s = interval_s

    def sent(self, data: bytes) -> None:
        for name, start in self._starts.items():
            if start in data:
                self._tell(name)

    def sentences(self, sentences: list[Sentence]) -> None:
        if self._cadence.note(self._now()):
            self._tell("gap")

    def lost(self, reason: str) -> None:
        self._cadence.last_output = -math.inf
        self._tell("loss")


class ConfigurationPart(Output):
    _is_for_one_module = True

    def __init__(self, service: Context, config: Config) -> None:
        super().__init__("config")
        self._file, self._config = service.file, config
        self._interval_s = (config.fix_interval_ms or 0) / 1000
        self._job_lock, self._tried = service.job_lock, service.configured
        self._state = SavedState(None)
        self._state_file = Condition("config")
        """It only logs: the settings may be in order all the same."""
        self._changed = asyncio.Event()
        """The state has changed, and its file is behind."""
        self._due = asyncio.Event()
        self._fix_changes = {"lost": asyncio.Event(), "acquired": asyncio.Event()}
        self._is_volatile = False
        """Whether a reboot would lose one of the settings."""
        self._is_in_job = self._has_saved = self._was_interrupted = False
        self._had_fix = self._has_booted = False
        self._saves_before = 0
        self._own_reset_until = 0.0
        """Until this time of the event loop, a commanded reboot is taken for our own job's."""
        self._hot_start_until = 0.0
        """Until then, a first fix is that of the boot which the last job has dealt with."""
        self._loop = asyncio.get_running_loop()
        self._applied = self._saves = 0

    def _facts(self) -> dict[str, Any]:
        return {"applied": self._applied, "flash_saves": self._saves}

    def _load_state(self, gnss: Receiver) -> None:
        """This blocks. Notes on a module of another kind go, since it has been replaced."""
        self._state = SavedState(None if gnss.simulated else self._state_path(gnss.profile.name))
        self._state.load()
        self._was_interrupted = self._state.unfinished
        if self._state.path and gnss.profile.family != "nmea":
            for name in set(profiles.names()) - {gnss.profile.name}:
                with contextlib.suppress(OSError):
                    self._state_path(name).unlink()

    def _state_path(self, profile: str) -> Path:
        table = self._file.receiver
        return state_path(table.state_folder, self._file.path, table.target, profile)

    async def _follow(self, gnss: Receiver) -> None:
        self._condition.wait("The settings are being applied.")
        self._is_volatile = False
        traffic = _ResetWatch(gnss.profile, self._interval_s, self._note)
        async with gnss.events() as events, asyncio.TaskGroup() as tasks:
            await in_thread(lambda: self._load_state(gnss))
            with gnss.observe(traffic):
                work = (
                    self._keep_applied(gnss),
                    *map(self._reapply_after, self._fix_changes.values()),
                    self._store_state_on_change(),
                )
                workers = [tasks.create_task(each, name="gnssdrv") for each in work]
                with contextlib.suppress(GnssError):
                    async for event in events:
                        self._note_event(event, gnss)
            for worker in workers:
                worker.cancel()

    def _note_event(self, event: Event, gnss: Receiver) -> None:
        now = self._loop.time()
        if event.commanded and now < self._own_reset_until:
            self._own_reset_until = 0  # The job has sent the rest after its reset.
        elif is_fresh_start(event):
            self._has_booted = True
            self._mark_unsure(self._due)
        elif event.kind == "fix" and event.state:
            self._had_fix = True
            is_hot_start = event.state == "acquired" and now < self._hot_start_until
            if self._is_volatile and gnss.link_state is LinkState.CONNECTED and not is_hot_start:
                self._mark_unsure(self._fix_changes[event.state])

    def _mark_unsure(self, trigger: asyncio.Event | None) -> None:
        """It is not `ok` from now until the job that `trigger` leads to has ended well."""
        if trigger:
            trigger.set()
        if self._condition.state == "ok":
            self._condition.wait("The module may have lost settings, so they are applied again.")

    def _note(self, what: str) -> None:
        if what == "loss":  # The reconnection is the trigger.
            self._mark_unsure(None)
        elif what == "reboot":
            self._own_reset_until = math.inf if self._is_in_job else 0
            self._has_booted = True
        elif self._is_in_job:
            if what == "save" and not self._has_saved:
                self._has_saved = True
                self._saves += 1
        else:
            if what != "gap":  # A client has written the flash, with settings not known here.
                self._state.config = None
                self._changed.set()
            if what != "save":  # Not every module reboots for a restore.
                self._mark_unsure(self._due)

    async def _reapply_after(self, fix_change: asyncio.Event) -> None:
        while await fix_change.wait():
            fix_change.clear()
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
                    is_logged = str(error).partition("\n")[0] in (self._state_file.detail or "")
                    self._condition.fail(f"{error}{self._advice(gnss)}", logged=is_logged)
                    pause_s = None if isinstance(error, UnsupportedCommandError) else retries.next()
            await self._is_due_within(pause_s)

    def _advice(self, gnss: Receiver) -> str:
        if self._file.receiver.profile or gnss.profile.name != "nmea":
            return ""
        return " The module was not recognised: name its profile in [receiver], and reload."

    async def _is_due_within(self, seconds: float | None) -> bool:
        self._tried.set()
        await within(seconds, self._due.wait())
        return self._due.is_set()

    async def _apply(self, gnss: Receiver) -> None:
        is_repeat = self._condition.state == "failing"
        triggers = (self._due, *self._fix_changes.values())
        await self._hold_off()
        async with gnss.fixes(maxsize=1) as fixes:
            fix = await within(_BOOT_S, anext(fixes, None))  # It may still be booting.
        self._had_fix |= bool(fix and fix.valid)
        async with self._job_lock:
            for trigger in triggers:
                trigger.clear()
            self._is_volatile = False  # The job's own reset loses the fix too.
            with repeating(is_repeat):
                report = await self._configure(gnss)
        self._is_volatile = SettingStatus.UNTIL_RESET in report.values() or (
            "reboot" in gnss.profile.actions and any(key.startswith(_VOLATILE) for key in report)
        )
        is_hot = self._has_booted and self._had_fix
        self._hot_start_until, self._has_booted = (
            self._loop.time() + is_hot * (_HOT_START_S + self._interval_s),
            False,
        )
        self._applied += 1
        if late := [key for key in report if report[key] is SettingStatus.AWAITING_POWER_CYCLE]:
            self._condition.wait(
                f"{', '.join(late)} is saved, but needs a power cycle of the module."
            )
        elif gnss.link_state is LinkState.CONNECTED and not any(t.is_set() for t in triggers):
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
        await self._check_firmware(gnss)
        known, can_reset = state.config, "reboot" in gnss.profile.actions
        self._is_in_job, self._saves_before = True, state.unproven_saves
        JOURNAL.set(self)
        try:
            if self._was_interrupted and can_reset:
                log.warning("config: The last job was cut short, so the module is reset first.")
                await gnss.reboot()
                self._was_interrupted = state.unfinished = False
            force = state.unfinished and not can_reset
            report = await gnss.configure(self._config, force=force, already_saved=known)
        except BaseException:
            state.unproven_saves = self._saves_before + self._has_saved
            if not self._has_saved:
                state.config = known
            raise
        else:
            state.config, state.unfinished = self._config, False
            if known != self._config or not self._has_saved:
                state.unproven_saves = 0
            return report
        finally:
            self._is_in_job = False
            event_by = self._loop.time() + _RESET_EVENT_S + self._interval_s
            self._own_reset_until = min(self._own_reset_until, event_by)
            await self._store_state()

    async def _check_firmware(self, gnss: Receiver) -> None:
        """Another version is another module, or one whose flash an upgrade has rewritten."""
        state = self._state
        if gnss.profile.identity:
            with contextlib.suppress(GnssError):  # If it is deaf, the job will say so.
                await gnss.version()
        if state.firmware and gnss.firmware not in (None, state.firmware):
            state.config, state.unproven_saves = None, 0
        state.firmware = gnss.firmware or state.firmware

    async def before_writing(self, *, is_unreadable: bool) -> None:
        state = self._state
        was_unfinished = state.unfinished
        state.config, state.unfinished, state.unproven_saves = None, True, self._saves_before + 1
        try:
            await in_thread(state.store)
        except InputError:
            if is_unreadable:  # It would be saved again at each start.
                state.unfinished = was_unfinished
                raise

    async def after_saving(self, *, needs_reset: bool) -> None:
        self._state.config, self._state.unfinished = self._config, needs_reset
        await self._store_state()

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
