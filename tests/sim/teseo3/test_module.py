"""The simulated L26-T, L26-P, L89 and SKG121, as a user of `connect` sees them."""

import asyncio
import re
from collections import Counter
from datetime import UTC, datetime

import pytest
from pytest import approx

import gnssdrv
from gnssdrv import pstm
from gnssdrv.errors import CommandRejectedError, CommandTimeoutError
from gnssdrv.sim import Simulator
from tests.support import line
from tests.support.teseo3 import ALL, CELLS, PLACE, QUECTEL
from tests.support.virtual import now, virtual_time


async def apply(gnss, *commands):
    for command in (*commands, pstm.SaveSettings(), pstm.Reboot()):
        await gnss.execute(command)
    await asyncio.sleep(3)


async def heard(gnss, seconds, *types):
    messages = []
    async with gnss.subscribe(*types) as stream:
        with pytest.raises(TimeoutError):
            async with asyncio.timeout(seconds):
                async for message in stream:
                    messages.append(message)
    return messages


async def kinds(gnss, seconds=2):
    return Counter(message.type for message in await heard(gnss, seconds))


async def latest(gnss, kind):
    return (await heard(gnss, 2, kind))[-1]


async def systems(gnss):
    """Those in view, and those used."""
    await asyncio.sleep(30)  # a fix keeps a constellation for a while after its last GSV
    satellites = gnss.latest_fix.satellites
    return {s.constellation for s in satellites}, {s.constellation for s in satellites if s.used}


@pytest.mark.parametrize("echo", [True, False])
@pytest.mark.parametrize("module", ALL)
@virtual_time
async def test_every_cell_is_answered(module, echo):
    sim = Simulator(module, echo=echo)
    sim.disable("PSTMDRSENMSG" if module == "l26-p" else "GSV")
    sim.enable("PSTMODO")
    sim.enable("PSTMGEOFENCESTATUS")
    # Standby comes last, since nothing is heard after it.
    stops = (pstm.RestoreSettings, pstm.EnterStandby)
    cells = [cell for cell in CELLS if module in cell.modules]
    async with gnssdrv.connect(sim) as gnss:
        for cell in sorted(cells, key=lambda c: [isinstance(c.command, s) for s in stops[::-1]]):
            if cell.command is PLACE:
                await gnss.restart("cold")
            result = await gnss.execute(cell.command)
            assert sim.received[-1] == cell.wire
            if not isinstance(result, tuple):
                assert getattr(result, "confirmed", True) == bool(cell.replies), cell.wire
                assert getattr(result, "extra", ()) == ()
            if isinstance(cell.command, pstm.Reboot):
                await asyncio.sleep(1)


@pytest.mark.parametrize("module", ALL)
@virtual_time
async def test_it_starts_with_its_default_messages_and_can_send_all_the_others(module):
    sim = Simulator(module, baudrate=230400)
    async with gnssdrv.connect(sim, baudrate=230400) as gnss:
        assert set(await kinds(gnss)) == set(gnss.profile.default_sentences)
        forms = gnss.profile.dialect.messages.values()
        answers = ("PSTMEPHEM", "PSTMALMANAC", "PSTMPPS", "PSTMGETRTCTIME")
        periodic = {f.type for f in forms if f.type not in answers and "PSTMSET" not in f.type}
        for kind in periodic:
            sim.enable(kind)
        await gnss.reboot()
        messages = await heard(gnss, 3)
        assert {message.type for message in messages} == periodic
        assert {m.type for m in messages if m.extra} <= {"PSTMTG", "PSTMTS"}


@pytest.mark.parametrize(
    ("module", "command", "replies"),
    [
        ("l26-t", "PSTMGETPAR,1500", [b"$PSTMSETPAR,1500,L26TNR01A03V03*09\r\n"]),
        ("l89", "PSTMGETPAR,1500", [b"$PSTMSETPAR,1500,L89NR01A06V01*5F\r\n"]),
        ("l89", "PSTMGETPAR,1101", [b"$PSTMSETPAR,1101,0x01*53\r\n"]),
        ("l26-t", "PSTMGETPAR,1201", [b"$PSTMSETPAR,1201,0x00180056*5B\r\n"]),
        ("l26-t", "PSTMGETPAR,1130", [line("PSTMGETPARERROR")]),
        ("l26-t", "PSTMCFGCONST,2,2,0,0,0", [line("PSTMCFGCONFOK")]),
        ("l26-t", "PSTMCFGCONST,2,2,0,0,2", [line("PSTMCFGCONFERROR")]),
        ("l89", "PSTMSETTHPOS,15,5", [line("PSTMSETTHTRKOK")]),
        ("l89", "PSTMCFGMSGL,0,1,00000040", [line("PSTMCFGMSGLERROR")]),
        ("l89", "PSTMPPS,1,7", [line("PSTMPPS,1,7,0,0,0,0.500000,0")]),
        ("l89", "PSTMPPS,2,1,1", []),
        ("skg121", "PSTMSAVEPAR", [b"$PSTMSAVEPAROK\r\n"]),
        ("skg121", "PSTMGETPAR,1500", None),
        ("l89", "PAIR051", None),
        ("l89", "PQTMVERNO", None),
    ],
)
@virtual_time
async def test_bytes_on_the_wire(module, command, replies):
    sim = Simulator(module)
    received = b""
    async with sim.open() as link:
        await link.send(f"${command}\r\n".encode())
        with pytest.raises(TimeoutError):
            async with asyncio.timeout(2):
                while True:
                    received += await link.receive()
    echo = f"${command}\r\n".encode()
    received = re.sub(
        rb"\$(G|IR|PSTMANTENNASTATUS).*\n", b"", received[: received.rfind(b"\n") + 1]
    )
    assert received == (b"" if replies is None else b"".join(replies) + echo)


