"""`gnssdrv config`, against simulated modules."""

import asyncio
import os
import signal
import sys
import tomllib

import pytest

from gnssdrv.sim import Simulator, serve_pty
from tests.support import ROOT
from tests.support.configuring import writes

pytestmark = pytest.mark.skipif(os.name != "posix", reason="needs a pty")


async def start(*arguments):
    pipe = asyncio.subprocess.PIPE
    command = (sys.executable, "-m", "gnssdrv", "config", *map(str, arguments))
    return await asyncio.create_subprocess_exec(*command, cwd=ROOT, stdout=pipe, stderr=pipe)


async def config(*arguments):
    process = await start(*arguments)
    out, err = await process.communicate()
    assert b"Traceback" not in err
    return process.returncode, out.decode(), err.decode()


@pytest.fixture
def file(tmp_path):
    (path := tmp_path / "module.toml").write_text("elevation_mask_deg = 10\nsbas = true\n")
    return path


@pytest.fixture
async def module():
    sim = Simulator("l89-r2", speed=5)
    async with serve_pty(sim) as path:
        yield sim, ("--profile", "l89-r2", path)


async def test_diff_apply_show(module, file):
    sim, target = module
    plan = "sbas: unchanged\nelevation_mask_deg: 5 -> 10\n  $PAIR072,10\n  $PAIR513\n"
    assert await config("diff", *target, file) == (1, plan, "")
    assert writes(sim) == []
    report = "elevation_mask_deg: verified\nsbas: unchanged\n"
    assert await config("apply", *target, file) == (0, report, "")
    code, shown, _ = await config("show", *target)
    assert (code, tomllib.loads(shown)["elevation_mask_deg"]) == (0, 10)
    file.write_text(shown)
    assert (await config("diff", *target, file))[0] == 0
    assert sim.flash_writes == 1


async def test_a_refusal_exits_1_and_says_what_stands(module, file):
    sim, target = module
    sim.refuse("PAIR513")
    code, out, err = await config("apply", *target, file)
    assert (code, out) == (1, "")
    assert "Not applied: elevation_mask_deg. Nothing was saved." in err


async def test_sigterm_does_not_pass_for_success(module, file):
    sim, target = module
    sim.ignore("PAIR072,10")
    process = await start("apply", *target, file)
    while "PAIR072,10" not in sim.received:
        await asyncio.sleep(0.01)
    process.send_signal(signal.SIGTERM)
    _, err = await process.communicate()
    assert (process.returncode, sim.flash_writes) == (143, 0)
    assert b"Nothing was saved" in err


async def test_a_bad_file_exits_2_before_the_port_is_opened(file, tmp_path):
    assert (await config("apply", tmp_path / "no-port", file))[0] == 3
    file.write_text("baudrat = 9600")
    code, _, err = await config("apply", tmp_path / "no-port", file)
    assert (code, "Did you mean baudrate?" in err) == (2, True)


async def test_output_that_cannot_fit_exits_2(file):
    file.write_text("fix_interval_ms = 100")
    code, _, err = await config("diff", "sim://l89-r2?speed=10", file)
    assert (code, "baudrate = 38400" in err) == (2, True)
