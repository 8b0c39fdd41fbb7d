import asyncio
import contextlib
import re

import pytest

import gnssdrv
from gnssdrv import LinkError
from gnssdrv.protocol.framer import Framer
from gnssdrv.sim import Faults, Simulator
from tests.support import line
from tests.support.listening import hear
from tests.support.virtual import now, virtual_time

SAVE, SAVED = line("PSTMSAVEPAR"), line("PSTMSAVEPAROK")


@contextlib.asynccontextmanager
async def faulty(*, quiet=False, seed=0, **faults):
    simulator = Simulator("l89", seed=seed, faults=Faults(**faults))
    for kind in simulator.profile.default_sentences * quiet:
        simulator.disable(kind)
    async with simulator.open() as link:
        yield simulator, link


@virtual_time
async def test_a_dropped_reply_was_carried_out_all_the_same():
    async with faulty(quiet=True, drop_reply=1) as (simulator, link):
        await link.send(SAVE)
        assert await hear(link, 5) == b""
        assert simulator.flash_writes == 1


@virtual_time
async def test_a_doubled_reply_has_one_echo():
    async with faulty(quiet=True, double_reply=1) as (_, link):
        await link.send(SAVE)
        assert await hear(link, 1) == SAVED + SAVED + SAVE


@virtual_time
async def test_a_delayed_reply_holds_up_later_replies_but_no_sentences():
    async with faulty(delay_reply=1, delay_s=2, jitter_s=0.5) as (simulator, link):
        await link.send(SAVE)
        early = await hear(link, 1)
        simulator.faults.delay_reply = 0
        await link.send(line("PSTMRESTOREPAR"))
        early += await hear(link, 0.99)
        assert early.count(b"GGA") == 2 and b"PAR" not in early
        assert re.findall(rb"\w+OK", await hear(link, 0.52)) == [
            b"PSTMSAVEPAROK",
            b"PSTMRESTOREPAROK",
        ]


@virtual_time
async def test_the_seed_decides_which_replies_are_lost():
    async def fates(seed):
        async with faulty(quiet=True, seed=seed, drop_reply=0.5) as (_, link):
            return [await link.send(SAVE) or bool(await hear(link, 0.1)) for _ in range(30)]

    assert await fates(1) == await fates(1) != await fates(2)


@pytest.mark.parametrize(
    ("faults", "sign"),
    [
        ({"flip_bit": 0.3}, "bad_checksums"),
        ({"noise": 0.5}, "discarded_bytes"),
        ({"cut_line": 0.3}, "discarded_bytes"),
        ({"flip_bit": 0.2, "noise": 0.5, "cut_line": 0.2, "chunk_size": 7}, "bad_checksums"),
    ],
)
@virtual_time
async def test_damage_spares_exactly_the_sentences_that_are_reported_intact(faults, sign):
    intact, framer = [], Framer()
    async with faulty(**faults) as (simulator, link):
        simulator.runner.on_sent = intact.append
        found = framer.feed(await hear(link, 20.9))
    assert [f"{raw}\r\n".encode() for raw, *_ in found] == intact
    assert len(intact) > 100 and getattr(framer.counts, sign) > 20


@virtual_time
async def test_a_wrong_baud_rate_garbles_both_ways():
    async with faulty(wrong_baudrate=True) as (simulator, link):
        await link.send(SAVE)
        heard = await hear(link, 5)
    assert len(heard) > 1000 and Framer().feed(heard) == [] and simulator.received == []


@virtual_time
async def test_deafness_after_a_reset_ends():
    async with faulty(deaf_after_reset_s=3) as (simulator, link):
        simulator.power_cycle()
        assert b"GGA" in await hear(link, 3)
        await link.send(SAVE)
        assert SAVED not in await hear(link, 1)
        await link.send(SAVE)
        assert SAVED in await hear(link, 1)


@virtual_time
async def test_a_spontaneous_reboot_loses_unsaved_settings():
    simulator = Simulator("l89-r2")
    async with gnssdrv.connect(simulator) as gnss, gnss.subscribe("PQTMVER") as banners:
        await gnss.execute("PAIR050,500")
        simulator.faults = Faults(reboot_every_s=5)
        await asyncio.wait_for(anext(banners), 100)
        simulator.faults = None
        assert (await gnss.execute("PAIR051")).interval_ms == 1000


@virtual_time
async def test_a_stalled_write_waits_and_a_withdrawn_one_never_arrives():
    simulator = Simulator("l89-r2", faults=Faults(stall_writes=True))
    async with gnssdrv.connect(simulator) as gnss:
        with pytest.raises(gnssdrv.CommandTimeoutError, match="could not be written"):
            await gnss.execute("PAIR050,500")
        asyncio.get_running_loop().call_later(1, setattr, simulator.faults, "stall_writes", False)
        await gnss.version()
    assert simulator.received == ["PQTMVERNO"]


