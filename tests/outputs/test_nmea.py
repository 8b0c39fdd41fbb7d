import asyncio
import contextlib
import re
import signal
import socket
import sys

import pytest

from gnssdrv import InputError, LinkError, LinkState, connect
from gnssdrv.outputs.listener import parse_address
from gnssdrv.sim import Simulator
from gnssdrv.transport.listener import Client
from tests.support import line
from tests.support.gateway import client
from tests.support.leaks import nothing_left
from tests.support.pty import Pty
from tests.support.recordings import gga, until
from tests.support.script import Scripted


def deaf_client(address):
    deaf = socket.socket()
    deaf.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 4096)
    deaf.connect(address)
    return deaf


async def test_good_unsolicited_sentences_go_out_and_nothing_comes_in():
    unknown, malformed = line("PXYZ,1"), line("GPGGA,x")
    with Pty() as pty, nothing_left():
        async with (
            connect(pty.path, profile="l89-r2") as gnss,
            gnss.serve(0) as server,
            client(server.address) as (first, writer),
            client(server.address) as (second, mute),
        ):
            assert server.address == ("127.0.0.1", server.port)
            await until(lambda: server.clients == 2)
            mute.write_eof()
            writer.write(line("PAIR006") * 100_000)
            await writer.drain()
            asked = asyncio.create_task(gnss.execute("PAIR051"))
            assert await pty.read_line() == line("PAIR051")
            await pty.write(b"\xff\0noise$GPGGA,bad*00\r\n$GPGGA,unchecked\r\n" + unknown)
            await pty.write(line("PAIR001,051,0") + malformed + line("PAIR051,1000") + line(gga(1)))
            await asked
            expected = unknown + malformed + line(gga(1))
            for reader in (first, second):
                assert await reader.readexactly(len(expected)) == expected
            assert pty.written() == b""


async def test_it_decodes_nothing(monkeypatch):
    link = Scripted()
    async with connect(link, profile="nmea") as gnss, gnss.serve(0) as server:
        monkeypatch.setitem(vars(gnss.profile.dialect), "decode", lambda *_: pytest.fail("decoded"))
        async with client(server.address) as (reader, _):
            await until(lambda: server.clients)
            link.say(gga(1))
            assert await reader.readline() == line(gga(1))


async def test_clients_are_capped_and_a_slot_is_freed_while_the_module_is_silent(caplog):
    link = Scripted()
    async with connect(link, profile="nmea") as gnss, gnss.serve(":0", max_clients=1) as server:
        async with client(server.address):
            for _ in range(3):
                async with client(server.address) as (refused, _):
                    assert await refused.read() == b""
        await until(lambda: server._listener.clients[0].hung_up)
        async with client(server.address) as (reader, _):
            await until(lambda: not server._listener.clients[0].hung_up)
            link.say(gga(1))
            assert await reader.readline() == line(gga(1))
    assert len(caplog.records) == 1


@pytest.mark.parametrize("limits", [{}, {"max_unsent": 1 << 30, "stall_s": 0.2}])
async def test_one_that_stops_reading_is_dropped_and_the_others_lose_nothing(
    monkeypatch, caplog, limits
):
    for name, value in limits.items():
        monkeypatch.setattr(Client, name, value)
    link, burst = Scripted(), b"".join(line(gga(n)) for n in range(100))
    async with connect(link, profile="nmea") as gnss, gnss.serve(0) as server:
        with deaf_client(server.address):
            async with client(server.address) as (reader, _):
                await until(lambda: server.clients == 2)
                while server.clients == 2:
                    link.say(burst)
                    assert await reader.readexactly(len(burst)) == burst
                link.say(gga(1))
                assert await reader.readline() == line(gga(1))
    assert "does not read" in caplog.text


async def test_a_client_stays_over_a_reconnection():
    module = Simulator("l89-r2", speed=10)
    async with (
        connect(module, reconnect=True) as gnss,
        gnss.serve(0) as server,
        client(server.address) as (reader, _),
    ):
        await reader.readline()
        states = gnss.link_states()
        module.unplug()
        assert await anext(states) is LinkState.RECONNECTING
        module.plug()
        assert await anext(states) is LinkState.CONNECTED
        module.inject(line("PXYZ,back"))
        await reader.readuntil(line("PXYZ,back"))


async def test_clients_learn_that_the_link_is_gone_for_good():
    link = Scripted()
    async with (
        connect(link, profile="nmea") as gnss,
        gnss.serve(0) as server,
        client(server.address) as (reader, _),
    ):
        await until(lambda: server.clients)
        link.unplug()
        assert await reader.read() == b""


async def test_leaving_closes_the_clients_and_frees_the_port_but_not_the_session():
    async with connect("sim://l89-r2?speed=10") as gnss, contextlib.AsyncExitStack() as stack:
        async with gnss.serve(0) as server:
            reader, _ = await stack.enter_async_context(client(server.address))
            await reader.readline()
            with pytest.raises(LinkError, match=f"127.0.0.1:{server.port}: Address already in use"):
                await stack.enter_async_context(gnss.serve(server.port))
        await reader.read()
        async with gnss.serve(server.port):
            await gnss.wait_for_fix()


@pytest.mark.parametrize(
    ("listen", "address"),
    [
        (10110, ("127.0.0.1", 10110)),
        ("10110", ("127.0.0.1", 10110)),
        (":10110", ("127.0.0.1", 10110)),
        ("localhost:0", ("localhost", 0)),
        ("[::1]:5", ("::1", 5)),
    ],
)
def test_addresses(listen, address):
    assert parse_address(listen) == address


@pytest.mark.parametrize("listen", ["", "localhost", "localhost:", ":65536", "::1", -1, None, True])
def test_bad_addresses(listen):
    with pytest.raises(InputError, match="HOST:PORT"):
        parse_address(listen)


@contextlib.asynccontextmanager
async def serve_command(*arguments):
    command = [sys.executable, "-m", "gnssdrv", "serve", *arguments, "--listen", "0"]
    process = await asyncio.create_subprocess_exec(*command, stderr=asyncio.subprocess.PIPE)
    try:
        host, port = re.search(rb" on (.*):(\d+)", await process.stderr.readline()).groups()
        assert host == b"127.0.0.1"
        yield process, (host.decode(), int(port))
    finally:
        if process.returncode is None:
            process.kill()
        await process.communicate()


async def test_the_subcommand_serves_until_it_is_stopped():
    async with serve_command("sim://l89-r2") as (process, address), client(address) as (reader, _):
        await reader.readuntil(b"GGA,")
        process.send_signal(signal.SIGTERM)
        await reader.read()
        assert (await process.wait(), await process.stderr.read()) == (0, b"")


async def test_the_subcommand_fails_when_a_link_that_it_may_not_reopen_is_lost():
    with Pty() as pty:
        async with serve_command(pty.path, "--profile", "nmea", "--no-reconnect") as (process, _):
            pty.close()
            assert await process.wait() == 3


async def test_a_replay_waits_for_its_first_client_and_gives_it_all(tmp_path):
    (path := tmp_path / "log").write_bytes(b"".join(line(gga(n)) for n in range(8000)))
    async with (
        serve_command(f"replay://{path}") as (process, address),
        client(address) as (reader, _),
    ):
        assert await reader.read() == path.read_bytes()
        assert await process.wait() == 0
