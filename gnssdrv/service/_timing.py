"""Keeps a timing module's position held: `[survey]`, and the timing keys of `[config]`.

A wrong held position is a wrong time, and a module that holds one reports it whether it is right or
not. So before each hold the module is released, and its own free fixes have to agree. That is why
these keys are not left to the part that applies the rest of `[config]`. It also keeps them out of
that part's state file, which earlier releases have to be able to read.

The hold and TRAIM are read every few seconds, since most modules report neither by themselves.
That also finds a reboot that left no sign in the output.
"""

import asyncio
import contextlib
import logging
import math
from collections import deque
from functools import partial
from typing import Annotated, Any

from pydantic import Field

from gnssdrv import pstm
from gnssdrv._util.backoff import Backoff
from gnssdrv._util.table import Plain
from gnssdrv._util.threads import finish, in_thread
from gnssdrv._util.waiting import within
from gnssdrv.errors import CommandRejectedError, GnssError, InputError, UnsupportedCommandError
from gnssdrv.fix import Fix
from gnssdrv.outputs.base import Output, PartTable, Running
from gnssdrv.procedures.config.model import Config
from gnssdrv.procedures.jobs import Position
from gnssdrv.procedures.timing.hold import held, is_same
from gnssdrv.receiver import Receiver
from gnssdrv.service._configuration import is_fresh_start
from gnssdrv.service._saved import state_path
from gnssdrv.service._site import SurveyFile, distance_m, fix_is_usable
from gnssdrv.service.context import Context
from gnssdrv.service.log import repeating
from gnssdrv.session.core import LinkState

log = logging.getLogger("gnssdrv")

MOVED_M = 100.0
POLL_S = 8.0
"""Within the 10 s for which `Health` keeps TRAIM's verdict."""
RECHECK_EVERY_S = 600.0
"""An antenna that is moved during a hold shows as an alarm of TRAIM, as do other things."""
_FIXES = 5
_STALE_FIXES = 2
"""So many after a release may still show the position that was held."""


class SurveyTable(PartTable):
    samples: Annotated[int, Plain, Field(gt=0, lt=2**31)] = 3600


class TimingTable(PartTable):
    """No table of the file: it joins `[survey]` and the keys that are taken out of `[config]`."""

    samples: int | None
    settings: Config

    def start(self, service: Context) -> Running:
        return TimingPart(self, service).following(service.gnss)

    def settings_to_check(self) -> Config:
        """A survey needs the same commands as a release."""
        return self.settings.model_copy(update={"hold_position": False} if self.samples else {})


def take_timing(config: Config | None, parts: dict[str, PartTable]) -> Config | None:
    """Put a `TimingTable` in `parts`, and give what is left of `[config]`."""
    values = config.model_dump(exclude_none=True) if config else {}
    own = {key: values.pop(key) for key in ("hold_position", "traim_alarm_ns") if key in values}
    survey = parts.get("survey")
    samples = survey.samples if isinstance(survey, SurveyTable) else None
    if samples and "hold_position" in own:
        raise InputError("give [survey], or hold_position in [config]; not both.")
    parts["survey" if samples else "timing"] = TimingTable(samples=samples, settings=Config(**own))
    return Config(**values) if values else None


