"""Healthy modules that differ where the manuals are silent, and the faults that must still show.

The first tests use a module written from the manuals, apart from the simulator, at 9600 baud.
`python -m tests.benchmarks questions` runs more of the seeded combinations at the end.
"""

import asyncio
import random
from collections import deque

import pytest

import gnssdrv
from gnssdrv.health.reboots import RebootDetector
from gnssdrv.procedures import resets
from gnssdrv.session.exchange import Exchange
from gnssdrv.sim import Faults, Simulator
from tests.support import line
from tests.support.control import bare_client, served
from tests.support.every_fault import SETTINGS
from tests.support.jobs import module
from tests.support.open_questions import service_troubles, troubles
from tests.support.recordings import until
from tests.support.script import Scripted
from tests.support.virtual import now, virtual_time

pytestmark = pytest.mark.usefixtures("loop_clock")

BOOT = ["PSTMVER,GNSSLIB_8.4.18.25_ARM", "PSTMVER,BINIMG_4.6.8.5.9_ARM"]
FILLER = "GPGSV,3,1,11,03,03,111,00,04,15,270,00,06,01,010,00,13,06,292,00"


class Paced(Scripted):
    """It sends an epoch each second, through one queue that holds at least `backlog` bytes."""

    def __init__(self, obey, *, fix=True, backlog=0, dozes=False):
        super().__init__(self._hear, baudrate=9600)
        self.obey, self.backlog, self.dozes = obey, backlog, dozes
        self.fix_from, self.silent_until = 0 if fix else 1e9, 0
        self.heard, self._sent_at = [], 0
        self.deaf_until = self.date_from = 0
        self._queue = deque()
        self._sender = asyncio.create_task(self._send())

    def _hear(self, body):
        is_asleep = self.dozes and now() > self._sent_at + 0.2
        if now() >= max(self.silent_until, self.deaf_until) and not is_asleep:
            self.heard.append(body)
            self._queue += map(line, self.obey(body))
        return []

    def boot(self, seconds, lines):
        self.silent_until = now() + seconds
        asyncio.get_running_loop().call_later(seconds, self._queue.extend, map(line, lines))

    async def _send(self):
        second = 0
        while True:
            if int(now()) > second and (second := int(now())) >= self.silent_until:
                clock, ok = f"12{second // 60:02}{second % 60:02}.000", now() >= self.fix_from
                at, day = "4807.038,N,01131.000,E", "010326"
                if now() < self.date_from:
                    clock, day = f"00{clock[2:]}", "060180"
                self._queue.append(line(f"GPRMC,{clock},{'VA'[ok]},{at},0.0,0.0,{day},,"))
                self._queue.append(line(f"GPGGA,{clock},{at},{ok:d},08,0.9,545.4,M,46.9,M,,"))
            while sum(map(len, self._queue)) < self.backlog:
                self._queue.append(line(FILLER))
            await asyncio.sleep(len(self._queue[0]) / 960 if self._queue else 0.01)
            if self._queue:
                self._input.put_nowait(self._queue.popleft())
                self._sent_at = now()

    async def aclose(self):
        self._sender.cancel()


def teseo(*, echoes_restarts=False, obeys=True, boot_s=0.3, restart_lines=(), **options):
    def obey(body):
        if body == "PSTMGETPAR,1500":
            return ["PSTMSETPAR,1500,L26TNR01A03V03", body]
        if body == "PSTMSAVEPAR":
            return ["PSTMSAVEPAROK", body]
        if not obeys:
            return []
        link.fix_from = max(link.fix_from, now() + 3)
        if body == "PSTMSRR":
            link.boot(boot_s, BOOT)
            return [body] * echoes_restarts
        return [*[body] * echoes_restarts, *restart_lines]

    link = Paced(obey, **options)
    return link