@pytest.mark.parametrize("module", ["l26-t", "l89"])
@virtual_time
async def test_configuration_needs_a_save_and_a_reset(module):
    command = "PSTMCFGMSGL,0,1,01000042,7ec20000"
    async with gnssdrv.connect(Simulator(module)) as gnss:
        await gnss.execute(command)
        assert (await gnss.execute("PSTMGETPAR,1201")).value == 0x01000042
        await gnss.reboot()
        assert (await gnss.execute("PSTMGETPAR,1201")).value == 0x00180056
        await gnss.execute(command)
        await gnss.execute(pstm.SaveSettings())
        assert "ZDA" not in await kinds(gnss)
        await gnss.reboot()
        assert set(await kinds(gnss)) == {"RMC", "GGA", "ZDA"}
        assert (await gnss.execute("PSTMGETPAR,1228")).value == 0x7EC20000
        await gnss.execute(pstm.RestoreSettings())
        assert "ZDA" in await kinds(gnss)
        await gnss.reboot()
        assert set(await kinds(gnss)) == set(gnss.profile.default_sentences)


@virtual_time
async def test_fix_rate_and_the_l89s_second_list():
    rate = pstm.ConfigureFixRate(interval_ms=200)
    rmc = pstm.ConfigureMessageList(messages={"rmc"})
    async with gnssdrv.connect(Simulator("l26-t")) as gnss:
        await apply(gnss, rate, rmc)
        assert await kinds(gnss) == {"RMC": 10}
        await apply(gnss, pstm.ConfigureMessageList(rate_divider=5, messages={"rmc"}))
        assert await kinds(gnss) == {"RMC": 2}
    async with gnssdrv.connect(Simulator("l89")) as gnss:
        await apply(gnss, rate, rmc, pstm.ConfigureMessageList(list_id=1, messages={"gga"}))
        assert await kinds(gnss) == {"RMC": 2, "GGA": 10}


@virtual_time
async def test_constellations_and_sbas():
    async with gnssdrv.connect(Simulator("l89")) as gnss:
        usual = {"gps", "galileo", "navic"}
        assert await systems(gnss) == (usual | {"sbas"}, usual)
        await gnss.execute(pstm.SetConstellations(constellations={"glonass"}))
        await gnss.execute(pstm.ToggleSbas())
        assert await systems(gnss) == ({"glonass"}, {"glonass"})
        await apply(gnss, pstm.ConfigureConstellations(gps="used", beidou="tracked"))
        assert await systems(gnss) == ({"gps", "beidou", "sbas"}, {"gps"})
        await gnss.execute(pstm.SetSbasService(service="off"))
        assert await systems(gnss) == ({"gps", "beidou"}, {"gps"})


@virtual_time
async def test_thresholds_shape_the_sky_until_a_reset():
    async def lowest():
        await asyncio.sleep(3)
        satellites = gnss.latest_fix.satellites
        used = [s.elevation_deg for s in satellites if s.used]
        return min(s.elevation_deg for s in satellites), min(used)

    async with gnssdrv.connect(Simulator("l26-t")) as gnss:
        await gnss.execute(pstm.SetPositioningThresholds(cn0_dbhz=15, elevation_deg=35))
        seen, used = await lowest()
        assert seen < 35 <= used
        await gnss.execute(pstm.SetTrackingThresholds(cn0_dbhz=7, elevation_deg=40))
        assert min(await lowest()) >= 40
        await apply(gnss)
        assert max(await lowest()) < 35
        await gnss.execute(pstm.SetPositioningThresholds(cn0_dbhz=60, elevation_deg=5))
        assert not (await latest(gnss, "RMC")).valid


