"""Runs a job on a healthy module that takes some side of each question that the manuals leave open.

No fault is injected, so the job has to succeed, tell the truth, cause no reboot event but for a
real boot, and reset and save no more often than on the plainest module.
"""

import asyncio
import functools
import random
import tempfile
from collections import Counter
from pathlib import Path
from unittest import mock

import gnssdrv
from gnssdrv.sim import Faults, Simulator
from tests.support.every_fault import Run, logged
from tests.support.jobs import module
from tests.support.service import running
from tests.support.virtual import now, virtual_time

SIDES = {
    "PAIR865 before the reboot": ({}, {"tells_rate_in_force": True}),
    "echo of a restart": ({}, {"unechoed_restarts": True}),
    "length of a boot": ({"boot_s": 0.3}, {"boot_s": 0.8}, {"boot_s": 3}),
    "lines at a boot": ({}, {"boot_lines": True}),
    "lines at a restart": ({}, {"restart_prints_boot_lines": True}),
    "queued output": (
        {"paced": True},
        {"line_load": 2, "transmit_buffer": 2048},
        {"line_load": 2, "transmit_buffer": 4096},
    ),
    "hearing": ({}, {"deaf_after_reset_s": 4}, {"hears_only_while_sending": True}),
}
_COSTLY = ("PSTMSRR", "PSTMHOT", "PSTMWARM", "PSTMCOLD", "PSTMSAVEPAR", "PAIR513", "PAIR006")


def sides(seed):
    """The switches of the simulator for one seeded choice of sides."""
    chooser = random.Random(str(seed))
    return {key: value for each in SIDES.values() for key, value in chooser.choice(each).items()}


def perform(setting, switches, lead_s=6.0):
    """The `Run`, with `sent`, the costly commands that the module carried out."""
    job, profile, echo = setting
    runs = []

    @virtual_time
    async def run_it(path):
        async with module(profile, echo=echo, faults=Faults(**switches)) as (sim, gnss):
            runs.append(run := Run(sim, gnss, path))
            events = gnss.events()
            await asyncio.sleep(lead_s)  # The queue fills, and the job starts at some phase.
            await gnss.execute(sim.profile.probe)  # The session learns of the echo.
            if job.prepare:
                await job.prepare(run)
                await asyncio.sleep(lead_s)
            sim.received.clear()
            await run.attempt(job, None, afterwards=sim.faults)
            run.sent = Counter(body for body in sim.received if body in _COSTLY)
            await asyncio.sleep(8)
            booted = run.module.booted_at > 0
            run.lies += (f"untrue: {claim}" for claim in job.judge(run) if not is_late(run, claim))
        run.reboots = [event async for event in events if event.kind == "reboot"]
        if not all(booted and event.commanded for event in run.reboots):
            run.lies.append("a false reboot event")

    with tempfile.TemporaryDirectory() as folder, mock.patch("gnssdrv._util.clock.now", now):
        run_it(Path(folder, "orbits.txt"))
    return runs[0]


def is_late(run, claim):
    """Behind a queue the host hears of a fix seconds late, and so measures a longer time."""
    engine = run.module.engine
    late_s = run.sim.faults.line_load and run.sim.faults.transmit_buffer * 10 / run.sim.baudrate
    true_s = engine._fix_at - engine._start_at
    return claim == "time to first fix" and true_s <= run.result <= true_s + 2.5 + late_s


@functools.cache
def plain_run(setting):
    return perform(setting, {})


def leaves_no_sign(setting, switches):
    """No fix, echo or boot line, and a boot between two epochs whose time a queue hides."""
    is_mute = not (setting.echo or "boot_lines" in switches or setting.profile == "teseo-vi")
    is_hidden = "line_load" in switches and "unechoed_restarts" not in switches
    return setting.job.name == "reboot_indoors" and is_mute and is_hidden and switches["boot_s"] < 1


def troubles(setting, seed):
    switches = sides(f"{setting} {seed}")
    if leaves_no_sign(setting, switches):
        switches["boot_lines"] = True
    lead_s = 6 + random.Random(seed).random()
    try:
        run = perform(setting, switches, lead_s)
    except gnssdrv.GnssError as error:
        found = [f"before the job: {error}"]
    else:
        found = [*run.lies, *([f"it failed: {run.error}"] if run.error else [])]
        found += (f"a needless {body}" for body in run.sent - plain_run(setting).sent)
    return [f"{setting} seed {seed} {switches}: {each}" for each in found]


_SAVED = {"l89-r2": 'constellations = ["gps", "qzss"]', "teseo-vi": 'enable_sentences = ["PSTMPV"]'}
_UNSAVED = '[config.pps]\nwidth_ms = 200\nmode = "always"'


def service_troubles(profile, seed):
    """The service configures the module, and runs through a restart and a power cycle."""
    switches = sides(f"service {profile} {seed}")
    sim, found = Simulator(profile, faults=Faults(**switches), echo=seed % 2 == 0), []

    def state(service):
        now = sim._module.truth().in_force
        width_ms = now["pps"][1] if "pps" in now else now["pps.pulse_duration"] * 1e3
        return service.status()["config"]["state"], width_ms, sim.flash_writes

    async def expect(service, when, reboots):
        await asyncio.sleep(15)
        # Behind a full queue every reply takes 4 s.
        for _ in range(300):
            if state(service) == ("ok", 200, 1):
                break
            await asyncio.sleep(1)
        if state(service) != ("ok", 200, 1) or sim.received.count("PSTMSRR") > 1:
            found.append(f"{when}: {state(service)}, {sim.received.count('PSTMSRR')} resets")
        if (seen := sum("rebooted by itself" in each.getMessage() for each in records)) > reboots:
            found.append(f"{when}: {seen} reboots were logged")

    @virtual_time
    async def run_it(path):
        async with running(path) as service:
            await expect(service, "at the start", 0)
            await service._link.receiver.result().restart("warm")
            await expect(service, "after a restart", 0)
            sim.power_cycle()
            await expect(service, "after a power cycle", 1)

    with (
        tempfile.TemporaryDirectory() as folder,
        mock.patch("gnssdrv._util.clock.now", now),
        mock.patch("gnssdrv.sim.from_url", lambda _: sim),
        logged() as records,
    ):
        saved = _SAVED.get(profile, 'sentences = ["RMC", "GGA"]')
        path = Path(folder, "gateway.toml")
        path.write_text(f'[receiver]\ntarget = "sim://{profile}"\n[config]\n{saved}\n{_UNSAVED}')
        run_it(path)
    found += (each.getMessage() for each in records if each.levelname == "ERROR")
    return [f"service {profile} seed {seed} {switches}: {each}" for each in found]
