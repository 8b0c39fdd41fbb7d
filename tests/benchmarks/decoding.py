"""Reading real logs, beside the release and beside other decoders."""

import gc
import shutil
import subprocess
import tempfile
import time
from importlib.util import find_spec
from pathlib import Path

import pynmea2
from pynmeagps import NMEAReader

import gnssdrv
from tests.benchmarks import CAPTURES, Result, capture, release
from tests.benchmarks.live import epochs

ROUNDS = 9
LOG_BYTES = 5_000_000


def ours(data):
    for _ in gnssdrv.decode(data):
        pass


def with_pynmea2(data):
    for text in data.decode().splitlines():
        message = pynmea2.parse(text, check=True)
        for name in message.name_to_idx:  # it converts a field only when that is read
            getattr(message, name)


def with_pynmeagps(data):
    for text in data.splitlines(keepends=True):
        NMEAReader.parse(text)


def all_read(line):
    try:
        with_pynmea2(line)
        with_pynmeagps(line)
    except Exception:
        return False
    return [each.type not in ("unknown", "malformed") for each in gnssdrv.decode(line)] == [True]


def with_hilspy(path):
    import hilspy

    with hilspy.open(f"file://{path}", "nmea") as channel:
        return sum(message.fields is not None for message in channel)


def cpu_s(work, *arguments):
    start = time.process_time()
    work(*arguments)
    return time.process_time() - start


def decode_captures():
    """Microseconds a sentence: in the first pass, which generates the readers, and in the third."""
    logs = [capture(path.stem) for path in sorted(CAPTURES.glob("*.log"))]
    ours(b"$GPTXT,01,01,02,imports*01\r\n")
    gc.collect()  # or the imports' garbage would fall to one side or the other by luck
    count = sum(log.count(b"\n") for log in logs)
    return [sum(cpu_s(ours, log) for log in logs) / count * 1e6 for _ in range(3)][::2]


def beside_parsers(folder):
    logs = (capture(path.stem) for path in sorted(CAPTURES.glob("*.log")))
    lines = [each for log in logs for each in log.splitlines(keepends=True) if all_read(each)]
    data, path = b"".join(lines), Path(folder, "common.nmea")
    path.write_bytes(data)
    runs = {"": (ours, data), "pynmea2": (with_pynmea2, data), "pynmeagps": (with_pynmeagps, data)}
    if find_spec("hilspy"):
        runs["hilspy"] = (with_hilspy, path)
    rounds = [{name: cpu_s(*run) for name, run in runs.items()} for _ in range(ROUNDS)]
    best = {name: min(each[name] for each in rounds) / len(lines) * 1e6 for name in runs}
    mine = best.pop("")
    for name, theirs in best.items():
        read = f"; it gave {with_hilspy(path):,} messages" if name == "hilspy" else ""
        yield Result(
            f"`decode` against {name}, {len(lines):,} sentences",
            f"{theirs / mine:.2f} times as fast: {mine:.1f} against {theirs:.1f} "
            f"µs a sentence{read}",
        )


def whole_process(folder):
    path, source = Path(folder, "long.nmea"), epochs()
    with path.open("wb") as log:
        while log.tell() < LOG_BYTES:
            log.write(next(source))
    measure = release.process("-m", "gnssdrv", "decode", "--fixes", str(path))
    then, now = map(min, release.in_turn(ROUNDS, measure))
    yield release.against_release(
        "`gnssdrv decode --fixes`, 5 MB, whole process", then, now, "s", 1.15
    )
    if shutil.which("gpsdecode"):
        theirs = min(with_gpsdecode(path) for _ in range(5))
        yield Result(
            "The same against gpsdecode",
            f"{theirs / now:.2f} times as fast: {now:.2f} against {theirs:.2f} s",
        )


def with_gpsdecode(path):
    before = release.children_cpu_s()
    with path.open("rb") as log:
        subprocess.run(["gpsdecode"], stdin=log, stdout=subprocess.DEVNULL, check=True)
    return release.children_cpu_s() - before


def run():
    rounds = release.in_turn(3 * ROUNDS, release.call(decode_captures))
    for at, which in enumerate(("the first pass of a new process", "a later pass")):
        then, now = (min(each[at] for each in side) for side in rounds)
        measure = f"`decode` on the real captures, {which}"
        yield release.against_release(measure, then, now, "µs a sentence", release.NO_SLOWER)
    with tempfile.TemporaryDirectory() as folder:
        yield from whole_process(folder)
        yield from beside_parsers(folder)
