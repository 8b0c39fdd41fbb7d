import asyncio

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