@virtual_time
async def test_baud_change_and_the_l89s_clock():
    sim = Simulator("l89")
    async with gnssdrv.connect(sim) as gnss:
        await gnss.execute(pstm.ConfigureUart(port=1, baudrate=460800))
        assert sim.baudrate == 9600
        await apply(gnss)
    async with gnssdrv.connect(sim, baudrate=460800) as gnss:
        await asyncio.sleep(3)
        await apply(gnss, pstm.SetParameter(id=1130, value=0))
        discarded = gnss.stats.discarded_bytes
        assert discarded > 0
        assert (await kinds(gnss, 6))["RMC"] == 6
        assert gnss.stats.discarded_bytes == discarded


@virtual_time
async def test_the_wrong_port_number_silences_it_for_good():
    sim = Simulator("l26-t")
    async with gnssdrv.connect(sim) as gnss:
        await apply(gnss, pstm.ConfigureUart(port=2, baudrate=9600))
        sim.power_cycle()
        assert not await kinds(gnss, 5)
        with pytest.raises(CommandTimeoutError):
            await gnss.execute(pstm.RestoreSettings())


@virtual_time
async def test_standby_is_silent_and_deaf():
    async with gnssdrv.connect(Simulator("l89")) as gnss:
        await gnss.execute(pstm.EnterStandby(duration_s=20))
        started = now()
        await asyncio.sleep(1)
        assert not await kinds(gnss, 5)
        with pytest.raises(CommandTimeoutError):
            await gnss.version()
        await gnss.wait_for_fix()
        assert 20 < now() - started < 25


@virtual_time
async def test_restarts_take_their_time_and_a_hint_shortens_it():
    async def time_to_fix(*commands):
        started = now()
        for command in commands:
            await gnss.execute(command)
        await asyncio.sleep(1.1)
        await gnss.wait_for_fix()
        return now() - started

    async with gnssdrv.connect(Simulator("l89")) as gnss:
        with pytest.raises(CommandRejectedError):
            await gnss.execute(PLACE)
        hot, warm = await time_to_fix("PSTMHOT"), await time_to_fix("PSTMWARM")
        assert hot < warm < (cold := await time_to_fix("PSTMCOLD"))
        assert await time_to_fix("PSTMCOLD", PLACE) < cold - 2


@pytest.mark.parametrize("module", QUECTEL)
@virtual_time
async def test_the_clock_tells_where_its_time_is_from(module):
    async with gnssdrv.connect(Simulator(module)) as gnss:
        assert (await gnss.execute(pstm.GetRtcTime())).validity == "ephemeris_time"
        await gnss.restart("cold")
        assert (await gnss.execute(pstm.GetRtcTime())).validity == "no_time"
        await gnss.execute(pstm.SetInitialTime(time=datetime(2030, 5, 6, 7, tzinfo=UTC)))
        clock = await gnss.execute(pstm.GetRtcTime())
        assert (clock.validity, clock.date.year, clock.time.hour) == ("user_time", 2030, 7)


@virtual_time
async def test_orbits_are_cleared_and_learnt_again():
    async def counts():
        return [len(await gnss.execute(dump)) for dump in ("PSTMDUMPEPHEMS", "PSTMDUMPALMANAC")]

    async with gnssdrv.connect(Simulator("l26-t")) as gnss:
        assert await counts() == [4, 5]
        await gnss.restart("cold")
        assert await counts() == [0, 5]
        await gnss.execute(pstm.ClearAlmanac())
        assert await counts() == [0, 0]
        await gnss.wait_for_fix()
        assert await counts() == [4, 5]


@virtual_time
async def test_odometer():
    async with gnssdrv.connect(Simulator("l89")) as gnss:
        await gnss.execute(
            pstm.ConfigureOdometer(enabled=True, periodic=True, report_distance_m=20)
        )
        for text in ("PSTMODOSTART", "PSTMODOSTOP", "PSTMODOREQ", "PSTMODORESET,1"):
            with pytest.raises(CommandRejectedError, match="ConfigureOdometer"):
                await gnss.execute(text)
        await apply(gnss)
        assert (await gnss.execute(pstm.GetOdometer())).distance_a == 0
        await gnss.execute(pstm.StartOdometer())
        assert len(await heard(gnss, 10, pstm.Odometer)) == 2
        await gnss.execute(pstm.StopOdometer())
        await gnss.execute(pstm.ResetOdometer(counters={"a"}))
        await asyncio.sleep(5)
        reading = await gnss.execute(pstm.GetOdometer())
        assert (reading.distance_a, reading.distance_b) == (0, approx(50, abs=8))