class TimingPart(Output):
    def __init__(self, table: TimingTable, service: Context) -> None:
        super().__init__("survey" if table.samples else "timing")
        self._samples, self._settings, self._service = table.samples, table.settings, service
        given = table.settings.hold_position
        self._site = Position(*given) if given else None
        file = service.file
        self._file = SurveyFile(state_path(file.receiver.state_folder, file.path, kind="survey"))
        self._is_unstored = self._is_checked = self._is_surveying = False
        self._alarm_is_due = True
        self._checked_at = -math.inf
        self._wake = asyncio.Event()
        self._fixes: deque[Fix] = deque(maxlen=_FIXES)
        """The latest, without those that repeat a position, as a module that holds one does."""
        self._loop = asyncio.get_running_loop()
        self._surveyed = 0
        self._distance_m: float | None = None
        self._holding: bool | None = None
        self._traim: pstm.PpsTraim | None = None

    def _facts(self) -> dict[str, Any]:
        traim, site = self._traim, self._site
        survey = {"fixes": self._surveyed, "samples": self._samples, "file": str(self._file.path)}
        return {
            **(survey | {"surveying": self._is_surveying} if self._samples else {}),
            "position": site and "{:.8f},{:.8f},{:.3f}".format(*site),
            "held": self._holding,
            "distance_m": self._distance_m,
            "traim": traim and (traim.solution if traim.enabled else "off"),
            "traim_error_ns": traim.average_error_ns if traim and traim.enabled else None,
        }

    async def _follow(self, gnss: Receiver) -> None:
        self._condition.wait("The module's settings come first.")
        async with gnss.events() as events, asyncio.TaskGroup() as tasks:
            work = self._keep_up(gnss), self._collect_fixes(gnss)
            workers = [tasks.create_task(each, name="gnssdrv") for each in work]
            with contextlib.suppress(GnssError):
                async for event in events:
                    if is_fresh_start(event) or event.kind in ("link", "module"):
                        self._is_checked, self._holding, self._traim = False, None, None
                        if self._condition.state == "ok":
                            self._condition.wait("The module may have lost its timing settings.")
                    elif (event.kind, event.state) != ("fix", "lost"):  # It may be a reboot.
                        continue
                    self._alarm_is_due = True
                    self._wake.set()
            for worker in workers:
                worker.cancel()

    async def _collect_fixes(self, gnss: Receiver) -> None:
        last = None
        with contextlib.suppress(GnssError):
            async with gnss.fixes(maxsize=_FIXES) as fixes:
                async for fix in fixes:
                    if fix_is_usable(fix) and last != (last := (fix.latitude, fix.longitude)):
                        self._fixes.append(fix)

    async def _keep_up(self, gnss: Receiver) -> None:
        await self._service.configured.wait()
        retries = Backoff(2, 60)
        while True:
            self._wake.clear()
            pause_s = POLL_S
            try:
                with repeating(self._condition.state == "failing"):
                    await self._check_and_set(gnss)
                retries.reset()
            except GnssError as error:
                pause_s = retries.next()
                self._holding = self._traim = None
                if gnss.link_state is not LinkState.CONNECTED:
                    self._condition.wait("The module is not there.")
                elif not self._wake.is_set():  # After a reboot it simply starts over.
                    self._condition.fail(error)
            await within(pause_s, self._wake.wait())

    async def _check_and_set(self, gnss: Receiver) -> None:
        if not gnss.profile.supports(pstm.SetPpsPositionHold):
            raise UnsupportedCommandError(
                f"{gnss.profile.name} has neither a position hold nor TRAIM. Leave out [survey], "
                "hold_position and traim_alarm_ns."
            )
        now = await self._read(gnss)
        if self._is_checked and not now:
            self._alarm_is_due = True  # A reboot may have ended the hold.
        if self._alarm_is_due and (alarm_ns := self._settings.traim_alarm_ns):
            async with self._service.job_lock:
                await gnss.configure(Config(traim_alarm_ns=alarm_ns))
        self._alarm_is_due = self._wake.is_set()
        if self._settings.hold_position is False and (now or not self._is_checked):
            await gnss.release_position()
            self._is_checked, self._holding = True, False
        if self._samples and not self._site:
            self._site = await in_thread(self._file.load)
            if self._site:
                self._surveyed = self._samples
            else:
                self._site = now = await self._survey(gnss, self._samples)
        is_held = not self._site or self._is_hold_right(self._site, now)
        if (is_held or await self._check_and_hold(gnss)) and await self._store():
            self._condition.work()

    async def _read(self, gnss: Receiver) -> Position | None:
        """The position that is held."""
        async with self._service.job_lock:
            reply = await gnss.execute(pstm.GetPpsPositionHold())
            self._holding = reply.enabled
            with contextlib.suppress(CommandRejectedError):
                self._traim = await gnss.execute(pstm.GetPpsTraim())
        return held(reply)

    def _is_hold_right(self, site: Position, now: Position | None) -> bool:
        is_alarm = self._facts()["traim"] == pstm.TraimSolution.OVER_ALARM
        if is_alarm and self._loop.time() > self._checked_at + RECHECK_EVERY_S:
            return False
        return bool(self._is_checked and now and is_same(now, site))

    async def _check_and_hold(self, gnss: Receiver) -> bool:
        """The calls take no `job_lock`, since they may wait for a client's survey."""
        assert self._site
        if self._condition.state != "failing":
            self._condition.wait("The position is held once the module's own fixes confirm it.")
        self._is_checked, stale = False, _STALE_FIXES if self._holding else 0
        await gnss.release_position()
        self._holding, self._traim = False, None  # It is not read during the wait.
        fixes = await self._free_fixes(gnss, stale)
        if len(fixes) < _FIXES or await self._read(gnss):  # A client may have set a hold.
            self._wake.set()
            return False
        self._distance_m = round(distance_m(self._site, fixes), 1)
        if self._distance_m > MOVED_M:
            way = f"delete {self._file.path} and restart" if self._samples else "correct that key"
            self._condition.fail(
                f"The module's own fix is over {MOVED_M:g} m from "
                f"{'the surveyed position' if self._samples else 'hold_position'}, so that is not "
                f"held. If the antenna has moved, {way}."
            )
            return False
        await gnss.hold_position(*self._site)
        self._note_hold(self._site)
        return True

    async def _free_fixes(self, gnss: Receiver, stale: int) -> list[Fix]:
        """It waits for the sky as long as it takes, but gives up at a reboot or a lost link."""
        found: list[Fix] = []
        async with gnss.fixes(maxsize=_FIXES + stale) as fixes:
            while len(found) < _FIXES + stale and not self._wake.is_set():
                with contextlib.suppress(TimeoutError):
                    async with asyncio.timeout(1):
                        fix = await anext(fixes, None)
                    if fix is None:
                        break
                    found += [fix] * fix_is_usable(fix)
        return found[stale:]

    async def _survey(self, gnss: Receiver, samples: int) -> Position:
        def progress(done: int, total: int) -> None:
            self._surveyed = done
            self._condition.wait(f"The position is being surveyed: {100 * done // total}% done.")

        async with self._service.job_lock:  # From here on, the control socket refuses other holds.
            self._is_surveying = True
        try:
            await gnss.release_position()  # Or a survey that fails would put the old hold back.
            self._holding, self._traim = False, None
            self._fixes.clear()
            site = await gnss.survey_in(samples, progress=progress)
        finally:
            self._is_surveying = False
        self._distance_m = round(distance_m(site, self._fixes), 1) if self._fixes else 0
        if self._distance_m > MOVED_M:
            await gnss.release_position()
            raise GnssError(
                f"The module's last fixes are over {MOVED_M:g} m from the result of the survey, so "
                "that is not held. The antenna has to stand still. The survey starts again."
            )
        self._is_unstored = True
        self._note_hold(site)
        return site

    def _note_hold(self, site: Position) -> None:
        self._is_checked, self._holding, self._checked_at = True, True, self._loop.time()
        log.info("%s: Holding %.7f, %.7f, %.2f m.", self._condition.name, *site)

    async def _store(self) -> bool:
        """The position is held even if it cannot be stored."""
        if self._is_unstored and self._site and self._samples:
            try:
                await finish(in_thread(partial(self._file.store, self._site, self._samples)))
                self._is_unstored = False
            except InputError as error:
                self._condition.fail(error)
        return not self._is_unstored
