"""Kills the service in its jobs and swaps its module, and judges it by the simulator's true state.

The service runs on virtual time, with its serial port replaced by a link to a simulator. At a kill
the link is cut and the service's folder is copied. The service is then cancelled, and the copy put
back, so that nothing of its clean-up reaches the module or the disk.
"""

import asyncio
import contextlib
import itertools
import shutil
import tempfile
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple
from unittest import mock

import gnssdrv
from gnssdrv import profiles
from gnssdrv.service.file import read_service_file
from gnssdrv.service.supervisor import Service
from gnssdrv.sim import Simulator
from gnssdrv.sim.ports.in_process import SimLink
from tests.support.virtual import now, virtual_time

LIMIT_S = 90
STEADY_S = 12
"""A run ends once all has been well for so long."""
UNSEEN_S = 6
"""A module that is pulled off a link which stays up is, at first, only between two epochs."""
MODULES = tuple(each.name for each in profiles.modules())
SPARSE = '[config]\nsentences = ["RMC", "GGA"]\n'
WITH_PV = '[config]\nenable_sentences = ["PSTMPV"]\n'
IS_SPARSE = {("sentence", "GSV"): None, ("sentence", "GSA"): None, ("sentence", "RMC"): 1}


def settings_for(module):
    """A table that changes its output, and the true state that this gives."""
    return (WITH_PV, {("sentence", "PSTMPV"): 1}) if module == "teseo-vi" else (SPARSE, IS_SPARSE)


class _Link(SimLink):
    simulated = False

    def __init__(self, bench, baudrate):
        super().__init__(bench.module.runner, baudrate)
        self._bench = bench

    def send_nowait(self, item):
        bench = self._bench
        if self._why_lost or bench.strikes("before"):
            return False
        super().send_nowait(item)
        bench.lines.append(item[1:-5].decode())
        bench.strikes("after")
        return True

    def move_to(self, module):
        self._runner.detach(self)
        self._runner = module.runner
        self._runner.attach(self)

    def cut(self):
        self._lose("The link is cut.")
        self._runner.detach(self)


class Bench:
    """A port with a module on it, and the folder of a service."""

    def __init__(self, folder, module):
        self.folder, self.module = Path(folder, "service"), module
        self.folder.mkdir()
        self.link = self.service = self.kill_at = None
        self.lines, self.opened = [], []
        self.is_cut = False
        self.killed = asyncio.Event()

    async def open(self, device, baudrate, rtscts, **_):
        if self.is_cut:
            raise gnssdrv.LinkError("The link is cut.")
        self.link = _Link(self, baudrate)
        self.opened.append((baudrate, rtscts))
        return self.link

    def strikes(self, when):
        if self.kill_at != (when, len(self.lines) - (when == "after")):
            return False
        self.kill_at, self.is_cut = None, True
        shutil.copytree(self.folder, self.folder.with_name("copy"))
        asyncio.get_running_loop().call_soon(self.link.cut)
        self.link._why_lost = "The link is cut."
        self.killed.set()
        return True

    async def swap(self, module, *, link_stays):
        self.module.powered = False
        if not link_stays:
            self.is_cut = True
            self.link.cut()
        await asyncio.sleep(4)
        self.module, self.is_cut = module, False
        if link_stays:
            self.link.move_to(module)

    @contextlib.asynccontextmanager
    async def running(self, receiver, tables):
        path = self.folder / "gateway.toml"
        path.write_text(
            f'[receiver]\ntarget = "{self.folder}/gnss"\nstate_folder = "state"\n'
            f"{receiver}\n{tables}"
        )
        self.service = Service(read_service_file(path))
        task = asyncio.create_task(self.service.run())
        try:
            yield self.service
        finally:
            task.cancel()
            with contextlib.suppress(asyncio.CancelledError):
                await task
            if self.killed.is_set():
                shutil.rmtree(self.folder)
                self.folder.with_name("copy").rename(self.folder)
                self.killed.clear()
                self.is_cut = False

    def lacks(self, saved, until_reset=None):
        """The settings that are not in force. The module has come with none of them saved."""
        truth = self.module._present().truth()
        in_force = truth.in_force | {"baudrate": truth.baudrate}
        in_force["holds"] = in_force.get("pps.held") is not None
        wanted = saved | (until_reset or {})
        unsaved = ["a save"] * bool(saved and not self.module.flash_writes)
        return [key for key in wanted if in_force.get(key) != wanted[key]] + unsaved

    def check_flash(self, outcome, saved):
        """Call it last, as it cycles the power."""
        self.module.power_cycle()
        module = self.module._module
        module.advance(module.now + 5)
        if not outcome.problems and (lacks := self.lacks(saved)):
            outcome.faults.append(f"The check passed, and a power cycle lost {lacks}.")

    async def watch(self, saved, until_reset=None, *, blind_s=0):
        """Until all has been well for a while, or the time is up."""
        outcome, began, well_since = Outcome(), now(), None
        while now() < (began + LIMIT_S if well_since is None else well_since + STEADY_S):
            await asyncio.sleep(0.25)
            outcome.problems = self.service.problems()
            lacks = self.lacks(saved, until_reset)
            if lacks and not outcome.problems and now() > began + blind_s:
                outcome.faults = [f"The check passed at {now() - began:.1f} s without {lacks}."]
            is_well = not (outcome.problems or lacks) and self.service.status()["receiver"]["fix"]
            well_since = (well_since or now()) if is_well else None
        outcome.took_s = well_since and well_since - began
        if not (well_since or outcome.problems):
            outcome.faults.append("There is no fix, and the check passes.")
        return outcome


@contextlib.contextmanager
def bench_with(module):
    with tempfile.TemporaryDirectory() as folder:
        bench = Bench(folder, module)
        with mock.patch("gnssdrv.transport.serial.open_serial", bench.open):
            yield bench


