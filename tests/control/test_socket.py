"""The socket's file, its bounds, and a service or a module that is not there."""

import asyncio
import os
import shutil
import socket
import stat
import subprocess
import sys

import pytest

from gnssdrv import InputError, LinkError, LinkState, connect
from gnssdrv.control.requests import MAX_CALLS, MAX_REQUEST, read_request, write_request
from gnssdrv.control.server import connection
from gnssdrv.control.server.files import on_copy
from gnssdrv.outputs import control_server
from gnssdrv.sim import Simulator
from tests.support.control import bare_client, served, socket_path
from tests.support.leaks import nothing_left
from tests.support.recordings import until
from tests.support.virtual import now, virtual_time


@pytest.fixture
def path():
    with socket_path() as path:
        yield path


def no_module_yet():
    return asyncio.get_running_loop().create_future()


async def enter(manager):
    async with manager:
        pass


async def test_it_has_mode_0660_in_a_new_folder_and_is_removed(path):
    path = path.parent / "run" / "c.sock"
    with nothing_left():
        async with control_server(no_module_yet(), path):
            assert stat.filemode(path.stat().st_mode) == "srw-rw----"
    assert not path.exists()


async def test_a_stale_socket_is_replaced_but_a_live_one_is_not(path):
    with socket.socket(socket.AF_UNIX) as killed:
        killed.bind(str(path))
    async with control_server(no_module_yet(), path):
        with pytest.raises(LinkError, match="another program listens"):
            await enter(control_server(no_module_yet(), path))
        await enter(connect(f"unix://{path}"))
        with pytest.raises(InputError, match=f"Write unix://{path}"):
            await enter(connect(path))


@virtual_time
async def test_a_deleted_socket_is_made_again_and_its_clients_stay():
    async with served("l89") as service, connect(service.url) as before:
        service.path.unlink()
        await until(service.path.is_socket)
        service.path.unlink()
        service.path.write_text("in the way")
        await until(lambda: service.server.status()["state"] == "failing")
        assert "is no socket" in service.server.status()["detail"]
        shutil.rmtree(service.path.parent)
        await until(lambda: service.server.status()["state"] == "ok")
        assert stat.filemode(service.path.stat().st_mode) == "srw-rw----"
        async with connect(service.url) as after:
            assert await after.version() == await before.version()


async def test_the_copy_that_a_killed_service_has_left_is_removed(tmp_path, monkeypatch):
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))
    for name in ("gnssdrv-assistance-old", "gnssdrv-assistance-new", "gnssdrv-mine"):
        (tmp_path / name).mkdir()
        os.utime(tmp_path / name, None if "new" in name else (0, 0))
    await on_copy(lambda _: asyncio.sleep(0), "a.txt", "", 0)
    assert sorted(os.listdir(tmp_path)) == ["gnssdrv-assistance-new", "gnssdrv-mine"]


def test_a_session_on_another_target_imports_none_of_this():
    code = """
import asyncio, sys, gnssdrv
async def main():
    async with gnssdrv.connect("sim://l89") as gnss:
        await gnss.version()
asyncio.run(main())
print(*sys.modules)
"""
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert "gnssdrv.opening.module" in loaded
    ours = ("gnssdrv.control.client", "gnssdrv.outputs")
    assert [name for name in loaded if name.startswith(ours)] == []


async def test_another_programs_datagram_socket_is_left_alone(path):
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as other:
        other.bind(str(path))
        with pytest.raises(LinkError, match="another program listens"):
            await enter(control_server(no_module_yet(), path))
        assert path.is_socket()


async def test_what_is_no_socket_is_left_alone(path):
    path.write_text("notes")
    (link := path.with_name("link")).symlink_to(path)
    with nothing_left():
        for each in (path, link, path.parent):
            with pytest.raises(InputError, match="is no socket"):
                await enter(control_server(no_module_yet(), each))
        with pytest.raises(InputError, match="at most 100 bytes"):
            await enter(control_server(no_module_yet(), path.with_name("x" * 200)))
    assert link.read_text() == "notes"


async def test_bad_socket_paths_are_explained(path):
    with nothing_left():
        with pytest.raises(LinkError, match="Check that the service runs"):
            await enter(connect(f"unix://{path}"))
        for url in ("unix://", f"unix://{path}{'x' * 200}"):
            with pytest.raises(InputError):
                await enter(connect(url))


@pytest.mark.parametrize("greeting", [b"", b"hello\n", b"[1]\n", b'{"control": 99}\n'])
@virtual_time
async def test_a_socket_of_something_else_is_an_error_and_no_hang(path, greeting):
    async def greet(reader, writer):
        writer.write(greeting)
        await reader.read()
        writer.close()

    async with await asyncio.start_unix_server(greet, path):
        with pytest.raises((LinkError, InputError), match=r"control|nothing came for 10 s"):
            await enter(connect(f"unix://{path}"))
        await asyncio.sleep(1)


