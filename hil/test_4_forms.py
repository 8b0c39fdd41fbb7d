"""Draws out the replies whose form is in doubt. A test passes if the driver knows the reply."""

import contextlib
from datetime import UTC, datetime

import pytest

from gnssdrv import CommandRejectedError, CommandTimeoutError, pstm
from hil.listening import assert_alive, listen

requires = pytest.mark.gnss_requires


@requires(pstm.GetPpsPulse)
async def test_echo(gnss):
    assert (await gnss.execute(pstm.GetPpsPulse())).duration_s is not None
    await listen(gnss, 3)


@requires(pstm.SetPositioningThresholds)
async def test_thresholds(gnss, rebooted_after):
    ack = await gnss.execute(pstm.SetPositioningThresholds(cn0_dbhz=15, elevation_deg=5))
    assert ack.confirmed


@requires(pstm.ConfigureConstellations)
async def test_constellations_without_a_save(gnss, rebooted_after):
    uses = dict.fromkeys(map(str, gnss.profile.default_constellations or ["gps"]), "used")
    assert (await gnss.execute(pstm.ConfigureConstellations(**uses))).confirmed


@requires(pstm.GetParameter)
async def test_settings_that_no_manual_says_how_to_read(gnss, note):
    """The notes let an owner compare what is read with what the module does."""
    for number in (1200, 1227, 1102, 1303):
        with contextlib.suppress(CommandRejectedError, CommandTimeoutError):
            await gnss.execute(pstm.GetParameter(id=number))
    config = await gnss.read_config()
    _, fixes = await listen(gnss, 4)
    used = {str(each.constellation) for fix in fixes for each in fix.satellites if each.used}
    read = sorted(map(str, config.constellations)) if config.constellations else None
    note(f"constellations read as {read}, and seen in use: {sorted(used)}")
    note(f"baud rate read as {config.baudrate}, and in use: {gnss.baudrate}")
    assert config.baudrate in (None, gnss.baudrate) or gnss.baudrate is None
    if all(fix.time for fix in fixes):
        seen_ms = round((fixes[-1].time - fixes[0].time).total_seconds() * 1000 / 3)
        note(f"fix interval read as {config.fix_interval_ms} ms, and seen: {seen_ms} ms")


@requires(pstm.SetParameterField)
async def test_a_parameter_write_that_sets_no_bit(gnss):
    place = {"page": 32, "line": 6, "field": 0}
    before = await gnss.execute(pstm.GetParameterField(**place))
    after = await gnss.execute(pstm.SetParameterField(**place, operation="set_bits", value=0))
    assert after.value == before.value


@requires(pstm.ToggleSbas)
async def test_settings_without_a_promised_reply(gnss, rebooted_after):
    await gnss.execute(pstm.ToggleSbas())
    if gnss.profile.supports(pstm.SetParameter):
        clock = await gnss.execute(pstm.GetParameter(id=1130))
        await gnss.execute(pstm.SetParameter(id=1130, value=clock.value))
    await assert_alive(gnss)


@pytest.mark.consent("flash")
@requires(pstm.ClearAlmanac)
async def test_clearing_and_loading_orbits(gnss):
    """The module learns them again from the sky, as after a cold start."""
    rows = [
        *(await gnss.execute(pstm.DumpEphemeris()))[:1],
        *(await gnss.execute(pstm.DumpAlmanac()))[:1],
    ]
    await gnss.execute(pstm.ClearEphemeris())
    await gnss.execute(pstm.ClearAlmanac())
    for row in rows if gnss.profile.supports(pstm.LoadAlmanac) else ():
        load = pstm.LoadAlmanac if isinstance(row, pstm.Almanac) else pstm.LoadEphemeris
        await gnss.execute(load(satellite_id=row.satellite_id, data=row.data))
    await assert_alive(gnss)


@requires(pstm.SetInitialPosition)
async def test_initial_position(gnss):
    await gnss.restart("cold")  # the command needs it
    try:
        await assert_alive(gnss)
        now = datetime.now(UTC).replace(microsecond=0)
        seed = pstm.SetInitialPosition(latitude=48, longitude=11, altitude_m=500, time=now)
        assert (await gnss.execute(seed)).confirmed
    finally:
        await gnss.restart("cold")  # so that it forgets the made-up position
    await assert_alive(gnss)


@requires(pstm.RunImuSelfTest)
async def test_imu_self_test(gnss):
    assert (await gnss.execute("PSTMIMUSELFTESTCMD,0")).confirmed


@requires("PQTMVERNO")
async def test_an_unknown_command_does_no_harm(gnss):
    await gnss.send_raw("PQTMNOSUCHCOMMAND")
    await assert_alive(gnss)


@pytest.mark.consent("flash")
@requires(pstm.LoadMerkleRoot)
async def test_merkle_root(gnss):
    """It writes a stored root again as it is, or else fills the spare slot and clears it."""
    query = pstm.GetMerkleRoot(slot="future")
    try:
        stored = await gnss.execute(query)
    except CommandRejectedError:
        stored = None
    except TimeoutError:
        pytest.skip("no answer, as on firmware without OSNMA")
    held = stored and stored.root and any(stored.root)
    fields = {"hash": stored.hash, "root": stored.root} if held else {"root": bytes(range(32))}
    try:
        await gnss.execute(pstm.LoadMerkleRoot(slot="future", **fields))
        assert (await gnss.execute(query)).root == fields["root"]
    finally:
        if not held:
            await gnss.execute(pstm.ClearMerkleRoot(slot="future"))
