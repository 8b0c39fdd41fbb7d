"""Runs a job with one fault at one of its lines, and judges the outcome by the simulator's state.

A run without a fault tells how many lines the job has in each direction, and which values it was
asked to put in flash. Every run then has to keep three promises: the report is no better than the
truth, flash holds only old or requested values, and the module can be reached afterwards or the
error says how.
"""

import asyncio
import contextlib
import functools
import logging
import re
import tempfile
from pathlib import Path
from typing import NamedTuple
from unittest import mock

import gnssdrv
from gnssdrv.sim import Faults
from gnssdrv.sim.core.strikes import HARMS, Strike
from tests.support.faulty_jobs import JOBS, Job
from tests.support.jobs import at_write, module
from tests.support.virtual import now, virtual_time

AT_A_COMMAND = ("refuse", "deaf", "cancel")
"""The module refuses it; hears nothing from it on; or the caller gives up as it is written."""
THROUGHOUT = {
    "dozes": {"doze": 0.5},
    "loses_rows": {"lose_row": 0.5},
    "adds_rows": {"add_row": 0.5},
    "boots_loudly": {"boot_lines": True, "lose_time": True, "reboot_on_restore": True},
    "is_long_deaf": {"deaf_after_restart_s": 3},
    "knows_only_its_manual": {"refuse_unlisted": True},
    "is_slow": {"paced": True, "chunk_size": 32},
}
"""Ways in which a module is rude from the start of a job to its end."""
_LONGEST_JOB_S = 300
_WAY_OUT = re.compile(
    r"gnssdrv probe|power[- ]cycle|cycle (its|the module's) power|[Ss]end (PSTMGPSRESTART|PAIR002)"
    r"|talk at \d+|for another \d+ s"
)
_NO_READ_BACK = re.compile(
    r"\$(PSTMINITGPS|PSTMPPS,2,14|PSTMNMAPK|PSTMSETTHPOS|PSTMCFGTDATA|PSTMCFGMSGL,1|PAIR752),"
)
"""No query reads the last value of these. An SKG121 can read back none of its configuration."""
_CHECKSUM_LOST = (("to_module", "lose_star"), ("to_module", "lose_tail"))
_POSITIONS = (b"RMC", b"GGA")
_RUDE = {"deaf_after_restart_s": 0.5, "accept_harmful": True, "deaf_when_suspended": True}


class Setting(NamedTuple):
    job: Job
    profile: str
    echo: bool

    def __str__(self):
        return f"{self.job.name}-{self.profile}-{'echo' if self.echo else 'no_echo'}"


class Fault(NamedTuple):
    direction: str
    nth: int
    harm: str


SETTINGS = [
    Setting(job, profile, echo)
    for job in JOBS
    for profile in job.profiles
    for echo in ([False] if profile == "l89-r2" else [True, False])
]


class Run:
    """One attempt, and what the module went through in it."""

    result = error = line = None

    def __init__(self, sim, gnss, path):
        self.sim, self.gnss, self.path, self.module = sim, gnss, path, sim._module
        self.seeds, self.surveys, self.lies = [], [], []

    def rows(self, fact, *, loaded=False):
        address = {"ephemeris": "PSTMEPHEM", "almanac": "PSTMALMANAC"}[fact]
        if not loaded:
            return self.module._rows(address, fact)
        return (f"{address},{n},{len(x) // 2},{x}" for n, x in self.module._loaded[fact].items())

    async def attempt(self, job, fault, afterwards=None):
        sim, simulated = self.sim, self.module
        self.before, self.began = simulated.truth(), simulated.now
        booted_at, started_at, writes = (
            simulated.booted_at,
            simulated.engine._start_at,
            sim.flash_writes,
        )
        self._note(simulated.engine, "assist", lambda *_, time=None, **__: time, self.seeds)
        self._note(simulated, "_survey", lambda samples: samples, self.surveys)
        self.strikes = {name: _strike(name) for name in ("to_module", "to_host", "output")}
        task = asyncio.ensure_future(job.start(self))
        if fault:
            self._arm(fault, task)
        sim.runner.wire.strikes += self.strikes.values()
        with logged() as records:
            await asyncio.wait([task], timeout=_LONGEST_JOB_S)
            if not task.done():
                self.lies.append("it hangs")
                task.cancel()
            try:
                self.result = await task
            except (gnssdrv.GnssError, asyncio.CancelledError) as error:
                self.error = error
        self.said = " ".join((str(self.error or ""), *(each.getMessage() for each in records)))
        sim.runner.wire.strikes.clear()
        sim.obey()
        sim.faults = afterwards or Faults(**_RUDE)
        if self.error is not None:  # what was on its way when the job ended still arrives
            await asyncio.sleep(1)
        self.after = simulated.truth()
        self.rebooted = simulated.booted_at != booted_at
        self.restarted = simulated.engine._start_at != started_at
        self.wrote_flash = sim.flash_writes != writes
        if fault and fault.direction in self.strikes:
            seen = self.strikes[fault.direction].seen
            self.line = b"".join(seen[fault.nth : fault.nth + 1]).decode().rstrip()

    def _arm(self, fault, task):
        if fault.harm in THROUGHOUT:
            self.sim.faults = Faults(**_RUDE | THROUGHOUT[fault.harm])
        elif fault.harm == "refuse":
            self.sim.refuse(after=fault.nth)
        elif fault.harm == "deaf":
            self.sim.ignore(after=fault.nth, times=None)
        elif fault.harm == "cancel":
            at_write(self.gnss, fault.nth, task.cancel)
        else:
            self.strikes[fault.direction] = _strike(*fault)

    @staticmethod
    def _note(owner, name, pick, notes):
        def noted(*arguments, **options):
            if value := pick(*arguments, **options):
                notes.append(value)
            return method(*arguments, **options)

        if method := getattr(owner, name, None):
            setattr(owner, name, noted)

    @functools.cached_property
    def after_power_cycle(self):
        """What flash amounts to. Asking ends the run."""
        self.sim.power_cycle()
        return self.module.truth().in_force

    async def is_reachable(self):
        if self.after.unreachable_after_reset or not self.after.engine_running:
            return False
        for _ in range(2):
            with contextlib.suppress(gnssdrv.CommandTimeoutError):
                return bool(await self.gnss.execute(_query(self.sim.profile)))
        return False


