"""The command line, run as users run it."""

import asyncio
import contextlib
import io
import logging
import subprocess
import sys
from unittest import mock

from gnssdrv import cli
from tests.support import run_aside
from tests.support.virtual import virtual_time

COMMAND = (sys.executable, "-m", "gnssdrv")


@contextlib.asynccontextmanager
async def started(*args, stdin=subprocess.DEVNULL, stdout=subprocess.PIPE):
    process = await asyncio.create_subprocess_exec(
        *COMMAND, *map(str, args), stdin=stdin, stdout=stdout, stderr=subprocess.PIPE
    )
    try:
        yield process
    finally:
        if process.returncode is None:
            process.kill()
        await process.communicate()


async def gnssdrv(*args):
    """Exit code, stdout and stderr. The test's event loop runs on meanwhile."""
    async with started(*args) as process:
        out, err = await process.communicate()
    assert b"Traceback" not in err
    return process.returncode, out.decode(), err.decode()


def called(*args, real_time=False):
    """As `gnssdrv`, but in this process. A `Simulator` may be the target.

    Time is virtual. That stands still while a recorder's thread runs, which needs `real_time`.
    """
    words, logger = [], logging.getLogger("gnssdrv")
    out, err, code = io.StringIO(), io.StringIO(), 0

    @virtual_time
    async def run(job):
        await job

    with contextlib.ExitStack() as stack:
        for arg in args:
            if hasattr(arg, "power_cycle"):
                stack.enter_context(mock.patch("gnssdrv.sim.from_url", return_value=arg))
                arg = f"sim://{arg.profile.name}"
            words.append(str(arg))
        stack.enter_context(mock.patch("asyncio.run", run_aside if real_time else run))
        stack.enter_context(
            mock.patch.multiple(
                sys, argv=["gnssdrv", *words], stdout=out, stderr=err, excepthook=sys.excepthook
            )
        )
        stack.enter_context(mock.patch.object(logger, "handlers", []))
        stack.callback(logger.setLevel, logger.level)
        try:
            cli.main()
        except SystemExit as stop:
            code = stop.code
    return code, out.getvalue(), err.getvalue()
