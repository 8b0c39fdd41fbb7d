"""Every job, and what has to be true of the simulated module for each thing that it reports.

A judge is given the `Run`, and yields each claim that the module does not bear out.
"""

import asyncio
from collections.abc import Callable
from dataclasses import dataclass
from datetime import timedelta

from gnssdrv.sim import Simulator
from tests.support.assistance import aged, bodies
from tests.support.configuring import MODULES
from tests.support.jobs import PSTM

TESEO_III = ("l26-t", "l26-p", "l89")
SITE, OLD_SITE = (48.5, -11.25, 530.5), (1.0, 2.0, 3.0)
KEY, ROOT, NODES = "03" + "a9" * 32, "8e" * 32, [f"{n}f" * 32 for n in range(4)]


@dataclass(frozen=True)
class Job:
    name: str
    profiles: tuple[str, ...]
    start: Callable
    judge: Callable
    prepare: Callable | None = None


def unless(true, claim):
    return [] if true else [claim]


def sentences(settings):
    return {key[1] for key in settings if isinstance(key, tuple) and key[0] == "sentence"}


HOLDS = {
    "constellations": lambda s, v: set(s["constellations"]) - {"sbas"} == set(v),
    "fix_interval_ms": lambda s, v: s["fix_interval_ms"] == v,
    "baudrate": lambda s, v: s["baudrate"] == v,
    "sentences": lambda s, v: {k for k in sentences(s) if k[0] != "P"} == set(v),
    "enable_sentences": lambda s, v: sentences(s) >= set(v),
    "disable_sentences": lambda s, v: not sentences(s) & set(v),
    "elevation_mask_deg": lambda s, v: s["elevation_mask_deg"] == v,
    "min_cn0_dbhz": lambda s, v: s["cn0_mask_dbhz"] == v,
    "sbas": lambda s, v: ("sbas" in s["constellations"]) == v,
    "pps.width_ms": lambda s, v: (
        (s["pps"][1] if "pps" in s else s["pps.pulse_duration"] * 1e3) == v
    ),
    "pps.mode": lambda s, v: (s["pps"][0] != 0 if "pps" in s else s["pps.on_off"]) == (v != "off"),
    "pps.delay_ns": lambda s, v: s["pps.pulse_delay"] == v,
    "antenna.powered": lambda s, v: s["antenna_powered"] == v,
}
CLAIMS = {
    "unchanged": ("in_force",),
    "verified": ("in_force", "flash"),
    "unreadable": ("flash",),
    "until_reset": ("in_force",),
    "awaiting_power_cycle": ("flash",),
}


def configuring(name, profiles, **config):
    wanted = {
        f"{key}.{inner}" if inner else key: value
        for key, table in config.items()
        for inner, value in (table.items() if isinstance(table, dict) else [("", table)])
    }

    def judge(run):
        report = run.result if run.error is None else getattr(run.error, "report", None)
        for key, status in report.items() if report else ():
            if run.error is None and status not in CLAIMS:
                yield f"{key} is {status}, yet no error was raised"
            for place in CLAIMS.get(status, ()) if key in HOLDS else ():
                settings = run.after.in_force if place == "in_force" else run.after_power_cycle
                if key == "baudrate" and place == "in_force":
                    settings = {"baudrate": run.after.baudrate}
                yield from unless(HOLDS[key](settings, wanted[key]), f"{key} {status}: {place}")
        if report and report.saved is not None:
            yield from unless(report.saved == run.wrote_flash, f"saved is {report.saved}")
        if report and report.reset:
            yield from unless(run.rebooted, "reset")
        for key in {"baudrate", "fix_interval_ms"} - set(wanted):
            yield from unless(run.after.flash[key] == run.before.flash[key], f"{key} was changed")

    def start(run):
        if set(config) <= {"baudrate", "nmea_port"}:
            return run.gnss.set_baudrate(config["baudrate"], nmea_port=config.get("nmea_port"))
        return run.gnss.configure(config)

    return Job(name, profiles, start, judge)


