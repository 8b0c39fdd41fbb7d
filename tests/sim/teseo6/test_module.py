"""The simulated Teseo VI, as a user meets it through `connect`."""

import asyncio
import csv
import datetime

import pytest

import gnssdrv
from gnssdrv import nmea, pstm
from gnssdrv.errors import CommandRejectedError
from gnssdrv.sim import Simulator
from tests.pstm.teseo6 import test_commands as own
from tests.pstm.teseo6 import test_shared as common
from tests.support import shared
from tests.support.virtual import virtual_time

HIGH_MESSAGES = {"page": 32, "line": 6, "field": 0}
KEY, ROOT = bytes.fromhex(own.KEY), bytes.fromhex(own.ROOT)


def connected(test):
    """Run a test on virtual time, and give it `gnss`, and `sim` if it takes both."""

    @virtual_time
    async def run():
        sim = Simulator("teseo-vi")
        async with gnssdrv.connect(sim) as gnss:
            await test(*(sim, gnss)[-test.__code__.co_argcount :])

    return run


async def upcoming(gnss, kind, wanted=lambda message: True):
    """The first such message that the module sends from now on."""
    await gnss.version()  # what was already on the line has passed
    async with gnss.subscribe(kind) as messages:
        while not wanted(message := await anext(messages)):
            pass
    return message


async def messages_of_an_epoch(gnss):
    await gnss.version()
    found = []
    async with gnss.subscribe() as messages:
        async for message in messages:
            if message.type == "RMC" and found:
                break
            if found or message.type == "RMC":
                found.append(message)
    return found


async def epoch(gnss):
    return {message.type for message in await messages_of_an_epoch(gnss)}


@connected
async def test_a_new_module(gnss):
    assert await gnss.version() == "BINIMG_STA8600_6_5_3"
    assert await epoch(gnss) == set(gnss.profile.default_sentences)
    fix = await gnss.wait_for_fix()
    systems = {satellite.constellation for satellite in fix.satellites}
    assert systems == {"gps", "glonass", "galileo", "beidou", "qzss"}


@connected
async def test_it_answers_every_command(sim, gnss):
    rows = [*own.CONFIRMED, *own.UNANSWERED, *own.WITH_DATA]
    rows += [*common.CONFIRMED, *common.UNANSWERED, *common.QUERIES]
    commands = [row[0] for row in rows] + [
        *(pstm.DumpEphemeris(), pstm.DumpAlmanac(), pstm.DumpIonosphere(), pstm.DumpFrontEnd()),
        *(pstm.DumpGlonassBiases(), pstm.GetSoftwareVersions()),
        *(pstm.GetParameterPage(page=2), pstm.GetParameterBlock(store="default")),
    ]
    assert set(map(type, commands)) == set(gnss.profile.dialect.commands)
    confirmed = {type(row[0]) for row in own.CONFIRMED + common.CONFIRMED}
    needs = {
        pstm.SetInitialPosition: pstm.ColdStart(),
        pstm.GetMerkleRoot: pstm.LoadMerkleRoot(root=ROOT),
        pstm.GetMerkleNode: pstm.LoadMerkleNode(level=1, node=ROOT),
        pstm.GetParameterLine: pstm.SaveSettings(),
        pstm.ControlAntenna: pstm.SetAntennaMode(mode="manual"),
    }
    for command in commands:
        if getattr(command, "part", None) == "dead_reckoning":
            continue  # it has none
        if type(command) in needs:
            await gnss.execute(needs[type(command)])
        reply = await gnss.execute(command)
        assert reply.confirmed if type(command) in confirmed else reply is not None
        if isinstance(command, pstm.EnterStandby | pstm.Reboot):
            async with gnss.subscribe(pstm.SoftwareVersion) as banner:
                sim.power_cycle()
                await anext(banner)
    assert gnss.stats.timeouts == 0


@connected
async def test_every_periodic_message_can_be_switched_on(sim, gnss):
    with shared("catalogue.tsv").open() as file:
        rows = csv.DictReader(file, delimiter="\t")
        kinds = {row["name"] for row in rows if row["kind"] == "message" and row["teseo-vi"] == "x"}
    kinds -= {"PSTMVER", "PSTMFEDUMP", "PSTMGLONASSICB"}  # these only answer commands
    async with gnss.subscribe() as messages:
        for kind in kinds:
            sim.enable(kind)
        for restart in ("hot", "cold"):
            missing = set(kinds) if restart == "hot" else {"RMC", "PSTMPA", "PSTMNAVM"}
            await gnss.restart(restart)
            async for message in messages:
                assert message.type not in ("unknown", "malformed"), message
                assert message.extra == (), message
                missing.discard(message.type)
                if not missing and getattr(message, "valid", False):
                    break


