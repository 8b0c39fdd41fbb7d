import asyncio
import json
from unittest import mock

import pytest
from serial_asyncio import SerialTransport

import gnssdrv
from tests.support import line, shared
from tests.support.captures import assert_expected, capture
from tests.support.cli import gnssdrv as run
from tests.support.pty import Pty
from tests.support.recordings import until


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


@pytest.mark.parametrize(("name", "profile"), [("st-teseo-liv3f", "l89"), ("nmea-rtk", "nmea")])
async def test_a_capture_played_on_a_pty_gives_the_fixes_of_decode(name, profile, monkeypatch):
    data, read = capture(name).read_bytes(), bytearray()

    class Tapped(SerialTransport):
        def __init__(self, loop, link, serial):
            def data_received(chunk):
                read.extend(chunk)
                link.data_received(chunk)

            super().__init__(loop, mock.Mock(wraps=link, data_received=data_received), serial)

    monkeypatch.setattr("gnssdrv.transport.serial.SerialTransport", Tapped)
    monkeypatch.setattr("gnssdrv.transport.serial.SerialLink.poll", lambda _: None)
    with Pty() as pty:
        async with gnssdrv.connect(pty.path, profile=profile) as gnss:
            fixes = gnss.fixes(maxsize=1000)
            await pty.write(data)
            await until(lambda: len(read) == len(data))
    live = [fix.model_dump(mode="json") | {"received_at": None} async for fix in fixes]
    _, out, _ = await run("decode", capture(name), "--profile", profile, "--fixes")
    decoded = [json.loads(row) for row in out.splitlines()]
    assert read == data and len(decoded) > 5
    assert live == decoded