@virtual_time
async def test_geofences():
    async with gnssdrv.connect(Simulator("l26-t")) as gnss:
        with pytest.raises(CommandRejectedError, match="ConfigureGeofencing"):
            await gnss.execute(pstm.GetGeofenceStatus())
        fix = await gnss.wait_for_fix()
        circles = [
            pstm.ConfigureGeofenceCircle(
                circle=n, latitude=fix.latitude + n, longitude=fix.longitude, radius_m=1000
            )
            for n in (0, 1)
        ]
        await apply(gnss, pstm.ConfigureGeofencing(enabled=True), *circles)
        status = await gnss.execute(pstm.GetGeofenceStatus())
        assert status.circles[:3] == ("inside", "outside", "unknown")


@pytest.mark.parametrize("module", ["l89", "skg121"])
@virtual_time
async def test_antenna(module):
    sim = Simulator(module)
    sim.antenna = "open"
    command = pstm.ControlAntenna(path="internal", report=True)
    async with gnssdrv.connect(sim) as gnss:
        with pytest.raises(CommandRejectedError):
            await gnss.execute(command)
        await gnss.execute(pstm.SetAntennaMode(mode="manual"))
        for reply in await gnss.execute(command), await latest(gnss, pstm.AntennaStatus):
            assert (reply.status, reply.mode, reply.path) == ("open", "manual", "internal")
        assert (await gnss.execute(pstm.ControlAntenna(sensing=False))).confirmed
        assert "PSTMANTENNASTATUS" not in await kinds(gnss)
        await apply(gnss)
        status = await latest(gnss, pstm.AntennaStatus)
        assert (status.mode, status.path) == ("auto", "external")


@virtual_time
async def test_pps_settings_read_back_until_a_reset():
    pulse = {
        "output": "odd_seconds",
        "time_scale": "glonass",
        "delay_ns": -10,
        "duration_s": 0.1,
        "inverted": True,
    }
    timing = {
        "min_fix": "fix_3d",
        "min_satellites": 2,
        "elevation_deg": 9,
        "constellations": {"gps"},
    }
    sim = Simulator("l26-t")
    sim.enable(pstm.PpsData)
    async with gnssdrv.connect(sim) as gnss:
        await gnss.execute(pstm.SetPpsPulse(**pulse))
        await gnss.execute(pstm.SetPpsTiming(**timing))
        await gnss.execute(pstm.SetPpsRfDelay(constellation="glonass", delay_ns=420))
        timing["glonass_delay_ns"] = 420
        assert pulse.items() <= dict(await gnss.execute(pstm.GetPpsPulse())).items()
        assert timing.items() <= dict(await gnss.execute(pstm.GetPpsTiming())).items()
        assert (pulse | timing).items() <= dict(await latest(gnss, pstm.PpsData)).items()
        await apply(gnss)
        data = await latest(gnss, pstm.PpsData)
        assert (data.duration_s, data.glonass_delay_ns, data.valid) == (0.5, 0, True)


@virtual_time
async def test_a_survey_ends_in_a_hold_that_needs_no_fix():
    sim = Simulator("l26-t")
    sim.enable(pstm.PpsData)
    async with gnssdrv.connect(sim) as gnss:
        await gnss.execute(pstm.SetPpsSurvey(samples=10))
        assert not (await gnss.execute(pstm.GetPpsPositionHold())).enabled
        await asyncio.sleep(13)
        hold, fix = await gnss.execute(pstm.GetPpsPositionHold()), await gnss.wait_for_fix()
        assert (hold.enabled, hold.latitude, fix.speed_mps) == (True, approx(fix.latitude), 0)
        await gnss.execute(pstm.SetPositioningThresholds(cn0_dbhz=60, elevation_deg=5))
        data = await latest(gnss, pstm.PpsData)
        assert (data.fix, data.valid) == ("no_fix", True)
        await gnss.execute("PSTMPPS,2,13,0,0000.0,N,00000.0,E,0")
        assert not (await latest(gnss, pstm.PpsData)).valid


@virtual_time
async def test_traim_drops_satellites_and_then_raises_the_alarm():
    sim = Simulator("l89")
    sim.enable(pstm.PpsData)
    async with gnssdrv.connect(sim) as gnss:
        good = await gnss.execute(pstm.GetPpsTraim())
        assert (good.solution, good.satellites_removed) == ("under_alarm", 0)
        await gnss.execute(pstm.SetPpsTraim(enabled=True, alarm_s=3.5e-9))
        assert (await gnss.execute(pstm.GetPpsTraimRemoved())).satellite_ids
        assert max(map(abs, (await gnss.execute(pstm.GetPpsTraimResiduals())).residuals_ns)) < 3.5
        assert 0 < (await latest(gnss, pstm.PpsData)).satellites_used < good.satellites_used
        await gnss.execute(pstm.SetPpsTraim(enabled=True, alarm_s=0))
        assert (await gnss.execute(pstm.GetPpsTraim())).solution == "over_alarm"
        assert not (await latest(gnss, pstm.PpsData)).valid
