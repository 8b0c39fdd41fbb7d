"""A refusal, silence, a cancellation and a lost link, at every command in turn."""

import asyncio
import contextlib

import pytest

import gnssdrv
from gnssdrv import CommandRejectedError, CommandTimeoutError, LinkError
from tests.support.configuring import EXAMPLE, bench, is_query, writes
from tests.support.virtual import virtual_time

SAVES = ("PSTMSAVEPAR", "PAIR513")
DONE = {"unchanged", "verified", "unreadable", "until_reset", "awaiting_power_cycle"}
JOBS = {
    "l26-t": {**EXAMPLE, "pps": {"delay_ns": 25}},
    "l26-p": {"baudrate": 921600, "sentences": ["RMC", "GGA"]},
    "l89": {**EXAMPLE, "baudrate": 460800},
    "l89-r2": {**EXAMPLE, "constellations": ["gps"]},
    "skg121": {
        "baudrate": 115200,
        "nmea_port": 1,
        "sentences": ["GGA"],
        "antenna": {"path": "auto"},
    },
    "teseo-vi": {"enable_sentences": ["DTM"], "disable_sentences": ["GBS"], "min_cn0_dbhz": 20},
}
every_module = pytest.mark.parametrize("name", JOBS)


async def steps(name):
    """Each command of a clean run, with how many equal ones go before it."""
    async with bench(name) as (sim, gnss):
        await gnss.configure(JOBS[name])
    lines = sim.received
    return [(at, line, lines[:at].count(line)) for at, line in enumerate(lines)]


def when_heard(sim, count, action):
    """Act as the module hears its command number `count`, before the host has the reply."""

    class Heard(list):
        def append(self, line):
            super().append(line)
            if len(self) == count + 1:
                action()

    sim.received = Heard()


async def assert_works(sim, gnss):
    assert gnss.baudrate == sim.baudrate
    await gnss.wait_for_fix(timeout=60)


async def assert_truthful(sim, gnss, before, error):
    """What the report calls not applied reads as it did, and the message names every key."""
    assert error.report.saved in (None, bool(sim.flash_writes))
    assert all(key in str(error) for key in error.report) or "Nothing was changed" in str(error)
    now = await gnss.read_config()
    for key, status in error.report.items():
        if status == "not_applied" and "." not in key:
            assert getattr(now, key) == getattr(before, key), key
        if status == "unsaved":
            assert "later save would keep" in str(error)


@every_module
@pytest.mark.parametrize(
    ("fault", "kind"), [("refuse", CommandRejectedError), ("ignore", CommandTimeoutError)]
)
@virtual_time
async def test_a_refusal_or_silence_at_every_step(name, fault, kind):
    for _, line, earlier in await steps(name):
        async with bench(name) as (sim, gnss):
            before = await gnss.read_config()
            sim.received.clear()
            getattr(sim, fault)(line, after=earlier, times=None)
            try:
                report, error = await gnss.configure(JOBS[name]), None
            except (kind, CommandRejectedError) as caught:
                report, error = caught.report, caught
            sim.obey()
            heard = list(sim.received)
            if (is_query(line) and line != "PSTMGETPAR,1101") or line == "PAIR382,1":
                assert error is None, line
                assert set(report.values()) <= DONE
            else:
                # A command that has no reply is caught by reading back.
                silent = line.startswith(("PSTMPPS", "PSTMSETPAR,1130"))
                assert isinstance(error, CommandRejectedError if silent else kind), line
                if not set(SAVES) & set(heard[: heard.index(line)]):
                    assert sim.flash_writes == 0, line
                    assert "PSTMSRR" not in heard
                if line == "PAIR002":
                    assert "engine may still be switched off" in str(error)
                    await gnss.execute("PAIR002")
                await assert_truthful(sim, gnss, before, error)
            await assert_works(sim, gnss)