@dataclass
class Outcome:
    faults: list = field(default_factory=list)
    problems: list = field(default_factory=list)
    """What `status --check` said last."""
    took_s: float | None = None
    """`None` if the module was not back in time."""
    repeated_save: bool = False
    """The kill hid whether a save had arrived, and nothing can be read that tells."""
    lines: list = field(default_factory=list)


class Job(NamedTuple):
    name: str
    module: str
    tables: str
    saved: dict
    until_reset: dict | None = None
    receiver: str = 'profile = "{}"'


PULSE = "[config.pps]\nwidth_ms = 200\n"
IS_PULSE = {"pps.pulse_duration": 0.2}
ASSISTANCE = '[assistance]\nfile = "orbits"'
SITE = [47.1, 8.5, 430]
JOBS = (
    *(Job("sentences", name, *settings_for(name)) for name in MODULES),
    *(Job("pulse", name, SPARSE + PULSE, IS_SPARSE, IS_PULSE) for name in ("l26-t", "skg121")),
    *(
        Job("baudrate", name, f"{SPARSE}baudrate = 115200", IS_SPARSE | {"baudrate": 115200},
            receiver='profile = "{}"\nbaudrate = "auto"')
        for name in ("l89", "l26-t")
    ),
    *(
        Job("2 Hz", name, f"{SPARSE}fix_interval_ms = 500", IS_SPARSE | {"fix_interval_ms": 500})
        for name in ("l89", "l89-r2")
    ),
    *(Job("assistance", name, ASSISTANCE, {}) for name in ("l26-t", "teseo-vi")),
    Job("2 Hz, detected", "l89-r2", f"{SPARSE}fix_interval_ms = 500", IS_SPARSE, receiver=""),
    Job("assistance, detected", "teseo-vi", ASSISTANCE, {}, receiver=""),
    Job("survey", "l26-t", "[survey]\nsamples = 10", {}, {"holds": True}),
    Job("hold", "l26-t", f"[config]\nhold_position = {SITE}", {}, {"holds": True}),
)  # fmt: skip


class Kill(NamedTuple):
    job: Job
    when: str
    """`before` or `after` the line is written."""
    line: int

    def __str__(self):
        return f"{self.job.module} {self.job.name}, killed {self.when} line {self.line}"

    async def run(self):
        job = self.job
        with bench_with(Simulator(job.module, position=SITE, scatter_m=1)) as bench:
            if "assistance" in job.tables:
                async with gnssdrv.connect(Simulator(job.module)) as gnss:
                    await gnss.save_assistance(bench.folder / "orbits")
                bench.module.power_cycle(backup=False)
            receiver = job.receiver.format(job.module)
            if self.when:
                bench.kill_at = self.when, self.line
                async with bench.running(receiver, job.tables):
                    await asyncio.wait_for(bench.killed.wait(), LIMIT_S)
                await asyncio.sleep(2)
            before = bench.lines.copy()
            async with bench.running(receiver, job.tables):
                outcome = await bench.watch(job.saved, job.until_reset)
        outcome.lines = bench.lines
        bench.check_flash(outcome, job.saved)
        save = bench.module.profile.actions["save"].wire
        is_unknowable = self.when == "after" and before[-1] == save
        is_unknowable &= job.module in ("l89-r2", "skg121")
        outcome.repeated_save = is_unknowable and bench.module.flash_writes == 2
        if bench.module.flash_writes != bool(job.saved) + outcome.repeated_save:
            outcome.faults.append(f"It saved {bench.module.flash_writes} times.")
        if outcome.took_s is None:
            outcome.faults.append(f"The module is not back: {outcome.problems}")
        return outcome


class Swap(NamedTuple):
    old: str
    new: str
    rate: int | None
    """The spare's, if it is not its factory rate."""
    link_stays: bool
    is_named: bool

    def __str__(self):
        how = f"{'on a live link' if self.link_stays else 'unplugged'}{', named' * self.is_named}"
        return f"{self.old} to {self.new} at {self.rate or 'its factory rate'}, {how}"

    @property
    def must_recover(self):
        """An SKG121 cannot be detected, and a profile that is named is not replaced."""
        return self.old == self.new if self.is_named else self.new != "skg121"

    async def run(self):
        receiver = f'profile = "{self.old}"\nbaudrate = "auto"' if self.is_named else ""
        spare = Simulator(self.new, baudrate=self.rate, seed=1)
        tables, saved = settings_for(self.new)
        with bench_with(Simulator(self.old)) as bench:
            async with bench.running(receiver, tables):
                await asyncio.sleep(25)
                await bench.swap(spare, link_stays=self.link_stays)
                outcome = await bench.watch(saved, blind_s=(UNSEEN_S - 4) * self.link_stays)
        outcome.lines = bench.lines
        bench.check_flash(outcome, saved)
        if spare.flash_writes > 1:
            outcome.faults.append(f"It saved {spare.flash_writes} times.")
        if self.must_recover and outcome.took_s is None:
            outcome.faults.append(f"The module is not back: {outcome.problems}")
        return outcome


def perform(case):
    outcomes = []

    @virtual_time
    async def run():
        outcomes.append(await case.run())

    run()
    return outcomes[0]


def kills_of(job):
    lines = perform(Kill(job, "", 0)).lines
    return [Kill(job, when, line) for line in range(len(lines)) for when in ("before", "after")]


SWAPS = [
    Swap(old, new, rate, link_stays, is_named)
    for old, new in itertools.product(MODULES, repeat=2)
    for rate in ((None, 115200) if 115200 in profiles.get(new).baudrates else (None,))
    for link_stays, is_named in itertools.product((False, True), repeat=2)
]
