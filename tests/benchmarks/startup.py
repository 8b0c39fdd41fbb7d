"""Import and connect, beside importing the three dependencies and defining one model."""

import compileall

from gnssdrv import profiles
from tests.benchmarks import Result
from tests.benchmarks.fresh import best
from tests.support import ROOT
from tests.support.pty import Pty

BASE = """
import anyio, pydantic, serial_asyncio
class Model(pydantic.BaseModel):
    value: int
"""
OURS = """
import asyncio, gnssdrv
async def main():
    async with gnssdrv.connect({path!r}, profile={name!r}):
        pass
asyncio.run(main())
"""


def run():
    compileall.compile_dir(ROOT / "gnssdrv", quiet=1)  # as an installer does
    with Pty() as pty:
        runs = {name: [OURS.format(path=pty.path, name=name)] for name in profiles.names()}
        figures = best(40, base=[BASE], **runs)
    base_s, base_mb = figures.pop("base")
    for name, (seconds, megabytes) in figures.items():
        yield Result(
            f"Import and connect, `{name}`",
            f"{seconds / base_s:.2f} times: {seconds * 1000:.0f} against {base_s * 1000:.0f} ms; "
            f"{megabytes - base_mb:+.1f} MB",
            "1.5 times; 15 MB",
            seconds <= 1.5 * base_s and megabytes <= base_mb + 15,
        )
