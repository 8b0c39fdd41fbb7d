"""examples/lc29h, installed by pip, against a script that follows owners' reports."""

import asyncio
import subprocess
import sys

import pytest

import gnssdrv
from gnssdrv import CommandRejectedError, UnsupportedCommandError
from tests.support import ROOT
from tests.support.script import Scripted
from tests.support.virtual import virtual_time

EPOCH = (
    "GNRMC,123519.000,A,4807.038000,N,01131.000000,E,0.01,84.40,230325,,,R,V",
    "GNGGA,123519.000,4807.038000,N,01131.000000,E,4,31,0.50,545.400,M,46.900,M,1.0,0000",
)
ANSWERS = {
    "PQTMVERNO": ["PQTMVERNO,LC29HDANR11A03S_RSA,2024/03/19,14:55:55"],
    "PAIR432,-1": ["PAIR001,432,0"],
    "PAIR433": ["PAIR001,433,0", "PAIR433,1"],
    "PAIR434,1": ["PAIR001,434,0"],
    "PAIR435": ["PAIR001,435,0", "PAIR435,1"],
    "PAIR436,0": ["PAIR001,436,0"],
    "PAIR437": ["PAIR001,437,0", "PAIR437,0"],
    "PQTMCFGRCVRMODE,W,1": ["PQTMCFGRCVRMODE,OK"],
    "PQTMCFGRCVRMODE,W,9": ["PQTMCFGRCVRMODE,ERROR,1"],
    "PQTMCFGRCVRMODE,R": ["PQTMCFGRCVRMODE,OK,1"],
    "PQTMSAVEPAR": ["PQTMSAVEPAR,OK"],
    "PAIR004": ["PAIR001,004,0"],
}


@pytest.fixture
def installed(tmp_path, monkeypatch):
    pip = sys.executable, "-m", "pip", "install", "--quiet", "--no-deps", "--target", tmp_path
    subprocess.run([*pip, ROOT / "examples" / "lc29h"], check=True)
    monkeypatch.syspath_prepend(tmp_path)
    yield
    sys.modules.pop("gnssdrv_lc29h", None)


@pytest.mark.timeout(400)
@virtual_time
async def test_it_detects_and_drives_the_module(installed):
    module = Scripted(lambda body: ANSWERS.get(body, []))
    for second in range(60):
        module.say(second + 0.1, *(each.replace("123519", f"1235{second:02}") for each in EPOCH))
    async with gnssdrv.connect(module, baudrate=115200) as gnss, asyncio.timeout(50):
        assert (gnss.profile.name, gnss.profile.baudrate) == ("lc29h", 115200)
        assert gnss.firmware == "LC29HDANR11A03S_RSA"
        assert (await gnss.wait_for_fix()).latitude == pytest.approx(48.1173)

        lc29h = sys.modules["gnssdrv_lc29h"]
        module.bodies.clear()
        for command in (
            lc29h.SetRtcmOutput(mode="off"),
            lc29h.SetStationOutput(enabled=True),
            lc29h.SetEphemerisOutput(enabled=False),
            lc29h.SetReceiverMode(mode=1),
            lc29h.SaveParameters(),
        ):
            assert (await gnss.execute(command)).confirmed
        sent = "PAIR432,-1 PAIR434,1 PAIR436,0 PQTMCFGRCVRMODE,W,1 PQTMSAVEPAR"
        assert module.bodies == sent.split()
        assert (await gnss.execute("PAIR433")).mode == "msm7"
        assert (await gnss.execute("PAIR435")).enabled is True
        assert (await gnss.execute("PAIR437")).enabled is False
        assert (await gnss.execute("PQTMCFGRCVRMODE,R")).mode == 1
        with pytest.raises(CommandRejectedError, match="a parameter is wrong"):
            await gnss.execute("PQTMCFGRCVRMODE,W,9")
        for lacking in "PAIR050,100", "PAIR058,15", "PAIR066,1,0,0,0,0,0", "PAIR400,1":
            with pytest.raises(UnsupportedCommandError):
                await gnss.execute(lacking)
        assert (await gnss.restart("hot")).confirmed
