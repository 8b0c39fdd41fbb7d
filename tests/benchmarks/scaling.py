"""A log, and one ten times as long."""

import itertools
import tempfile
from pathlib import Path

from tests.benchmarks import Result
from tests.benchmarks.fresh import best
from tests.benchmarks.live import epochs

EPOCHS = 2000


def run():
    with tempfile.TemporaryDirectory() as folder:
        runs = {}
        for name, count in (("short", EPOCHS), ("long", 10 * EPOCHS)):
            path = Path(folder, name)
            path.write_bytes(b"".join(itertools.islice(epochs(), count)))
            code = f"assert sum(1 for _ in fixes_from_file({str(path)!r})) == {count}"
            runs[name] = code, "from gnssdrv import fixes_from_file"
        size = path.stat().st_size
        (short_s, short_mb), (long_s, long_mb) = best(3, **runs).values()
    yield Result(
        f"Fixes from a log of {size / 1e6:.0f} MB, against a tenth of it",
        f"{long_s / short_s:.1f} times the time ({long_s:.1f} s); "
        f"{long_mb:.1f} against {short_mb:.1f} MB",
        "11 times; within 1 MB",
        long_s <= 11 * short_s and long_mb <= short_mb + 1,
    )
