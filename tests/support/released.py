"""Programs that run every job, and the recordings that earlier releases made of them.

To record with a release, run this file from the project's folder with that release first on the
path. It adds the recordings that are missing, and notes what each program got:

    PYTHONPATH=RELEASE_FOLDER:. python -P -m tests.support.released COMMIT
"""

import asyncio
import contextlib
import gzip
import json
import sys
import tempfile
import threading
import time
from collections.abc import Mapping
from pathlib import Path
from typing import NamedTuple

from tests.support.virtual import now, virtual_time

FOLDER = Path(__file__).parent.parent / "recording" / "released"
_TESEO_III, _VI, _R2 = "l26-t l89", "teseo-vi", "l89-r2"
_FEW = {"sentences": ["RMC", "GGA"]}
_FAST = {**_FEW, "fix_interval_ms": 200, "baudrate": 115200}
_OSNMA = {"public_key": "03" + "a9" * 32, "key_id": 2, "message_id": 1, "merkle_root": "8e" * 32}
_FIX = ("wait_for_fix",)


class Program(NamedTuple):
    profiles: str
    calls: list
    """Each is a method of the receiver and its arguments. A last dict after `...` is keywords."""
    simulator: Mapping = {}
    """Arguments of the simulator, `faults`, and `ignore`: a command that it misses once."""


def _twice(config):
    return [("plan_config", config), ("configure", config), ("configure", config), _FIX]


PROGRAMS = {
    "read": Program(f"{_TESEO_III} l26-p skg121 {_VI} {_R2}", [("read_config",), _FIX]),
    "output": Program(f"{_TESEO_III} skg121 {_R2}", _twice(_FEW)),
    "fast": Program(f"{_TESEO_III} {_R2}", [*_twice(_FAST), ("read_config",), _FIX]),
    "systems": Program(f"l26-t {_VI} {_R2}", _twice({"constellations": ["gps", "qzss"]})),
    "masks": Program(f"l89 {_VI} {_R2}", _twice({"elevation_mask_deg": 12, "min_cn0_dbhz": 25})),
    "sbas": Program(f"l26-t {_R2}", [("configure", {"sbas": False}), *_twice({"sbas": True})]),
    "frames": Program(_VI, [*_twice({"enable_sentences": ["PSTMNAVM"]}), ("read_config",)]),
    "odometer": Program("l26-t", _twice({"odometer": {"enabled": True, "periodic": True}})),
    "pulse": Program(f"skg121 {_R2}", _twice({"pps": {"width_ms": 250, "mode": "always"}})),
    "pulse_no_echo": Program("l26-t", _twice({"pps": {"mode": "off"}}), {"echo": False}),
    "antenna": Program(f"l89 {_VI}", _twice({"antenna": {"powered": False}})),
    "baudrate": Program(
        f"l26-t {_R2}", [("set_baudrate", 9600), ("set_baudrate", 115200), ("version",), _FIX]
    ),
    "high_baudrate": Program("l89", [("set_baudrate", 460800), _FIX]),
    "reboot": Program(f"l89 skg121 {_VI}", [("reboot",), _FIX, ("reboot",)]),
    "reboot_no_echo": Program("l89 skg121", [("reboot",), ("reboot",), _FIX], {"echo": False}),
    "reboot_paced": Program(
        "l26-t", [_FIX, ("reboot",), ("version",)], {"faults": {"paced": True}}
    ),
    "reboot_missed": Program("l89", [_FIX, ("reboot",), ("version",)], {"ignore": "PSTMSRR"}),
    "restart": Program(f"l89 {_R2}", [("restart", "hot"), _FIX, ("version",)]),
    "first_fix": Program(f"l89 {_R2}", [("time_to_first_fix", "hot"), ("version",)]),
    "first_fix_no_echo": Program(
        "skg121", [("restart", "warm"), ("time_to_first_fix", "hot")], {"echo": False}
    ),
    "trials": Program("l89", [("first_fix_trials", "hot", 2, ..., {"pause_s": 0})]),
    "standby": Program(f"l89 skg121 {_R2}", [("standby", 10), _FIX]),
    "factory": Program(f"l89 {_R2}", [("factory_reset",), _FIX]),
    "save": Program(f"l26-t {_VI}", [("save_assistance", "orbits")]),
    "assistance": Program(
        _VI,
        [("save_assistance", "orbits"), ("load_assistance", "orbits", ..., {"trust_clock": False})],
    ),
    "hold": Program(
        f"l26-t {_VI}",
        [("hold_position", 48.5, -11.25, 530.5), ("timing_health",), ("release_position",)],
    ),
    "survey": Program("l26-t", [("survey_in", 3)]),
    "osnma": Program(_VI, [("enable_osnma", ..., _OSNMA)]),
}


async def run(gnss, program):
    """What each call gave, as far as it does not depend on the time or on the wording."""
    results = []
    for name, *arguments in program.calls:
        options = {}
        if ... in arguments:
            *arguments, _, options = arguments
        results.append(_summary(await getattr(gnss, name)(*arguments, **options)))
    return results


def _summary(result):
    if isinstance(result, Mapping):
        return {key: str(status) for key, status in result.items()}
    if hasattr(result, "changes"):
        return sorted(result.changes)
    if isinstance(result, float):
        return round(result)
    if isinstance(result, tuple):
        return [round(each, 4) for each in result]
    for name in ("sentences", "enable_sentences"):
        if getattr(result, name, None):
            return sorted(getattr(result, name))
    for name in ("valid", "confirmed", "almanacs", "holding"):
        if hasattr(result, name):
            return getattr(result, name)
    return result if isinstance(result, str) else None


@virtual_time
async def _record(name, profile, results):
    import gnssdrv
    from gnssdrv.sim import Faults, Simulator

    program = PROGRAMS[name]
    if all(hasattr(gnssdrv.Receiver, call[0]) for call in program.calls):
        options = dict(program.simulator)
        missed = options.pop("ignore", None)
        sim = Simulator(profile, faults=Faults(**options.pop("faults", {})), **options)
        if missed:
            sim.ignore(missed)
        async with gnssdrv.connect(sim, record="recording", overwrite=True) as gnss:
            # The virtual clock stands still for a thread of this name, and the recorder's lasts.
            [writer] = (each for each in threading.enumerate() if each.name.startswith("gnssdrv"))
            writer.name = "recorder"
            try:
                results[f"{name}-{profile}"] = await run(gnss, program)
            finally:
                writer.name = "gnssdrv"


def _loop_time(*_):
    return now() if asyncio._get_running_loop() else 0


def main(commit):
    # Before the release is imported, so that its fixes age by the virtual clock.
    time.monotonic = time.clock_gettime = _loop_time
    (folder := FOLDER / commit).mkdir(exist_ok=True)
    index = folder / "results.json"
    results = json.loads(index.read_text()) if index.exists() else {}
    with tempfile.TemporaryDirectory() as scratch, contextlib.chdir(scratch):
        for name, program in PROGRAMS.items():
            for profile in program.profiles.split():
                if (key := f"{name}-{profile}") not in results:
                    _record(name, profile, results)
                    if key in results:
                        data = gzip.compress(Path("recording").read_bytes(), mtime=0)
                        (folder / f"{key}.jsonl.gz").write_bytes(data)
    rows = (f"{json.dumps(key)}: {json.dumps(value)}" for key, value in sorted(results.items()))
    index.write_text("{\n" + ",\n".join(rows) + "\n}\n")


if __name__ == "__main__":
    main(sys.argv[1])
