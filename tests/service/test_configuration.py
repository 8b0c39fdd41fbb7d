import asyncio
import json
import logging

import pytest

from gnssdrv import CommandTimeoutError, Receiver, connect
from gnssdrv._util.backoff import Backoff
from gnssdrv.procedures.config import apply
from gnssdrv.service import _configuration
from gnssdrv.service.log import logging_to_stderr
from gnssdrv.sim import Simulator, serve_pty
from tests.support.recordings import until
from tests.support.service import reaches, running, write_file

# An SKG121 can read nothing back. Its sentences are saved, and its pulse lasts until a reset.
SKG121 = '[config]\nsentences = ["RMC", "GGA"]\n[config.pps]\nwidth_ms = 200'


@pytest.fixture
async def module(tmp_path):
    module = Simulator("skg121", speed=10)
    async with serve_pty(module, link=tmp_path / "gnss"):
        yield module


@pytest.fixture
def file(tmp_path):
    return write_file(tmp_path, SKG121, 'profile = "skg121"')


def pulse_settings(module):
    return sum(each.startswith("PSTMPPS,2") for each in module.received)


async def test_it_is_applied_after_each_start_reconnection_and_reboot_and_saved_once(module, file):
    async with running(file) as service:
        await reaches(service, "config", applied=1, flash_saves=1, state="ok")
        module.unplug()
        module.plug()
        await reaches(service, "config", applied=2)
    async with running(file) as service:
        await reaches(service, "config", applied=1, flash_saves=0)
        await reaches(service, "receiver", fix=True)
        module.power_cycle()
        await reaches(service, "config", applied=2)
    assert (module.flash_writes, pulse_settings(module)) == (1, 4)
    file.write_text(file.read_text().replace('"GGA"', '"GGA", "GSA"'))
    async with running(file) as service:
        await reaches(service, "config", applied=1)
    assert module.flash_writes == 2


async def test_a_fix_that_comes_and_goes_is_no_reason_to_keep_applying(module, file):
    async with running(file) as service:
        await reaches(service, "config", applied=1)
        for _ in range(4):
            await reaches(service, "receiver", fix=True)
            module.sky_blocked = True
            await reaches(service, "receiver", fix=False)
            module.sky_blocked = False
        await reaches(service, "config", applied=3)  # once for a loss, and once for a return
    assert (module.flash_writes, pulse_settings(module)) == (1, 3)


async def test_a_factory_reset_through_the_control_socket(tmp_path):
    module = Simulator("l89-r2", speed=10)
    tables = '[control]\nsocket = "c"\n[config]\nelevation_mask_deg = 10'
    file = write_file(tmp_path, tables, 'profile = "l89-r2"')
    async with serve_pty(module, link=tmp_path / "gnss"), running(file) as service:
        await reaches(service, "config", applied=1)
        async with connect(f"unix://{tmp_path}/c") as gnss:
            await gnss.factory_reset()
            await reaches(service, "config", applied=2, flash_saves=2)
            assert (await gnss.read_config()).elevation_mask_deg == 10


async def test_a_reboot_that_the_module_announces(tmp_path):
    module = Simulator("l89-r2", speed=10)
    file = write_file(tmp_path, "[config]\nelevation_mask_deg = 10", 'profile = "l89-r2"')
    async with serve_pty(module, link=tmp_path / "gnss"), running(file) as service:
        await reaches(service, "config", applied=1)
        module.power_cycle()
        await reaches(service, "config", applied=2, flash_saves=1)


async def test_a_stop_just_after_the_save_does_not_cost_another(module, file):
    async with running(file):
        await until(lambda: module.flash_writes)
    async with running(file) as service:
        await reaches(service, "config", applied=1)
    assert module.flash_writes == 1


async def test_a_save_is_on_disk_before_the_module_is_back(module, file, tmp_path, monkeypatch):
    """A kill in those seconds runs no clean-up."""
    is_back, follow = asyncio.Event(), apply.follow.follow

    async def slowly(*arguments):
        await is_back.wait()
        await follow(*arguments)

    monkeypatch.setattr(apply.follow, "follow", slowly)
    async with running(file):
        try:
            await until(lambda: module.flash_writes)
            (state,) = (tmp_path / "state").glob("saved-*.json")
            await until(lambda: json.loads(state.read_text())["config"])
        finally:
            is_back.set()


async def test_what_a_failing_job_logs_is_logged_once(module, file, monkeypatch, capfd):
    attempts = []

    async def failing(*_, **__):
        attempts.append(logging.getLogger("gnssdrv").warning("A query is unanswered."))
        raise CommandTimeoutError("No answer.")

    monkeypatch.setattr(Receiver, "configure", failing)
    monkeypatch.setattr(_configuration, "Backoff", lambda *_: Backoff(0, 0))
    logger = logging.getLogger("gnssdrv")
    monkeypatch.setattr(logger, "level", logging.INFO)
    with logging_to_stderr():
        async with running(file):
            await until(lambda: len(attempts) > 3)
    log = capfd.readouterr().err
    assert (log.count("A query is unanswered."), log.count("No answer.")) == (1, 1)


async def test_a_module_that_was_not_recognised_has_to_be_named(module, tmp_path):
    async with running(write_file(tmp_path, SKG121, "baudrate = 9600")) as service:
        assert "[receiver]" in (await reaches(service, "config", state="failing"))["detail"]