def l89_r2(**options):
    """Its `PAIR865` gives the rate in force."""
    results = {"051": "1000", "067": "1,1,1,1,1,1", "073": "5", "865": "9600"}

    def obey(body):
        number, _, value = body.removeprefix("PAIR").partition(",")
        results["073"] = value if number == "072" else results["073"]
        rows = [f"PAIR{number},{results[number]}"] if number in results else []
        rows += [f"PAIR063,{n},{int(n < 2)}" for n in range(9)] if number == "063" else []
        if number == "066":
            link.fix_from = now() + 3
            rows.append("PAIR010,0,0,2044,369413")
        return [f"PAIR001,{number},0", *rows]

    link = Paced(obey, **options)
    link.set_baudrate = lambda baudrate: asyncio.sleep(0)
    return link


RESTARTS = {
    "restart": lambda gnss: gnss.restart("cold"),
    "execute": lambda gnss: gnss.execute("PSTMCOLD"),
    "hot": lambda gnss: gnss.restart("hot"),
    "first fix": lambda gnss: gnss.time_to_first_fix("cold"),
    "hot first fix": lambda gnss: gnss.time_to_first_fix("hot"),
}


@pytest.mark.parametrize("how", RESTARTS)
@pytest.mark.parametrize(("echoes", "backlog"), [(False, 0), (True, 2048), (False, 4096)])
@pytest.mark.parametrize("obeys", [True, False])
@virtual_time
async def test_a_restart_fails_only_if_the_fix_runs_on(how, echoes, backlog, obeys):
    link = teseo(echoes_restarts=echoes, backlog=backlog, obeys=obeys, restart_lines=BOOT)
    async with gnssdrv.connect(link, profile="l26-t") as gnss:
        events = gnss.events()
        await gnss.version()
        await gnss.wait_for_fix()
        if obeys:
            await RESTARTS[how](gnss)
            await asyncio.sleep(12)
        else:
            with pytest.raises(gnssdrv.CommandTimeoutError, match=r"did not echo|never lost"):
                await RESTARTS[how](gnss)
    assert len([body for body in link.heard if "GETPAR" not in body]) == 1
    kinds = [event.state or event.kind async for event in events]
    assert "reboot" not in kinds and ("lost" in kinds) == obeys


@virtual_time
async def test_a_real_reboot_soon_after_our_restart_is_still_an_event():
    link = teseo(restart_lines=BOOT)
    async with gnssdrv.connect(link, profile="l26-t") as gnss:
        events = gnss.events()
        await gnss.wait_for_fix()
        await gnss.time_to_first_fix("hot")
        link.obey("PSTMSRR")
        await asyncio.sleep(5)
    assert [event.commanded async for event in events if event.kind == "reboot"] == [False]


@virtual_time
async def test_a_reply_behind_queued_output_causes_no_second_save():
    link = teseo(backlog=4096)
    async with gnssdrv.connect(link, profile="l26-t") as gnss:
        assert (await gnss.execute("PSTMSAVEPAR")).confirmed
        assert now() > 4 and link.heard == ["PSTMSAVEPAR"]
        with pytest.raises(gnssdrv.CommandTimeoutError, match="within 1 s"):
            await gnss.execute("PSTMSAVEPAR", timeout=1)


@pytest.mark.parametrize("backlog", [2048, 4096])
@virtual_time
async def test_rows_behind_queued_output_are_read_though_each_retry_is_answered_too(backlog):
    link = l89_r2(backlog=backlog)
    async with gnssdrv.connect(link, profile="l89-r2") as gnss:
        report = await gnss.configure({"sentences": ["GGA", "GLL"]})
    assert link.heard.count("PAIR063,-1") > 1
    assert report["sentences"] == "unchanged" and "PAIR513" not in link.heard


@virtual_time
async def test_a_line_that_never_pauses_does_not_put_a_timeout_off_for_ever():
    async with gnssdrv.connect(teseo(backlog=4096, obeys=False), profile="l26-t") as gnss:
        with pytest.raises(gnssdrv.CommandTimeoutError):
            await gnss.execute("PSTMPPS,1,7")
    assert now() < 6