@every_module
@virtual_time
async def test_a_cancellation_at_every_step(name, caplog):
    all_steps = await steps(name)
    (save_at,) = (at for at, line, _ in all_steps if line in SAVES)
    for at, line, _ in all_steps:
        async with bench(name) as (sim, gnss):
            caplog.clear()
            job = asyncio.create_task(gnss.configure(JOBS[name]))
            when_heard(sim, at, lambda job=job: job.get_loop().call_soon(job.cancel))
            with pytest.raises(asyncio.CancelledError) as caught:
                await job
            await assert_works(sim, gnss)
            assert sim.flash_writes == (at >= save_at), line
            if writes(sim):
                (note,) = caught.value.__notes__
                assert note in caplog.text
                assert ("Nothing was saved" in note) == (at < save_at)


@every_module
@virtual_time
async def test_a_lost_link_at_every_step(name):
    for at, line, _ in (await steps(name))[:-1]:
        async with bench(name, reconnect=True) as (sim, gnss):
            when_heard(sim, at, lambda sim=sim: asyncio.get_running_loop().call_soon(sim.unplug))
            with pytest.raises(LinkError) as caught:
                await gnss.configure(JOBS[name])
            assert caught.value.report.saved in (None, bool(sim.flash_writes)), line
            suspended = "PAIR003" in sim.received
            assert ("PAIR002 was not confirmed" in str(caught.value)) >= suspended
            sim.plug()
            if suspended:
                sim.power_cycle()
            await gnss.wait_for_fix(timeout=90)
            # Whatever was left half done, the same call finishes the job.
            await gnss.configure(JOBS[name])
            sim.power_cycle()
        async with gnssdrv.connect(sim) as gnss:
            saved = await gnss.read_config()
        assert saved.baudrate == JOBS[name].get("baudrate", 3_000_000), line
        if name != "skg121":
            key = "enable_sentences" if name == "teseo-vi" else "sentences"
            assert set(JOBS[name][key]) <= getattr(saved, key), line
            assert "GSA" not in getattr(saved, key)


@virtual_time
async def test_a_write_that_cannot_be_undone_is_reported_now_and_at_the_next_save():
    async with bench("l26-t") as (sim, gnss):
        sim.refuse("PSTMCFGMSGL")
        with pytest.raises(CommandRejectedError, match="A reboot discards") as caught:
            await gnss.configure(EXAMPLE)
        assert writes(sim)[-2:] == ["PSTMCFGCONST,2,2,2,0,0", "PSTMCFGPORT,0,0,1,9600"]
        assert dict(caught.value.report) == dict.fromkeys(EXAMPLE, "not_applied") | {
            "fix_interval_ms": "unsaved",
        }
        plan = await gnss.plan_config({"sentences": ["GGA"]})
        assert "left of fix_interval_ms" in " ".join(plan.notes)


@virtual_time
async def test_a_value_that_reads_back_differently_is_not_saved():
    async with bench("l89-r2") as (sim, gnss):
        sim.ignore("PAIR072")
        when_heard(
            sim, 2, lambda: asyncio.get_running_loop().call_soon(sim.inject, "PAIR001,072,0")
        )
        with pytest.raises(CommandRejectedError, match="reading back shows another value"):
            await gnss.configure({"elevation_mask_deg": 10})
        assert sim.flash_writes == 0


@pytest.mark.parametrize("config", [{"pps": {"mode": "off"}}, {"sentences": ["GGA"]}, None])
@virtual_time
async def test_a_module_that_is_not_heard_is_not_called_configured(config):
    async with gnssdrv.connect("sim://l26-t", baudrate=115200) as gnss:
        with pytest.raises(CommandTimeoutError):
            await (gnss.configure(config) if config else gnss.read_config())


@virtual_time
async def test_a_second_cancellation_does_not_leave_the_engine_off():
    async with bench("l89-r2", baudrate=115200) as (sim, gnss):
        job = asyncio.create_task(gnss.configure({"fix_interval_ms": 200}))
        while not job.done():
            await asyncio.sleep(0.001)
            if "PAIR003" in sim.received:
                job.cancel()
        with contextlib.suppress(asyncio.CancelledError):
            await job
        assert job.cancelled()
        assert writes(sim) == ["PAIR050,200", "PAIR382,1", "PAIR003", "PAIR050,1000", "PAIR002"]
        await assert_works(sim, gnss)
