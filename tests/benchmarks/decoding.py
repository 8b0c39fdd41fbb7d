"""`decode` beside its peers, on the standard sentences of the real logs that all three read."""

import time

import pynmea2
from pynmeagps import NMEAReader

import gnssdrv
from tests.benchmarks import CAPTURES, Result, capture

ROUNDS = 9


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


def run():
    logs = (capture(path.stem) for path in sorted(CAPTURES.glob("*.log")))
    lines = [each for log in logs for each in log.splitlines(keepends=True) if all_read(each)]
    data = b"".join(lines)
    best = dict.fromkeys((ours, with_pynmea2, with_pynmeagps), float("inf"))
    for _ in range(ROUNDS):
        for decoder in best:
            start = time.process_time()
            decoder(data)
            best[decoder] = min(best[decoder], (time.process_time() - start) / len(lines) * 1e6)
    for name, peer, target in (("pynmea2", with_pynmea2, 2.5), ("pynmeagps", with_pynmeagps, 8)):
        ratio = best[peer] / best[ours]
        yield Result(
            f"`decode` against {name}, {len(lines):,} sentences",
            f"{ratio:.1f} times as fast: {best[ours]:.1f} against {best[peer]:.1f} µs a sentence",
            f"{target} times",
            ratio >= target,
        )
