import pytest

from gnssdrv.service import _assistance
from gnssdrv.sim import Simulator, serve_pty
from tests.support.assistance import aged
from tests.support.recordings import until
from tests.support.service import reaches, running, write_file

TABLE = '[assistance]\nfile = "new/orbits.txt"'


@pytest.fixture(autouse=True)
def at_once(monkeypatch):
    monkeypatch.setattr(_assistance, "FIRST_SAVE_S", 0)


def sent(module, start):
    return sum(each.startswith(start) for each in module.received)


async def test_orbits_are_saved_while_fixes_go_on_and_loaded_only_after_a_cold_start(tmp_path):
    module = Simulator("teseo-vi", speed=3)
    file = write_file(tmp_path, TABLE, 'profile = "teseo-vi"')
    async with serve_pty(module, link=tmp_path / "gnss"), running(file) as service:
        await reaches(service, "assistance", saves=1)
        assert "$PSTMEPHEM" in (tmp_path / "new/orbits.txt").read_text()
        assert not sent(module, "PSTMGPSSUSPEND")
        module.sky_blocked = True
        await until(lambda: sent(module, "PSTMDUMPEPHEM") == 2)
        module.sky_blocked = False
        await reaches(service, "receiver", fix=True)
        assert not sent(module, "PSTMCLREPHS")
        # The simulator's own rows are the manual's, and far too old to be loaded.
        (tmp_path / "new/orbits.txt").write_text(aged(minutes=5))
        module.power_cycle(backup=False)
        await reaches(service, "assistance", loads=1, saves=1, state="ok")
        assert sent(module, "PSTMEPHEM")


async def test_a_module_that_starts_cold_gets_the_file_of_an_earlier_run(tmp_path):
    module = Simulator("l89", speed=3)
    file = write_file(tmp_path, TABLE + "\ninterval_s = 1", 'profile = "l89"')
    async with serve_pty(module, link=tmp_path / "gnss"):
        async with running(file) as service:
            await reaches(service, "assistance", saves=2, loads=0)
        module.power_cycle(backup=False)
        async with running(file) as service:
            await reaches(service, "assistance", loads=1)
    assert sent(module, "PSTMINITGPS") == 1


async def test_a_module_without_assistance_says_so(tmp_path):
    (file := tmp_path / "gateway.toml").write_text(f'[receiver]\ntarget = "sim://l89-r2"\n{TABLE}')
    async with running(file) as service:
        assert "l89-r2" in (await reaches(service, "assistance", state="failing"))["detail"]