def on_success(judge):
    return lambda run: judge(run) if run.error is None else ()


async def depart_from_factory(run):
    run.factory = Simulator(run.sim.profile)._module.truth()
    run.sim.enable("GST" if run.sim.profile.name == "l89-r2" else "ZDA")
    if run.sim.profile.name in TESEO_III:
        await run.gnss.set_baudrate(115200)


@on_success
def judge_factory_reset(run):
    yield from unless(run.after.flash == run.factory.flash, "flash is the factory's")
    yield from unless(
        sentences(run.after.in_force) == sentences(run.factory.in_force), "it is in force"
    )


async def go_indoors(run):
    run.sim.antenna = "short"
    await asyncio.sleep(2)


async def start_cold(run):
    run.path.write_text(aged(minutes=1))
    await run.gnss.restart("cold")
    run.sim.antenna = "short"  # so that it learns nothing from the sky meanwhile


@on_success
def judge_restart(run):
    return unless(run.restarted or not run.result.confirmed, "restarted")


@on_success
def judge_first_fix(run):
    engine = run.module.engine
    true_s = engine._fix_at - engine._start_at
    return unless(run.restarted and true_s <= run.result <= true_s + 1.5, "time to first fix")


@on_success
def judge_standby(run):
    return unless(run.module.booted_at >= run.began + 10 and run.module.awake, "slept and woke")


def judge_save(run):
    rows = {row for fact in ("ephemeris", "almanac") for row in run.rows(fact)}
    if run.error is not None:
        yield from unless(not run.path.exists(), "nothing was written")
        return
    saved = [row for row in bodies(run.path.read_text()) if not row.startswith("PSTMIONO")]
    yield from unless(set(saved) <= rows, "the rows are the module's")
    yield from unless(run.result.ephemerides + run.result.almanacs == len(saved), "row count")


def judge_load(run):
    given = set(bodies(run.path.read_text()))
    held = {fact: set(run.rows(fact, loaded=True)) for fact in ("ephemeris", "almanac")}
    yield from unless(held["ephemeris"] | held["almanac"] <= given, "it holds only the given rows")
    if report := run.result:
        if not any("nothing confirms" in note for note in report.notes):
            counts = report.ephemerides, report.almanacs
            yield from unless(counts == tuple(map(len, held.values())), "row count")
        engine = run.module.engine
        if report.position:
            yield from unless(abs(engine._last.latitude - report.position[0]) < 1e-3, "position")
        if report.time:
            taken = [each for each in run.seeds if abs(each - report.time) < timedelta(seconds=3)]
            yield from unless(run.seeds and run.seeds[-1] in taken, "time")


def is_held(run, position):
    held = run.after.in_force["pps.held"]
    if not (held and position):
        return held == position
    return all(
        abs(a - b) <= most for a, b, most in zip(held, position, (2e-5, 2e-5, 1), strict=True)
    )


def hold_old_site(run):
    return run.gnss.hold_position(*OLD_SITE)


def judge_survey(run):
    surveying = run.after.in_force["pps.survey_samples"]
    if run.error is None:
        yield from unless(is_held(run, run.result) and not is_held(run, OLD_SITE), "held")
        yield from unless(run.surveys[-1:] == [12] and not surveying, "surveyed 12 samples")
    if "hold is as it was" in run.said:
        yield from unless(is_held(run, OLD_SITE), "the hold is as it was")
    if "survey was stopped" in run.said:
        yield from unless(not surveying, "the survey was stopped")


@on_success
def judge_health(run):
    health = run.result
    yield from unless(health.holding is None or is_held(run, health.position), "position")
    yield from unless(health.time_scale in (None, "utc"), "time scale")


