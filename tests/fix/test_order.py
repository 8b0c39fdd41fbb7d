"""A host that stalls teaches nothing about the order of sentences, and mixes no epochs."""

import json

import pytest

import gnssdrv
from gnssdrv import profiles
from gnssdrv.fix import FixAssembler
from tests.support.epochs import gga, gsa, gsv, stream, vtg

KNOTS = 3600 / 1852


def message(name, n, steady=False):
    """Epoch `n` has that number as its altitude, speed and PDOP."""
    hdop = "1.0" if steady else f"1.{n % 9 + 1}"
    body = {
        "gga": gga(f"1200{n / 2:04.1f}", altitude=n).replace(",0.9,", f",{hdop},"),
        "gsa": gsa(7).replace("1.8,1.0", f"{n}.0,{hdop}"),
        "vtg": vtg(n * KNOTS),
        "gsv": gsv(7),
    }[name]
    return next(gnssdrv.decode(stream(body)))


def read(order, block_s, calm, earliest, steady=False):
    """Epochs 0.5 s apart, for a reader that blocks after each fix but the first `calm` ones."""
    assembler, found = FixAssembler(profiles.get("nmea")), []
    blocked_at = free_at = last_s = 0.0

    def deliver(fixes, now):
        nonlocal blocked_at, free_at
        found.extend(fixes)
        if fixes and len(found) > calm:
            blocked_at, free_at = now, max(now, free_at) + block_s

    for n in range(1, 21):
        for k, name in enumerate(order.split()):
            sent = n / 2 + k * 0.012
            idle_s = assembler.idle_s
            if idle_s is not None and (due := max(last_s + idle_s, free_at)) < sent:
                deliver(assembler.flush(), due)
            late, last_s = sent < free_at, max(sent, free_at)
            stamp = blocked_at if late and earliest else last_s
            deliver(assembler.feed(message(name, n, steady), (stamp, 0.0, late)), last_s)
    return [*found, *assembler.flush()]


def assert_own(found):
    assert [fix.pdop for fix in found] == [fix.altitude_m for fix in found]
    assert [fix.speed_mps for fix in found] == pytest.approx([fix.altitude_m for fix in found])


@pytest.mark.parametrize("earliest", [False, True])
@pytest.mark.parametrize("block_s", [0.1, 0.43, 0.49, 0.7])
@pytest.mark.parametrize("order", ["gga gsa vtg", "gga vtg gsa gsv"])
def test_a_blocking_reader_does_not_make_sentences_lead(order, block_s, earliest):
    found = read(order, block_s, 0, earliest)
    assert len(found) == 20
    assert_own(found)


@pytest.mark.parametrize("earliest", [False, True])
@pytest.mark.parametrize("block_s", [0.43, 0.49, 0.7])
@pytest.mark.parametrize("order", ["gsa vtg gga", "vtg gga gsa", "gsa gsv gga vtg"])
def test_sentences_that_do_lead_still_do_in_a_stall(order, block_s, earliest):
    assert_own(read(order, block_s, 4, earliest)[3:])


@pytest.mark.parametrize("block_s", [0.49, 0.7])
def test_one_calm_pause_shows_the_order_if_no_other_follows(block_s):
    assert_own(read("gsa vtg gga", block_s, 0, True, steady=True)[2:])


def test_the_hdop_shows_the_order_to_a_host_that_is_always_late():
    assembler, found = FixAssembler(profiles.get("nmea")), []
    for n in range(1, 9):
        for name in ("gsa", "vtg", "gga"):
            found += assembler.feed(message(name, n), (0.0, 0.0, True))
    assert_own(found[2:])


def test_an_epoch_cut_off_by_an_overrun_takes_nothing_from_a_later_one():
    assembler = FixAssembler(profiles.get("nmea"))
    backlog = [message(name, n) for n in range(1, 21) for name in ("gga", "gsa", "vtg")]
    for each in backlog[:-2]:
        assembler.feed(each, (0.0, 0.0, True))
    for name in ("gsa", "vtg"):
        assembler.feed(message(name, 60), (30.0, 0.0, False))
    (fix,) = assembler.flush()
    assert (fix.altitude_m, fix.pdop, fix.speed_mps) == (20, 19, None)


async def test_a_replay_learns_nothing_from_the_pauses_of_the_host_that_recorded_it(tmp_path):
    lines = [{"format": "gnssdrv-recording", "version": 1, "profile": "nmea"}]
    for n in range(1, 9):
        for name, late_s in (("gga", 0), ("gsa", 0.45), ("vtg", 0.45)):
            lines.append(
                {"t": n / 2 + late_s, "event": "rx", "data": f"{message(name, n).raw}\r\n"}
            )
    path = tmp_path / "stalled.jsonl"
    path.write_text("".join(f"{json.dumps(each)}\n" for each in lines))
    async with gnssdrv.connect(f"replay://{path}?speed=8") as gnss:
        found = [fix async for fix in gnss.fixes()]
    assert len(found) == 8
    assert all(fix.speed_mps in (None, pytest.approx(fix.altitude_m)) for fix in found)
