"""Tests that wear the flash, or that could leave the module out of reach if it misbehaves."""

import time

import pytest

from gnssdrv import InputError, pair, pstm
from hil import sides
from hil.listening import assert_alive, listen

STANDBY_S = 10
FASTEST_ON_ANY_CLOCK = 230400


@pytest.fixture
async def nothing_unsaved(gnss):
    """A save keeps all that is in the module's memory, so first drop what is not in flash."""
    if "save" not in gnss.profile.actions:
        pytest.skip("the module was not recognised")
    if "reboot" in gnss.profile.actions:
        await gnss.reboot()
        await assert_alive(gnss)


@pytest.mark.consent("flash")
async def test_save(gnss, nothing_unsaved, note):
    before = await gnss.read_config()
    on = before.sentences or before.enable_sentences or set()
    if (mask := before.elevation_mask_deg) is not None:
        change, undo = {"elevation_mask_deg": 7 if mask == 6 else 6}, {"elevation_mask_deg": mask}
    elif spare := sorted(on & {"GBS", "GLL", "PSTMCPU", "VTG"})[:1]:
        change, undo = {"disable_sentences": spare}, {"enable_sentences": spare}
    else:
        note("nothing saved can be read back, so it was saved unchanged")
        assert (await gnss.execute(gnss.profile.actions["save"])).confirmed
        await assert_alive(gnss)
        return
    try:
        report = await gnss.configure(change)
        assert report.saved
        assert set(report.values()) == {"verified"}
    finally:
        await gnss.configure(undo)
    assert await gnss.read_config() == before
    note(f"{change} and back")


@pytest.mark.consent("baudrate")
async def test_baud_change(gnss, nothing_unsaved, note, answer):
    profile, old = gnss.profile, gnss.baudrate
    if old is None or len(profile.baudrates) == 1:
        pytest.skip("the rate cannot be changed on this module or link")
    if profile.supports(pair.GetBaudrate):
        old = (await gnss.execute(pair.GetBaudrate())).baudrate
    elif not profile.supports(pstm.GetParameter):
        pytest.skip("it cannot tell its port number, and a wrong one would silence it for good")
    # Going beyond that rate changes an L89's clock too, which would not be put back.
    rates = [
        r for r in profile.baudrates if r <= FASTEST_ON_ANY_CLOCK or old > FASTEST_ON_ANY_CLOCK
    ]
    faster = [rate for rate in rates if rate > max(old, 57600)]
    new = min(faster) if faster else max(rate for rate in rates if rate < old)
    try:
        report = await gnss.set_baudrate(new)
        if report["baudrate"] == "awaiting_power_cycle":
            told = (await gnss.execute(pair.GetBaudrate())).baudrate
            assert told in (new, gnss.baudrate)
            answer(sides.RATE, "the new rate" if told == new else "the rate in force")
        else:
            assert gnss.baudrate == new
        await assert_alive(gnss)
    except InputError as error:
        pytest.skip(str(error))
    finally:
        await gnss.set_baudrate(old)
    assert (await gnss.read_config()).baudrate == old
    await assert_alive(gnss)
    note(f"{old} to {new} ({report['baudrate']}) and back")


@pytest.mark.consent("standby")
async def test_standby(gnss, note):
    if not gnss.profile.actions:
        pytest.skip("the module was not recognised")
    started = time.monotonic()
    await gnss.standby(STANDBY_S)  # it fails unless the output shows the standby
    note(f"listening again {time.monotonic() - started:.1f} s after asking for {STANDBY_S} s")
    await assert_alive(gnss)


@pytest.mark.consent("standby")
@pytest.mark.gnss_requires(pair.SuspendEngine)
async def test_it_hears_while_suspended(gnss):
    await gnss.send_raw("PAIR382,1")  # as the jobs do; the report shows the reply
    await listen(gnss, 2)
    try:
        assert (await gnss.execute(pair.SuspendEngine())).confirmed
    finally:
        await gnss.execute(pair.ResumeEngine())
    await assert_alive(gnss)