def judge_osnma(run):
    vault = run.module.vault
    stored = {*vault.keys.values(), *(root for _, root in vault.roots.values())}
    stored = {each.hex() for each in (*stored, *vault.nodes.values())}
    yield from unless(stored <= {KEY, ROOT, *NODES}, "it holds only the given keys")
    if run.error is None:
        yield from unless(len(stored) == 6 and run.module._osnma_on, "OSNMA is on")


_OUTPUT = {"constellations": ["gps", "galileo"], "sentences": ["RMC", "GGA"]}
_FAST = {**_OUTPUT, "fix_interval_ms": 500, "baudrate": 115200}
_MASKS = {"elevation_mask_deg": 12, "min_cn0_dbhz": 25}
_ANCHORS = {"public_key": KEY, "key_id": 2, "message_id": 1, "merkle_root": ROOT}
_REBOOTED = on_success(lambda run: unless(run.rebooted, "rebooted"))
JOBS = (
    configuring("configure", TESEO_III, **_FAST),
    configuring("configure", ("l89-r2",), **_FAST | {"constellations": ["gps", "qzss"]}),
    configuring("configure", ("skg121",), **_OUTPUT),
    configuring("configure", ("teseo-vi",), constellations=["gps"], enable_sentences=["PSTMPV"]),
    configuring("sentences", (*TESEO_III, "l89-r2"), disable_sentences=["GLL", "GSV"]),
    configuring("masks", (*TESEO_III, "l89-r2"), **_MASKS, sbas=False),
    configuring("masks", ("teseo-vi",), **_MASKS),
    configuring("sentences", ("teseo-vi",), enable_sentences=["PSTMNAVM"]),
    configuring("pulse_off", ("l26-t",), pps={"mode": "off"}),
    configuring("pulse", PSTM, pps={"width_ms": 250, "delay_ns": -15}),
    configuring("pulse", ("l89-r2",), pps={"width_ms": 250, "mode": "always"}),
    configuring("antenna", ("l89", "skg121", "teseo-vi"), antenna={"powered": False}),
    configuring("set_baudrate", (*TESEO_III, "l89-r2"), baudrate=115200),
    configuring("set_high_baudrate", ("l89",), baudrate=460800),
    configuring("set_baudrate", ("skg121",), baudrate=115200, nmea_port=1),
    Job(
        "factory_reset",
        MODULES,
        lambda run: run.gnss.factory_reset(),
        judge_factory_reset,
        depart_from_factory,
    ),
    Job("standby", MODULES, lambda run: run.gnss.standby(10), judge_standby),
    Job("reboot", PSTM, lambda run: run.gnss.reboot(), _REBOOTED),
    Job("reboot_indoors", PSTM, lambda run: run.gnss.reboot(), _REBOOTED, go_indoors),
    Job("restart", MODULES, lambda run: run.gnss.restart("cold"), judge_restart),
    Job("first_fix", MODULES, lambda run: run.gnss.time_to_first_fix("warm"), judge_first_fix),
    Job(
        "save", (*TESEO_III, "teseo-vi"), lambda run: run.gnss.save_assistance(run.path), judge_save
    ),
    Job("load", PSTM, lambda run: run.gnss.load_assistance(run.path), judge_load, start_cold),
    Job(
        "hold",
        PSTM,
        lambda run: run.gnss.hold_position(*SITE),
        on_success(lambda run: unless(is_held(run, SITE) and is_held(run, run.result), "held")),
        hold_old_site,
    ),
    Job(
        "release",
        PSTM,
        lambda run: run.gnss.release_position(),
        on_success(lambda run: unless(is_held(run, None), "released")),
        hold_old_site,
    ),
    Job(
        "survey", PSTM, lambda run: run.gnss.survey_in(12, timeout=24), judge_survey, hold_old_site
    ),
    Job("health", PSTM, lambda run: run.gnss.timing_health(), judge_health, hold_old_site),
    Job(
        "osnma",
        ("teseo-vi",),
        lambda run: run.gnss.enable_osnma(**_ANCHORS, merkle_nodes=NODES),
        judge_osnma,
    ),
)