@connected
async def test_a_parameter_acts_after_save_and_reset(gnss):
    frames_on = pstm.SetParameterField(**HIGH_MESSAGES, operation="set_bits", value=0x8000)
    assert (await gnss.execute(frames_on)).value == 0x8010B000
    assert (await gnss.execute(pstm.GetParameterField(**HIGH_MESSAGES))).value == 0x8010B000
    assert "PSTMSBASM" not in await epoch(gnss)
    await gnss.reboot()
    assert (await gnss.execute(pstm.GetParameterField(**HIGH_MESSAGES))).value == 0x80103000
    with pytest.raises(CommandRejectedError):
        await gnss.execute(pstm.GetParameterField(store="saved", **HIGH_MESSAGES))

    await gnss.execute(frames_on)
    await gnss.execute(
        pstm.SetParameterField(**HIGH_MESSAGES, operation="clear_bits", value=0x2000)
    )
    await gnss.execute(pstm.SaveSettings())
    await gnss.reboot()
    types = await epoch(gnss)
    assert "PSTMSBASM" in types
    assert "GBS" not in types
    lines = [pstm.GetParameterLine(store=store, page=32, line=6) for store in ("saved", "default")]
    assert [(await gnss.execute(line)).value for line in lines] == [0x80109000, 0x80103000]

    await gnss.execute(pstm.RestoreSettings())
    await gnss.reboot()
    assert await epoch(gnss) == set(gnss.profile.default_sentences)


@connected
async def test_the_manuals_parameter_examples(gnss):
    for text, reply in {
        "PSTMGETPAR,1,19,3,0": "$PSTMGETPAR,1,P19,L02,F00,6.330000e-07*15",
        "PSTMGETPAR,1,1,14,1": "$PSTMGETPAR,1,P01,L14,F01,00000002*",
        "PSTMGETPAR,1,1,14": "$PSTMGETPAR,1,P01,L14,0200000a*",
        "PSTMSETPAR,35,0,1,0,AAAAAA": "$PSTMSETPAROK,P35,L00,F01,00aaaaaa*42",
        "PSTMSETPAR,19,1,0,0,222.3333333": "$PSTMSETPAROK,P19,L00,F00,2.223333e+02*1D",
        "PSTMSETPARLINE,35,0,ABC": "$PSTMSETPARLINEOK,P35,L00,00000abc*77",
        "PSTMSETPAR,32,0,1,0,3": "$PSTMSETPAROK,P32,L00,F01,00000003*",
        "PSTMGETPAR,1,32,0": "$PSTMGETPAR,1,P32,L00,00000302*",
    }.items():
        assert (await gnss.execute(text)).raw.startswith(reply)
    for text, reply in {
        "PSTMGETPAR,1,16,1,4": "$PSTMGETPARERROR*57",
        "PSTMSETPAR,35,0,1,0,222.3333333": "$PSTMSETPARERROR,EXPECTEDHEXAVALUE*2E",
        "PSTMSETPAR,19,0,0,0,1234": "$PSTMSETPARERROR,EXPECTEDFLOATINGVALUE*2A",
        "PSTMSETPAR,17,0,0,0,0x123": "$PSTMSETPARERROR*43",
        "PSTMSETPAR,16,0,4,0,0xAB": "$PSTMSETPARERROR*43",
        "PSTMSETPARLINE,19,0,0xABC": "$PSTMSETPARLINEERROR*4D",
    }.items():
        with pytest.raises(CommandRejectedError) as caught:
            await gnss.execute(text)
        assert caught.value.reply == reply
    rows = await gnss.execute("PSTMGETPAR,2")
    assert len(rows) == 128
    assert rows[126].raw.endswith(
        "P63,0,41464544,20544c55,43205746,00004746" + ",00000000" * 4 + "*22"
    )