def _strike(direction, *fault):
    """`to_host` counts replies and echoes, and `output` all that the module sends."""
    if direction == "output":
        return Strike("to_host", *fault, periodic=True)
    return Strike(direction, *fault)


def _query(profile):
    return "PAIR051" if profile.name == "l89-r2" else "PSTMPPS,1,7"


@contextlib.contextmanager
def logged():
    records, handler = [], logging.Handler(logging.WARNING)
    handler.emit = records.append
    logging.getLogger("gnssdrv").addHandler(handler)
    try:
        yield records
    finally:
        logging.getLogger("gnssdrv").removeHandler(handler)


def perform(setting, fault=None):
    """The `Run`, whose `lies` lists each promise that was broken."""
    job, profile, echo = setting
    requested = clean_run(setting).after.flash if fault else None
    runs = []

    @virtual_time
    async def run_it(path):
        async with module(profile, echo=echo, faults=Faults(**_RUDE)) as (sim, gnss):
            runs.append(run := Run(sim, gnss, path))
            if job.prepare:
                await job.prepare(run)
            await run.attempt(job, fault)
            old, new = run.before.flash, run.after.flash
            for key in {*old, *new} if requested else ():
                if new.get(key) not in (old.get(key), requested.get(key)):
                    run.lies.append(f"flash holds {key} = {new.get(key)}")
            if not (await run.is_reachable() or (run.error and _WAY_OUT.search(run.said))):
                run.lies.append("unreachable, and no word on how to reach it")
            run.lies += (f"untrue: {claim}" for claim in job.judge(run))

    with tempfile.TemporaryDirectory() as folder, mock.patch("gnssdrv._util.clock.now", now):
        run_it(Path(folder, "orbits.txt"))
    return runs[0]


@functools.cache
def clean_run(setting):
    return perform(setting)


def faults_of(setting):
    """Every fault at every line of the job."""
    strikes = clean_run(setting).strikes
    harms = {"to_module": (*HARMS, *AT_A_COMMAND), "to_host": HARMS}
    faults = [Fault("throughout", 0, name) for name in THROUGHOUT]
    for direction in harms:
        lines = range(strikes[direction].count)
        faults += (Fault(direction, nth, harm) for nth in lines for harm in harms[direction])
    # Of the periodic output, the jobs read only the position sentences.
    output = enumerate(strikes["output"].seen)
    return faults + [Fault("output", n, "drop") for n, line in output if line[3:6] in _POSITIONS]


def is_invisible(setting, fault, run):
    """Whether nothing could have shown the host that the module took a damaged value.

    A command that loses its checksum is carried out with a wrong last field, and acknowledged.
    Without an echo or a query for that field, the host receives the very bytes of a clean run.
    That explains a wrong value, and no other broken promise.
    """
    loses_checksum = fault and fault[::2] in _CHECKSUM_LOST
    if setting.echo or not loses_checksum:
        return False
    is_unreadable = _NO_READ_BACK.match(run.line) or (
        setting.profile == "skg121" and run.line.startswith("$PSTMCFG")
    )
    return bool(is_unreadable) and all(lie.startswith(("flash", "untrue")) for lie in run.lies)


def describe(setting, fault, run):
    return (
        f"{setting} {fault} at {run.line}: {'; '.join(run.lies)}. It said: {run.said or run.result}"
    )
