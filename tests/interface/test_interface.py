import subprocess
import sys

import pytest

from tests.interface.describe import PINNED, describe
from tests.support import ROOT


def test_the_public_interface_is_as_pinned():
    """Programs must keep working: a line may gain optional parts, but not lose or change any.

    After an addition, run `python -m tests.interface.describe` and read the diff.
    """
    assert describe() == PINNED.read_text().splitlines()


@pytest.mark.parametrize(
    ("profile", "unwanted"),
    [
        ("nmea", "gnssdrv.pstm gnssdrv.pair gnssdrv.pqtm"),
        ("l89-r2", "gnssdrv.pstm"),
        ("l89", "gnssdrv.pair gnssdrv.pstm.osnma"),
    ],
)
def test_a_profile_loads_only_what_it_needs(profile, unwanted):
    code = f"import sys, gnssdrv; gnssdrv.profiles.get({profile!r}); print(*sys.modules)"
    loaded = set(subprocess.check_output([sys.executable, "-c", code], text=True).split())
    never = {"typer", "rich", "tomlkit", "smbus2", "gnssdrv.sim", "gnssdrv.logs"}
    assert "gnssdrv.nmea" in loaded
    assert loaded & {*never, *unwanted.split()} == set()


TYPED = """
from typing import assert_type
import gnssdrv
from gnssdrv import nmea, pair, pstm

async def main() -> None:
    async with gnssdrv.connect("sim://l89") as gnss:
        assert_type(await gnss.execute(pair.GetFixRate()), pair.FixRate)
        assert_type(await gnss.execute(pair.SetFixRate(interval_ms=500)), gnssdrv.Ack)
        assert_type(await gnss.execute(pstm.DumpAlmanac()), tuple[pstm.Almanac, ...])
        assert_type(await gnss.execute(pstm.GetSerialNumber()), pstm.SerialNumber)
        assert_type(await anext(gnss.subscribe(nmea.GGA)), nmea.GGA)
        assert_type(await anext(gnss.subscribe(nmea.GGA, nmea.RMC)), nmea.GGA | nmea.RMC)
        four = gnss.subscribe(nmea.GGA, nmea.RMC, nmea.GSA, nmea.GSV)
        assert_type(await anext(four), nmea.GGA | nmea.RMC | nmea.GSA | nmea.GSV)
        assert_type(await anext(gnss.fixes()), gnssdrv.Fix)
        assert_type(await gnss.configure(gnssdrv.Config(baudrate=9600)), gnssdrv.ConfigReport)
        pair.SetFixRate(interval=500)  # type: ignore[call-arg]
        pstm.NoSuchCommand()  # type: ignore[attr-defined]
"""


def test_type_checkers_infer_replies():
    command = [sys.executable, "-m", "mypy", "--strict", "--config-file=", "-c", TYPED]
    done = subprocess.run([*command, "--follow-imports=silent"], cwd=ROOT, capture_output=True)
    assert done.returncode == 0, done.stdout.decode()