async def test_a_damaged_state_file_costs_one_save(module, file, tmp_path):
    for _ in range(2):
        async with running(file) as service:
            await reaches(service, "config", applied=1, flash_saves=1)
        (state,) = (tmp_path / "state").iterdir()
        assert set(json.loads(state.read_text())["config"]["sentences"]) == {"RMC", "GGA"}
        state.write_text('{"config": [')


async def test_saves_that_never_end_well_are_bounded_across_restarts(module, file, monkeypatch):
    monkeypatch.setattr(_configuration, "Backoff", lambda *_: Backoff(0, 0))
    module.refuse("PSTMSAVEPAR", times=None)
    for _ in range(2):
        async with running(file) as service:
            await until(lambda: "waits for 60 s" in (service.status()["config"]["detail"] or ""))
    assert module.received.count("PSTMSAVEPAR") == 3


async def test_a_save_is_counted_before_the_module_gets_it(module, file, tmp_path, monkeypatch):
    """The save itself may be what takes the host down, as on a weak supply."""
    counts, screen = [], module._module.screen

    def noting_the_count(line):
        if line.body == "PSTMSAVEPAR":
            (state,) = (tmp_path / "state").iterdir()
            counts.append(json.loads(state.read_text())["unproven_saves"])
        return screen(line)

    monkeypatch.setattr(module._module, "screen", noting_the_count)
    for _ in range(2):
        async with running(file) as service:
            await reaches(service, "config", applied=1)
    assert counts == [1]


async def test_saves_slow_down_if_the_module_keeps_losing_them(tmp_path):
    file = write_file(tmp_path, "[config]\nelevation_mask_deg = 10", 'profile = "l89-r2"')
    writes = []
    for _ in range(6):
        module = Simulator("l89-r2", speed=10)
        async with serve_pty(module, link=tmp_path / "gnss"), running(file) as service:
            await until(lambda: service.status()["config"]["state"] != "waiting")
        writes.append(module.flash_writes)
    assert writes == [1, 1, 1, 1, 0, 0]


async def test_what_can_be_read_back_needs_no_state_file(tmp_path, caplog):
    (tmp_path / "state").write_text("in the way")
    module = Simulator("l89-r2", speed=10)
    file = write_file(tmp_path, "[config]\nelevation_mask_deg = 10", 'profile = "l89-r2"')
    async with serve_pty(module, link=tmp_path / "gnss"):
        for _ in range(2):
            async with running(file) as service:
                await reaches(service, "config", applied=1, state="ok")
    assert module.flash_writes == 1 and "state_folder" in caplog.text


async def test_nothing_is_saved_while_the_state_file_is_unwritable(module, file, tmp_path, caplog):
    (tmp_path / "state").write_text("in the way")
    async with running(file) as service:
        assert "state_folder" in (await reaches(service, "config", state="failing"))["detail"]
        assert module.flash_writes == 0 and caplog.text.count("state_folder") == 1
        (tmp_path / "state").unlink()
        await reaches(service, "config", state="ok")


async def test_a_setting_that_the_module_lacks_stops_nothing_else(module, tmp_path, caplog):
    file = write_file(tmp_path, "[config]\nelevation_mask_deg = 10", 'profile = "skg121"')
    async with running(file) as service:
        assert "cannot be set" in (await reaches(service, "config", state="failing"))["detail"]
        await reaches(service, "receiver", fix=True)
    assert len([each for each in caplog.records if each.levelname == "WARNING"]) == 1


@pytest.mark.parametrize("name", ["l89", "l89-r2"])
async def test_a_changed_baud_rate_is_found_again(tmp_path, name):
    module = Simulator(name, speed=10)
    receiver = f'profile = "{name}"\nbaudrate = "auto"'
    file = write_file(tmp_path, "[config]\nbaudrate = 115200", receiver)
    async with serve_pty(module, link=tmp_path / "gnss") as port:
        for start in range(3):
            async with running(file) as service:
                await reaches(service, "config", applied=1)
                await reaches(service, "receiver", fix=True)
            if start == 1:  # An L89 R2.0 takes the rate up only now.
                module.power_cycle()
        async with connect(port, profile=name, baudrate=115200) as gnss:
            await gnss.wait_for_fix()
    assert module.flash_writes == 1


async def test_a_rate_that_comes_with_a_power_cycle_is_followed_while_it_runs(tmp_path):
    module = Simulator("l89-r2", speed=10)
    receiver = 'profile = "l89-r2"\nbaudrate = "auto"\nsilence_timeout = 1'
    file = write_file(tmp_path, "[config]\nbaudrate = 115200", receiver)
    async with serve_pty(module, link=tmp_path / "gnss"), running(file) as service:
        await reaches(service, "config", applied=1)
        module.power_cycle()
        await reaches(service, "receiver", baudrate=115200, fix=True)
        await reaches(service, "config", state="ok", flash_saves=1)


async def test_a_clients_save_and_reset_are_noticed(module, tmp_path):
    file = write_file(tmp_path, f'[control]\nsocket = "c"\n{SKG121}', 'profile = "skg121"')
    async with running(file) as service:
        await reaches(service, "config", applied=1, flash_saves=1)
        async with connect(f"unix://{tmp_path}/c") as gnss:
            await gnss.configure({"sentences": ["RMC", "GGA", "GSA"]})
        await reaches(service, "config", applied=2, flash_saves=2)
        async with connect(f"unix://{tmp_path}/c") as gnss, gnss.subscribe() as messages:
            assert {(await anext(messages)).type for _ in range(12)} == {"RMC", "GGA"}