@connected
async def test_signals_hold_until_a_reset(gnss):
    async def systems():
        messages = await messages_of_an_epoch(gnss)
        used = {m.system for m in messages if m.type == "GSA" and m.satellite_ids}
        return {m.talker for m in messages if m.type == "GSV"}, used

    chosen = {"gps_l1ca", "galileo_e1"}
    reply = await gnss.execute(
        pstm.SetSignals(signals=chosen, multi_frequency=0, used={"gps_l1ca"})
    )
    assert reply.signals == chosen
    assert await systems() == ({"GP", "GA"}, {"gps"})
    assert not {"PSTM--GSV", "PSTMIFBRES"} & await epoch(gnss)
    await gnss.reboot()
    assert "GB" in (await systems())[0]


@connected
async def test_a_suspended_engine_is_silent_but_answers(gnss):
    await gnss.execute(pstm.SuspendEngine())
    await gnss.restart("hot")
    async with gnss.subscribe() as messages:
        first = (await gnss.execute(pstm.GetRtcTime())).time
        await asyncio.sleep(3)
        assert ((await gnss.execute(pstm.GetRtcTime())).time.second - first.second) % 60 == 3
        await gnss.send_raw("PSTMGETSWVER,6")
        assert (await anext(messages)).type == "PSTMVER"
    await gnss.execute(pstm.ResumeEngine())
    assert (await gnss.wait_for_fix()).valid


@connected
async def test_loaded_data_comes_back_and_shortens_the_search(gnss):
    async def epochs_to_fix():
        count = 0
        async with gnss.subscribe(nmea.RMC) as sentences:
            await gnss.execute(pstm.ResumeEngine())
            async for sentence in sentences:
                if sentence.valid:
                    break
                count += 1
        return count

    async def dump():
        dumps = (pstm.DumpEphemeris(), pstm.DumpAlmanac(), pstm.DumpIonosphere())
        return [row.raw for command in dumps for row in await gnss.execute(command)]

    fix, saved = await gnss.wait_for_fix(), await dump()
    assert {raw.partition(",")[0] for raw in saved} == {
        "$PSTMEPHEM",
        "$PSTMALMANAC",
        "$PSTMIONOPARAMS",
    }
    seed = pstm.SetInitialPosition(
        latitude=fix.latitude, longitude=fix.longitude, altitude_m=fix.altitude_m, time=fix.time
    )
    with pytest.raises(CommandRejectedError):
        await gnss.execute(seed)

    searches = []
    for assisted in (False, True):
        await gnss.execute(pstm.SuspendEngine())
        await gnss.execute(pstm.ColdStart(clear=set(pstm.StoredData)))
        assert await dump() == []
        if assisted:
            for command in (seed, *saved):
                await gnss.execute(command)
            assert await dump() == saved
        searches.append(await epochs_to_fix())
    assert searches[1] <= 2 < searches[0]


@connected
async def test_biases_and_the_serial_number_survive_a_reset(gnss):
    assert (await gnss.execute(pstm.GetSerialNumber())).serial_number is None
    await gnss.execute(pstm.SetSerialNumber(serial_number="rig,7"))
    await gnss.execute(pstm.LoadGlonassBiases(band="l2", biases_dm=range(-7, 7)))
    await gnss.execute("PSTMIFB,950,100,0,0,0,0,0,0,0,0,0,0")
    await gnss.reboot()
    assert (await gnss.execute(pstm.GetSerialNumber())).serial_number == "rig,7"
    first, second = await gnss.execute(pstm.DumpGlonassBiases())
    assert (first.biases_dm, second.biases_dm) == ((0,) * 14, tuple(range(-7, 7)))
    biases = await gnss.execute(pstm.DumpFrequencyBiases())
    assert biases.raw == "$PSTMIFB,950,100,0,0,0,0,0,0,0,0,0,0*5A"
    await gnss.execute(pstm.ColdStart(clear={"bias"}))
    assert (await gnss.execute(pstm.DumpFrequencyBiases())).gps_l2c_dm == 0


@connected
async def test_osnma_needs_a_key_and_stops_at_an_alert(sim, gnss):
    async def stays_unauthenticated():
        return [(await upcoming(gnss, nmea.AMC)).raw.split(",")[2] for _ in range(4)] == ["V"] * 4

    def authenticated(amc):
        return amc.raw.split(",")[2] == "A"

    assert "AMC" not in await epoch(gnss)
    await gnss.execute(pstm.SetOsnma(enabled=True))
    assert await stays_unauthenticated()
    await gnss.execute(pstm.LoadOsnmaPublicKey(message_id=0, key_id=1, key=KEY))
    await upcoming(gnss, nmea.AMC, authenticated)
    await gnss.wait_for_fix()
    assert (await gnss.wait_for_fix()).authenticated
    assert len((await upcoming(gnss, nmea.ASA)).satellite_ids) >= 4
    sim.enable("PSTMNMAMACV")
    assert (await upcoming(gnss, pstm.OsnmaTagCheck)).result == "authentic"

    sim.enable("PSTMNMAAM")
    await upcoming(gnss, pstm.OsnmaAlert)
    sim.disable("PSTMNMAAM")
    assert await stays_unauthenticated()
    await gnss.execute(pstm.ClearOsnmaAlert())
    await upcoming(gnss, nmea.AMC, authenticated)
    await gnss.execute(pstm.ClearOsnmaMemory())
    assert await stays_unauthenticated()


