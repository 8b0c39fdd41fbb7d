"""An L26-P's default output at 1 Hz, inertial sensors and all, to RINEX."""

import tempfile
from pathlib import Path

from tests.benchmarks import Result
from tests.benchmarks.fresh import measure
from tests.support.raw import simulated


def convert(minutes):
    with tempfile.TemporaryDirectory() as folder:
        log, out = Path(folder, "raw.log"), Path(folder, "raw.obs")
        module = simulated(imu=True)
        with log.open("wb") as file:
            for minute in range(1, minutes + 1):
                module.advance(60 * minute)
                file.write(module.take())
        arguments = ["gnssdrv", "decode", str(log), "--format", "rinex", "--phase"]
        code = (
            f"import contextlib, io, sys; from gnssdrv import cli; sys.argv = {arguments!r}\n"
            f"with open({str(out)!r}, 'w') as out, contextlib.redirect_stdout(out), "
            "contextlib.redirect_stderr(io.StringIO()), contextlib.suppress(SystemExit): cli.main()"
        )
        figures = measure(code)
        assert out.read_text().count("\n> ") == 60 * minutes
        return *figures, log.stat().st_size / 1e6


def run():
    (_, short_mb, _), (seconds, megabytes, log_mb) = convert(10), convert(60)
    yield Result(
        f"An hour of 16 satellites at 1 Hz to RINEX, from a log of {log_mb:.0f} MB",
        f"{seconds:.1f} s, in {megabytes:.0f} MB of memory; ten minutes take {short_mb:.0f} MB",
        "under 10 s; no growth",
        seconds < 10 and megabytes < short_mb + 5,
    )