@pytest.mark.parametrize("boot_s", [0.3, 0.5, 0.8, 3])
@pytest.mark.parametrize("phase", [0.2, 0.7])
@virtual_time
async def test_indoors_one_reset_is_enough_without_its_echo(boot_s, phase):
    link = teseo(fix=False, boot_s=boot_s)
    async with gnssdrv.connect(link, profile="l26-t") as gnss:
        await gnss.version()
        await asyncio.sleep(2 + phase)
        await gnss.reboot()
    assert link.bodies.count("PSTMSRR") == 1


@virtual_time
async def test_the_break_of_an_earlier_boot_is_no_sign_of_a_reset():
    link = teseo(boot_s=3.1, echoes_restarts=True)
    async with gnssdrv.connect(link, profile="l26-t") as gnss:
        await gnss.wait_for_fix()
        await gnss.reboot()
        link.deaf_until = now() + 4
        await gnss.reboot()
    assert link.heard.count("PSTMSRR") == 2


@virtual_time
async def test_a_restore_or_standby_after_our_reset_waits_until_the_module_listens():
    async with module("l89", faults=Faults(deaf_after_reset_s=5)) as (_, gnss):
        await gnss.set_baudrate(115200)
        await gnss.factory_reset()
        assert gnss.baudrate == 9600
        await gnss.reboot()
        await gnss.standby(10)


@pytest.mark.parametrize("call", [lambda gnss: gnss.reboot(), lambda gnss: gnss.standby(10)])
@virtual_time
async def test_a_module_that_learns_the_date_has_left_no_epoch_out(call):
    link = teseo(fix=False, obeys=False)
    link.date_from = 8.5
    async with gnssdrv.connect(link, profile="l26-t") as gnss:
        await asyncio.sleep(5.5)
        with pytest.raises(gnssdrv.CommandTimeoutError, match=r"did not (reset|go to standby)"):
            await call(gnss)


@virtual_time
async def test_a_rate_that_reads_as_the_one_in_force_is_saved_once_and_can_be_taken_back():
    link = l89_r2()
    async with gnssdrv.connect(link, profile="l89-r2") as gnss:
        for saved in (True, False):
            report = await gnss.set_baudrate(115200)
            assert (report["baudrate"], report.saved) == ("awaiting_power_cycle", saved)
        assert (await gnss.set_baudrate(9600)).saved
        assert not (await gnss.set_baudrate(9600)).saved
    writes = [body for body in link.heard if body.startswith(("PAIR864", "PAIR513"))]
    assert writes == ["PAIR864,0,0,115200", "PAIR513", "PAIR864,0,0,9600", "PAIR513"]


@pytest.mark.parametrize("phase", [0, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9])
@virtual_time
async def test_a_dozing_module_is_asked_again_while_it_talks(phase):
    link = l89_r2(dozes=True)
    async with gnssdrv.connect(link, profile="l89-r2") as gnss:
        for call in (
            lambda: gnss.restart("warm"),
            lambda: gnss.execute("PAIR072,7"),
            lambda: gnss.configure({"elevation_mask_deg": 10}),
        ):
            await asyncio.sleep(1 - now() % 1 + phase)
            await call()
    assert [link.heard.count(body) for body in ("PAIR005", "PAIR072,10", "PAIR513")] == [1, 1, 1]


@virtual_time
async def test_an_unanswered_write_is_not_said_to_be_written():
    async with module("l89-r2") as (sim, gnss):
        sim.ignore("PAIR072", times=None)
        with pytest.raises(gnssdrv.CommandTimeoutError) as failure:
            await gnss.configure({"elevation_mask_deg": 10})
    assert "Not saved, but may have been written: elevation_mask_deg." in str(failure.value)
    assert "may have been written" in str(failure.value.report)


@virtual_time
async def test_an_aiding_request_after_our_change_of_constellations_is_no_reboot():
    async with gnssdrv.connect(l89_r2(), profile="l89-r2") as gnss:
        events = gnss.events()
        await gnss.wait_for_fix()
        await gnss.execute("PAIR066,1,0,0,0,0,0")
        await asyncio.sleep(6)
    assert [e.state async for e in events] == ["acquired", "lost", "acquired", "closed"]


