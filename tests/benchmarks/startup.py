"""What a new process costs: the command line's help, and a program that imports and connects."""

from gnssdrv import profiles
from tests.benchmarks.release import NO_SLOWER, against_release, in_turn, process
from tests.support.pty import Pty

ROUNDS = 25
CONNECT = """
import asyncio, gnssdrv
async def main():
    async with gnssdrv.connect({path!r}, profile={name!r}):
        pass
asyncio.run(main())
"""


def least_ms(*arguments):
    return [1000 * min(each) for each in in_turn(ROUNDS, process(*arguments))]


def run():
    then, now = least_ms("-m", "gnssdrv", "--help")
    yield against_release("`gnssdrv --help`", then, now, "ms", NO_SLOWER)
    with Pty() as pty:
        for name in profiles.names():
            then, now = least_ms("-c", CONNECT.format(path=pty.path, name=name))
            yield against_release(f"Import and connect, `{name}`", then, now, "ms", NO_SLOWER)
