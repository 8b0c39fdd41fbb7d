"""What the service's log tells, and at which priority."""

import asyncio
import errno
import os
import socket
from pathlib import Path
from types import SimpleNamespace

import pytest

from gnssdrv import connect
from gnssdrv.service import _assistance
from gnssdrv.sim import Simulator, serve_pty
from tests.support.cli import COMMAND
from tests.support.gateway import started
from tests.support.recordings import until
from tests.support.service import reaches, running, write_file
from tests.support.virtual import virtual_time


async def test_each_change_of_health_and_fix_and_each_reboot_is_one_line(tmp_path, caplog):
    async def next_is(level, text):
        await until(lambda: text in caplog.text)
        assert [each.levelname for each in caplog.records if text in each.message] == [level]
        caplog.clear()

    caplog.set_level("INFO", "gnssdrv")
    module = Simulator("l89-r2", speed=10)
    module.antenna = "open"
    async with serve_pty(module, link=tmp_path / "gnss"), running(write_file(tmp_path)) as service:
        await reaches(service, "receiver", fix=True)
        await until(lambda: "fix: Acquired." in caplog.text)
        await next_is("WARNING", 'antenna: The module reports "open".')
        module.antenna = "normal"
        await next_is("INFO", 'antenna: The module reports "normal".')
        module.sky_blocked = True
        await next_is("WARNING", "fix: Lost.")
        module.sky_blocked = False
        await next_is("INFO", "fix: Acquired.")
        module.power_cycle()
        await next_is("WARNING", "rebooted by itself")


@pytest.mark.parametrize("profile", [None, "l89-r2"])
@virtual_time
async def test_a_dead_module_is_logged_once_and_so_is_its_return(caplog, profile):
    caplog.set_level("INFO", "gnssdrv")
    module = Simulator("l89-r2")
    async with connect(module, profile=profile, reconnect=True) as gnss:
        await gnss.wait_for_fix()
        module.powered = False
        await asyncio.sleep(600)
        # A search that finds nothing is a second reason.
        assert 1 <= len(caplog.records) <= 2 and "No sentence" in caplog.messages[0]
        caplog.clear()
        module.powered = True
        await asyncio.sleep(120)
        assert len(caplog.records) == 1 and "Reconnected" in caplog.text


@virtual_time
async def test_a_module_that_only_answers_is_logged_once_and_so_is_its_return(caplog, monkeypatch):
    caplog.set_level("INFO", "gnssdrv")
    async with connect(Simulator("l89-r2"), reconnect=True) as gnss:
        await gnss.wait_for_fix()
        with monkeypatch.context() as patch:
            patch.setattr("gnssdrv.sim.core.talker.PeriodicTalker.send", lambda *_: None)
            await asyncio.sleep(300)
        await asyncio.sleep(10)
    assert [each.levelname for each in caplog.records] == ["WARNING", "INFO"]
    assert "sends nothing" in caplog.messages[0] and "again" in caplog.messages[1]


@pytest.mark.parametrize("is_journal", [True, False])
async def test_lines_have_priorities_only_for_the_journal(tmp_path, is_journal):
    async def lines_of(file, count):
        ours, theirs = socket.socketpair()
        reader, writer = await asyncio.open_unix_connection(sock=ours)
        stream = os.fstat(theirs.fileno())
        name = f"{stream.st_dev}:{stream.st_ino + (not is_journal)}"
        with theirs:
            async with started(*COMMAND, "run", file, stderr=theirs, JOURNAL_STREAM=name):
                lines = [(await reader.readline()).decode() for _ in range(count)]
        writer.close()
        return lines

    lines = await lines_of(write_file(tmp_path), 2) + await lines_of(tmp_path / "absent.toml", 1)
    starts = ["<6>gnssdrv ", "<4>receiver: ", "<3>gnssdrv: Cannot read"]
    for line, start in zip(lines, starts, strict=True):
        assert line.startswith(start if is_journal else start[3:])


@pytest.mark.parametrize("folder", ["", "new/"])
async def test_a_read_only_file_system_names_the_units_setting(tmp_path, monkeypatch, folder):
    def mkdir(path, **_):
        if not path.is_dir():
            raise OSError(errno.EROFS, os.strerror(errno.EROFS))

    (file := tmp_path / "gateway.toml").write_text(
        f'[receiver]\ntarget = "sim://l26-t?speed=10"\n[assistance]\nfile = "{folder}orbits.txt"'
    )
    monkeypatch.setattr(_assistance, "FIRST_SAVE_S", 0)
    monkeypatch.setattr(Path, "mkdir", mkdir)
    monkeypatch.setattr(os, "access", lambda *_: False)
    monkeypatch.setattr(os, "statvfs", lambda _: SimpleNamespace(f_flag=os.ST_RDONLY))
    async with running(file) as service:
        assert "ReadWritePaths" in (await reaches(service, "assistance", state="failing"))["detail"]
