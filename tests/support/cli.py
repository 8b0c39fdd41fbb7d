"""The command line, run as users run it."""

import asyncio
import contextlib
import subprocess
import sys

COMMAND = (sys.executable, "-m", "gnssdrv")


@contextlib.asynccontextmanager
async def started(*args, stdout=subprocess.PIPE):
    process = await asyncio.create_subprocess_exec(
        *COMMAND, *map(str, args), stdin=subprocess.DEVNULL, stdout=stdout, stderr=subprocess.PIPE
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
