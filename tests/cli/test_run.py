"""`gnssdrv run`, as systemd and people run it."""

import asyncio
import contextlib
import json
import os
import signal
import socket
import sys

import pytest

from gnssdrv.sim import Simulator, serve_pty
from tests.support.cli import COMMAND, gnssdrv
from tests.support.gateway import client, held_port, logged, started
from tests.support.recordings import until
from tests.support.service import write_file

WITHOUT_THE_EXTRA = """
import sys
sys.modules["aiomqtt"] = sys.modules["paho"] = sys.modules["prometheus_client"] = None
from gnssdrv.cli import main
main()
"""


async def test_check(tmp_path):
    file = write_file(tmp_path, '[record]\nfolder = "recordings"')
    assert await gnssdrv("run", file, "--check") == (0, "", f"{file} is valid.\n")
    assert os.listdir(tmp_path) == [file.name]
    code, _, err = await gnssdrv("run", write_file(tmp_path, "[gpsd]\nlisen = 0"), "--check")
    assert code == 2 and "Did you mean listen?" in err


@pytest.mark.parametrize("abstract", [False, True])
async def test_systemd_is_told_without_the_module_and_sigterm_is_success(tmp_path, abstract):
    name, loop = (
        f"@gnssdrv-test-{os.getpid()}" if abstract else f"{tmp_path}/n",
        asyncio.get_running_loop(),
    )

    async def told(text):
        while text not in (lines := (await loop.sock_recv(systemd, 4096)).decode().splitlines()):
            pass
        return lines

    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as systemd, held_port() as port:
        systemd.bind(name.replace("@", "\0"))
        systemd.setblocking(False)
        file = write_file(tmp_path, f"[gpsd]\nlisten = {port}", 'profile = "l89"')
        environment = {"NOTIFY_SOCKET": name, "WATCHDOG_USEC": "300000"}
        if abstract:
            environment["WATCHDOG_PID"] = "1"
        async with started(*COMMAND, "run", file, **environment) as process:
            assert ("WATCHDOG=1" in await told("READY=1")) != abstract
            async with client(("127.0.0.1", port)) as (reader, _):
                assert b"VERSION" in await reader.readline()
            if not abstract:
                async with serve_pty(Simulator("l89", speed=10), link=tmp_path / "gnss"):
                    await told("STATUS=The module has a fix.")
                    await told("WATCHDOG=1")
            process.send_signal(signal.SIGTERM)
            await told("STOPPING=1")
            assert await process.wait() == 0


async def test_without_the_extra_only_two_parts_are_lacking(tmp_path):
    command = sys.executable, "-c", WITHOUT_THE_EXTRA, "run"
    for table in ("[metrics]\nlisten = 0", '[mqtt]\nhost = "127.0.0.1"\nport = 1'):
        async with started(*command, write_file(tmp_path, table)) as process:
            await logged(process, "pip install 'gnssdrv[service]'")
            assert await process.wait() == 2
    async with started(*command, write_file(tmp_path, "[gpsd]\nlisten = 0")) as process:
        await logged(process, "gpsd: Listening")


@pytest.fixture(params=["full disk", "stalled reader"])
def dead_log(request):
    reader, writer = os.pipe()
    os.set_blocking(writer, False)
    with contextlib.suppress(BlockingIOError):
        while True:
            os.write(writer, bytes(4096))
    os.set_blocking(writer, True)
    with open(reader), open(writer, "w") as pipe, open("/dev/full", "w") as full:
        yield full if request.param == "full disk" else pipe


async def test_a_log_that_takes_nothing_holds_nothing_up(tmp_path, dead_log):
    with held_port() as port:
        (file := tmp_path / "gateway.toml").write_text(
            f'[receiver]\ntarget = "sim://l89"\n[nmea]\nlisten = {port}'
        )
        async with started(*COMMAND, "run", file, stderr=dead_log) as process:
            heard = None
            while not heard:
                assert process.returncode is None
                await asyncio.sleep(0.1)
                with contextlib.suppress(ConnectionError):
                    async with client(("127.0.0.1", port)) as (lines, _):
                        heard = await lines.readuntil(b"GGA,")
            process.terminate()
            assert await process.wait() == 0


async def test_subcommands_reach_it_without_the_module_and_after_a_kill(tmp_path):
    file = write_file(tmp_path, '[control]\nsocket = "c"\n[gpsd]\nlisten = 0', 'profile = "l89-r2"')
    target = f"unix://{tmp_path}/c"
    async with started(*COMMAND, "run", file) as process:
        await logged(process, "receiver: ")
        _, out, _ = await gnssdrv("status", target, "--json")
        states = {name: part["state"] for name, part in json.loads(out)["parts"].items()}
        assert states == {"receiver": "failing", "control": "waiting", "gpsd": "waiting"}
    async with (
        serve_pty(Simulator("l89-r2", speed=5), link=tmp_path / "gnss"),
        started(*COMMAND, "run", file) as process,
    ):
        await logged(process, "Opened")
        code, out, _ = await gnssdrv("send", target, "PAIR051")
        assert code == 0 and "1000" in out


async def test_sigterm_works_while_a_password_file_blocks(tmp_path):
    os.mkfifo(fifo := tmp_path / "password")
    file = write_file(
        tmp_path, '[mqtt]\nhost = "127.0.0.1"\nuser = "me"\npassword_file = "password"'
    )
    writers = []

    def is_being_read():
        with contextlib.suppress(OSError):
            writers.append(os.open(fifo, os.O_WRONLY | os.O_NONBLOCK))
        return writers

    async with started(*COMMAND, "run", file) as process:
        await until(is_being_read)
        process.terminate()
        assert await asyncio.wait_for(process.wait(), 15) == 0
    os.close(*writers)