@pytest.mark.parametrize("how", ["execute", "send_raw", "configure", "two sessions"])
@virtual_time
async def test_the_engine_resumes_no_sooner_than_2_s_after_it_was_suspended(how):
    sim, times = Simulator("l89-r2", baudrate=115200), {}

    class Clock(gnssdrv.Observer):
        def sent(self, data):
            times[data[1:8].decode()] = now()

    both = ["PAIR003", "PAIR002"]
    for commands in [both[:1], both[1:]] if how == "two sessions" else [both]:
        async with gnssdrv.connect(sim) as gnss:
            with gnss.observe(Clock()):
                if how == "configure":
                    await gnss.configure({"fix_interval_ms": 500})
                for command in commands * (how != "configure"):
                    await (gnss.send_raw if how == "send_raw" else gnss.execute)(command)
    assert 2 <= round(times["PAIR002"] - times["PAIR003"], 6) < 2.5


@virtual_time
async def test_so_it_does_for_a_client_of_the_control_socket_that_dies():
    async with served("l89-r2") as service:
        async with bare_client(service.path) as dying:
            dying.call(1, "execute", text="PAIR003", timeout=None)
            await dying.next_with("id")
        suspended_at = now()
        await until(lambda: "PAIR002" in service.module.received)
    assert 1.99 < now() - suspended_at < 2.5


@virtual_time
async def test_a_clients_command_waits_for_its_standby_too():
    async with served("l89") as service, gnssdrv.connect(service.url) as gnss:
        standby = asyncio.create_task(gnss.standby(30))
        await asyncio.sleep(5)
        assert await gnss.version() and now() > 30
        await standby


@pytest.mark.parametrize("profile", ["l26-p", "l89-r2", "teseo-vi"])
@virtual_time
async def test_a_command_just_after_a_boot_outlasts_the_deaf_time(profile):
    async with module(profile, faults=Faults(deaf_after_reset_s=5)) as (sim, gnss):
        sim.power_cycle()
        await asyncio.sleep(0.6)
        assert await gnss.version() and now() > 5


@pytest.mark.parametrize(("profile", "query"), [("l89", "PSTMPPS,1,7"), ("l89-r2", "PAIR051")])
@virtual_time
async def test_a_command_waits_for_the_sessions_own_standby(profile, query):
    async with module(profile, faults=Faults(deaf_after_reset_s=3)) as (_, gnss):
        standby = asyncio.create_task(gnss.standby(30))
        await asyncio.sleep(5)
        await asyncio.gather(gnss.execute(query, timeout=1), gnss.version())
        assert standby.done() and now() > 33 and standby.result() is None


@pytest.mark.parametrize("setting", random.Random(0).sample(SETTINGS, 30), ids=str)
def test_a_job_passes_on_a_seeded_choice_of_sides(setting):
    assert troubles(setting, 0) == []


@pytest.mark.parametrize(
    ("name", "switches", "careless", "trouble"),
    [
        (
            "set_baudrate-l89-echo",
            {"line_load": 2},
            (Exchange, "wait_behind_output", lambda *_: False),
            "No answer",
        ),
        (
            "reboot_indoors-l89-no_echo",
            {"boot_s": 0.3},
            (resets, "_await_next_epoch", lambda _: asyncio.sleep(0)),
            "a needless PSTMSRR",
        ),
        (
            "restart-l89-echo",
            {"restart_prints_boot_lines": True},
            (RebootDetector, "command", lambda *_, **__: None),
            "a false reboot event",
        ),
    ],
)
def test_these_runs_fail_if_an_allowance_is_removed(monkeypatch, name, switches, careless, trouble):
    [setting] = [each for each in SETTINGS if str(each) == name]
    monkeypatch.setattr("tests.support.open_questions.sides", lambda _: dict(switches))
    assert troubles(setting, 1) == []
    monkeypatch.setattr(*careless)
    assert trouble in str(troubles(setting, 1))


@pytest.mark.parametrize("profile", ["l26-t", "l89-r2", "skg121"])
def test_the_service_passes_on_a_seeded_choice_of_sides(profile):
    assert service_troubles(profile, 0) == []
