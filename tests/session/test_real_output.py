import asyncio

import pytest

import gnssdrv
from tests.support import line, shared
from tests.support.captures import assert_expected
from tests.support.pty import Pty


@pytest.mark.parametrize("name", ["st-teseo-liv3f", "st-teseo-liv4f"])
async def test_a_real_teseo_streams_in_while_commands_are_answered(name):
    lines = shared("captures", f"{name}.log").read_bytes().splitlines(keepends=True)
    batches = [b"".join(lines[at : at + 7]) for at in range(0, len(lines), 7)]

    async def module():
        for n, batch in enumerate(batches):
            command = await pty.read_line()
            assert command == line("PSTMGETPAR,1201")
            await pty.write(batch + line(f"PSTMSETPAR,1201,0x{n:08x}") + command)

    async def host():
        return [(await gnss.execute("PSTMGETPAR,1201", timeout=60)).value for _ in batches]

    with Pty() as pty:
        async with gnssdrv.connect(pty.path, profile="l89") as gnss:
            fixes = gnss.fixes()
            _, values = await asyncio.gather(module(), host())
    assert values == list(range(len(batches)))
    assert_expected(name, [fix async for fix in fixes])