@virtual_time
async def test_a_spontaneous_unplug_lasts_as_long_as_asked():
    async with faulty(unplug_every_s=2, unplugged_s=5) as (simulator, link):
        with pytest.raises(LinkError, match="was unplugged"):
            await hear(link, 100)
        await asyncio.sleep(4.9)
        with pytest.raises(LinkError, match="is unplugged"):
            simulator.open()
        await asyncio.sleep(0.2)
        await simulator.open().aclose()


@virtual_time
async def test_latency_and_chunks():
    async with faulty(quiet=True, latency_s=0.5, chunk_size=1) as (_, link):
        pieces = []
        link.deliver_to(lambda data: pieces.append((data, now())))
        await link.send(SAVE)
        await asyncio.sleep(1)
    assert [data for data, _ in pieces] == [bytes([byte]) for byte in SAVED + SAVE]
    assert pieces[0][1] == pytest.approx(0.5)


@virtual_time
async def test_paced_output_is_held_to_the_baud_rate_and_replies_still_come():
    async with faulty(paced=True) as (simulator, link):
        for kind in ("GNS", "GST", "GBS", "ZDA", "DTM", "RLM"):
            simulator.enable(kind)
        assert len(await hear(link, 60)) == pytest.approx(60 * 960, rel=0.01)
        await link.send(SAVE)
        assert SAVED in await hear(link, 5)


@pytest.mark.parametrize(("load", "share"), [(0.8, 0.8), (0.95, 0.95), (1.5, 1)])
@virtual_time
async def test_epochs_are_padded_to_the_line_load(load, share):
    async with faulty(quiet=True, line_load=load) as (_, link):
        assert len(await hear(link, 60)) == pytest.approx(60 * 960 * share, rel=0.02)


@pytest.mark.parametrize("size", [512, 2048, 8192])
@virtual_time
async def test_on_a_full_line_a_reply_waits_behind_the_transmit_buffer(size):
    async with faulty(line_load=2, transmit_buffer=size) as (_, link):
        await hear(link, 20.3)
        await link.send(SAVE)
        ahead = (await hear(link, 10)).index(SAVED)
    assert size - 960 < ahead < size + 160


@virtual_time
async def test_a_sentence_loses_exactly_one_byte_and_often_its_star():
    async with faulty() as (_, link):
        whole = (await hear(link, 5)).splitlines()
    async with faulty(lose_byte=1) as (_, link):
        short = (await hear(link, 5)).splitlines()
    assert [len(each) - 1 for each in whole] == [len(each) for each in short]
    assert 0.1 < sum(b"*" not in each for each in short) / len(short) < 0.5
    async with faulty(drop_line=0.5) as (_, link):
        assert 0.3 < len((await hear(link, 5)).splitlines()) / len(whole) < 0.7


@virtual_time
async def test_a_command_is_lost_or_loses_a_byte():
    async with faulty(drop_command=0.5) as (simulator, link):
        await link.send(SAVE * 100)
        assert 30 < simulator.flash_writes < 70
    async with faulty(lose_command_byte=1) as (simulator, link):
        await link.send(SAVE * 100)
        # Only a line that has lost its star gets past the checksum.
        assert set(simulator.received) == {"PSTMSAVEPAR58"}


@pytest.mark.parametrize(("fault", "rows"), [("lose_row", 8), ("add_row", 10)])
@virtual_time
async def test_rows_are_lost_or_added(fault, rows):
    async with Simulator("l89-r2", faults=Faults(**{fault: 1})).open() as link:
        await link.send(line("PAIR063,-1") + line("PAIR051"))
        heard = await hear(link, 0.01)
    assert len(set(re.findall(rb"PAIR063,\d", heard))) == rows
    assert line("PAIR001,063,0") in heard and heard.count(b"PAIR051") == 1


@pytest.mark.parametrize(("refuses", "result"), [(False, 0), (True, 3)])
@virtual_time
async def test_pair382_is_taken_unless_unlisted_commands_are_refused(refuses, result):
    async with Simulator("l89-r2", faults=Faults(refuse_unlisted=refuses)).open() as link:
        await link.send(line("PAIR382,1"))
        assert await hear(link, 0.01) == line(f"PAIR001,382,{result}")


@pytest.mark.parametrize("rude", [False, True])
@virtual_time
async def test_a_reboot_shows_in_boot_lines_and_a_clock_that_starts_over(rude):
    async with faulty(boot_lines=rude, lose_time=rude) as (simulator, link):
        await hear(link, 0.5)
        simulator.runner.module.reset()
        simulator.runner.wake()
        heard = await hear(link, 9)
    dates = re.findall(rb"RMC,[^,]*,(.),(?:[^,]*,){6}(\d+)", heard)
    assert heard.startswith(b"$PSTMVER") == rude
    assert (dates[0] == (b"V", b"270817")) == rude
    assert dates[-1][0] == b"A" and dates[-1][1] != b"270817"
