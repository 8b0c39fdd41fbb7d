import asyncio
import subprocess
import sys

import anyio
import pytest

from gnssdrv._util.threads import finish


@pytest.mark.parametrize("when", ["before", "meanwhile"])
async def test_an_anyio_scope_neither_cuts_the_work_nor_makes_the_wait_spin(when):
    task, done = asyncio.current_task(), []

    async def work():
        for _ in range(100):
            await asyncio.sleep(0)
        done.append(task.cancelling())

    with anyio.CancelScope() as scope:
        asyncio.get_running_loop().call_soon(scope.cancel)
        try:
            if when == "before":
                await anyio.sleep_forever()
        finally:
            await finish(work())
            await finish(work())
    assert scope.cancelled_caught
    assert done == ([1, 1] if when == "before" else [1])


WITHOUT_DESCRIPTORS = """
import asyncio, resource
from gnssdrv._util.threads import finish

async def main():
    resource.setrlimit(resource.RLIMIT_NOFILE, (0, 0))
    asyncio.current_task().cancel()
    try:
        await finish(work := asyncio.ensure_future(asyncio.sleep(0.01)))
    except asyncio.CancelledError:
        print(work.done())

asyncio.run(main())
"""


def test_a_cancelled_task_finishes_its_work_on_a_host_that_is_out_of_descriptors():
    assert subprocess.check_output([sys.executable, "-c", WITHOUT_DESCRIPTORS]) == b"True\n"