@virtual_time
async def test_clients_are_capped():
    async with served("l89", max_clients=1) as service:
        async with connect(service.url):
            with pytest.raises(LinkError, match="1 clients are connected, the most allowed"):
                await enter(connect(service.url))
        await until(lambda: service.server.status()["clients"] == 0)
        await enter(connect(service.url))
        assert service.server.status()["turned_away"] == 1


@pytest.mark.parametrize(
    "request_",
    [
        b"$PSTMSRR*49\r\n",
        b"x" * (MAX_REQUEST + 1),
        b"[" * 100_000 + b"\n",
        b'{"id": 1, "call": "serve"}\n',
        b'{"id": 1, "call": "configure", "config": "a.toml", "force": 0, "already_saved": null}\n',
    ],
    ids=["nmea", "long", "deep", "unlisted", "file"],
)
@virtual_time
async def test_a_bad_request_ends_that_client_alone(request_):
    async with served("l89") as service, connect(service.url) as gnss:
        async with bare_client(service.path) as bad:
            bad.writer.write(request_)
            assert (await bad.next_with("refused"))["refused"]
        await until(lambda: service.server.status()["clients"] == 1)
        assert service.module.received == []
        await gnss.version()


@pytest.mark.parametrize(
    "line",
    [
        b"\xff",
        b'{"id": true, "call": "status"}',
        b'{"id": 1, "call": ["status"]}',
        b'{"id": 1, "call": "status", "more": 1}',
        b'{"id": 1, "call": "send_raw", "text": 5}',
        b'{"id": 1, "call": "send_raw", "text": {"$hex": 5}}',
    ],
)
def test_the_reader_refuses_what_is_no_request(line):
    with pytest.raises(InputError):
        read_request(line)


def test_a_request_that_is_too_long_is_not_sent():
    with pytest.raises(InputError, match="fit a request"):
        write_request(1, "send_raw", {"text": "x" * MAX_REQUEST})


@virtual_time
async def test_one_clients_calls_are_capped():
    lock = asyncio.Lock()
    async with served("l89", lock=lock) as service, lock, bare_client(service.path) as greedy:
        for id in range(MAX_CALLS + 1):
            greedy.call(id, "read_config")
        assert (await greedy.next_with("error"))["id"] == MAX_CALLS


@virtual_time
async def test_a_client_that_does_not_read_is_dropped(monkeypatch):
    monkeypatch.setattr(connection.Client, "max_unsent", 1000)
    async with served("l89") as service, connect(service.url) as gnss:
        with socket.socket(socket.AF_UNIX) as deaf:
            deaf.connect(str(service.path))
            while not service.server.status()["dropped"]:
                await gnss.wait_for_fix()
        assert service.server.status()["clients"] == 1


@pytest.mark.parametrize("named", [None, "l89-r2"])
@virtual_time
async def test_a_client_may_come_before_the_module(path, named):
    future, url = no_module_yet(), f"unix://{path}"
    status = {"receiver": {"state": "failing", "detail": "Cannot open /dev/gnss."}}
    async with (
        control_server(future, path, status=lambda: status, profile=named),
        connect(url) as early,
    ):
        assert (early.profile.name, early.link_state) == (named or "nmea", LinkState.RECONNECTING)
        for call in (early.execute("PAIR051"), early.version(), early.read_config()):
            with pytest.raises(LinkError, match=r"has no module now\. Cannot open /dev/gnss"):
                await call
        waiting = asyncio.create_task(enter(connect(url, wait=True)))
        await asyncio.sleep(30)
        assert not waiting.done()
        async with connect(Simulator("l89-r2")) as gnss:
            future.set_result(gnss)
            await early.wait_for_fix()
            assert (await early.execute("PAIR051")).interval_ms == 1000
            await waiting


@virtual_time
async def test_a_client_follows_an_unplug():
    back = asyncio.Event()

    async def on_reconnect(gnss):
        await gnss.version()
        back.set()

    async with served("l89") as service, connect(service.url, on_reconnect=on_reconnect) as gnss:
        states = gnss.link_states()
        service.module.unplug()
        assert await anext(states) is LinkState.RECONNECTING
        with pytest.raises(LinkError, match="has no module now"):
            await gnss.reboot()
        await asyncio.sleep(60)
        service.module.plug()
        assert await anext(states) is LinkState.CONNECTED
        await back.wait()


@virtual_time
async def test_a_restart_of_the_service_fails_what_is_under_way_and_is_followed(path):
    module, url = Simulator("l89"), f"unix://{path}"
    async with connect(module) as own:
        first = control_server(own, path)
        await first.__aenter__()
        async with connect(url, reconnect=True) as lasting, connect(url) as plain:
            module.ignore(times=None)
            command = asyncio.create_task(plain.version())
            await until(lambda: module.received)
            began = now()
            await first.__aexit__(None, None, None)
            for call in (command, plain.ended()):
                with pytest.raises(LinkError, match="service has stopped"):
                    await call
            assert now() - began < 1
            module.obey()
            async with control_server(own, path):
                await lasting.wait_for_fix()
                assert await lasting.version()