@connected
async def test_key_checking_needs_a_merkle_root(gnss):
    load = pstm.LoadOsnmaPublicKey(message_id=0, key_id=1, key=KEY)
    assert (await gnss.execute(load)).slot is None
    await gnss.execute(pstm.SetParameterLine(page=37, line=10, value=1 << 9))
    await gnss.execute(pstm.SaveSettings())
    await gnss.reboot()
    with pytest.raises(CommandRejectedError):
        await gnss.execute(load)
    await gnss.execute(pstm.LoadMerkleRoot(slot="future", root=ROOT))
    assert (await gnss.execute(load)).slot == "future"
    assert (await gnss.execute(pstm.GetMerkleRoot(slot="future"))).root == ROOT
    await gnss.execute(pstm.ClearMerkleRoot(slot="future"))
    with pytest.raises(CommandRejectedError):
        await gnss.execute(pstm.GetMerkleRoot(slot="future"))


@connected
async def test_position_hold_and_traim(sim, gnss):
    place = {"latitude": 48.5, "longitude": -11.25, "ellipsoid_height_m": 530}
    await gnss.execute(pstm.SetEllipsoidPositionHold(enabled=True, **place))
    gga = await upcoming(gnss, nmea.GGA)
    assert (gga.latitude, gga.longitude) == (48.5, -11.25)
    assert gga.altitude_m + gga.geoid_separation_m == pytest.approx(530)
    assert (await gnss.execute(pstm.GetPpsPositionHold())).altitude_m == gga.altitude_m

    for kind in (pstm.TraimStatus, pstm.TraimRemoved):
        sim.enable(kind)
    status = await upcoming(gnss, pstm.TraimStatus)
    assert (status.solution, status.satellites_removed) == ("under_alarm", 0)
    await gnss.execute(pstm.SetPpsTraim(enabled=True, alarm_s=1e-9))
    assert (await upcoming(gnss, pstm.TraimStatus)).alarm_ns == 1
    assert (await upcoming(gnss, pstm.TraimRemoved)).satellite_ids

    await gnss.execute(pstm.SetEllipsoidPositionHold(enabled=False, **place))
    assert (await upcoming(gnss, nmea.GGA)).latitude != 48.5


@connected
async def test_antenna_in_this_modules_codes(sim, gnss):
    with pytest.raises(CommandRejectedError, match="PSTMSETANTSENSOPMODEERROR"):
        await gnss.execute(pstm.ControlAntenna(report=True))
    await gnss.execute(pstm.SetAntennaMode(mode="manual"))
    status = await gnss.execute(pstm.ControlAntenna(report=True))
    assert status.raw.startswith("$PSTMANTENNASTATUS,1,1,1,1*")
    sim.antenna = "open"
    status = await gnss.execute(pstm.ControlAntenna(power="off", report=True))
    assert (status.status, status.powered) == ("open", False)


@connected
async def test_utc_counts_from_1980(sim, gnss):
    sim.enable("PSTMUTC")
    utc = await upcoming(gnss, pstm.UtcTime)
    start = datetime.datetime(1980, 1, 6, tzinfo=datetime.UTC)
    assert (
        datetime.datetime.combine(utc.date, utc.time) - start
    ).total_seconds() == utc.since_1980_s


@connected
async def test_it_is_deaf_to_the_other_family(sim, gnss):
    async with gnss.subscribe("unknown", pstm.ChipTemperature) as messages:
        for text in ("PAIR051", "PQTMVERNO"):
            await gnss.send_raw(text)
        await gnss.version()
        sim.inject("PSTMTEMP,46,0")
        assert (await anext(messages)).type == "PSTMTEMP"
    assert sim.received[:2] == ["PAIR051", "PQTMVERNO"]
