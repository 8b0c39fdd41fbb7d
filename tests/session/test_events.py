"""One event for each change, and a reboot only where there is proof."""

import asyncio
import time
from datetime import UTC, datetime

import pytest

from gnssdrv import Ack, profiles
from gnssdrv._util import clock
from gnssdrv.protocol.dialect import Dialect
from gnssdrv.protocol.framer import Framer
from gnssdrv.session.router import Router
from gnssdrv.session.subscription import Demand
from tests.support import line, shared
from tests.support.virtual import virtual_time

AT = "4530.0000,N,00715.0000,E"
BANNER = ("PSTMVER,GNSSLIB_10.3.0.0", "PSTMVER,BINIMG_STA8600_6_5_3")
BOOT = "PQTMVER,MODULE_L89HANR01A06S,2022/07/28,18:27:04"


class Module:
    """Talks into a router. Numbers are pauses, and "!" marks a command that is sent to it."""

    def __init__(self, profile, *, live=True):
        self.router = Router(profiles.get(profile), None, Demand(), lambda _: None)
        self.router.fixes.live = self.live = live
        self.events = None

    def listen(self):
        self.events = self.router.events.subscribe(1000, paced=True)
        return self

    async def say(self, *items):
        for item in items:
            if isinstance(item, tuple | list):
                await self.say(*item)
            elif callable(item):
                item()
            elif not isinstance(item, str):
                await asyncio.sleep(item if self.live else 0)
            elif item.startswith("!"):
                self.router.events.sent(item[1:])
            else:
                self.router.route(Framer().feed(line(item)))

    async def changes(self, *kinds):
        events = [await anext(self.events) for _ in range(self.events.backlog)]
        return [(each.kind, each.state) for each in events if not kinds or each.kind in kinds]


def epoch(clock, valid=True, day="300626"):
    status, quality = ("A", 1) if valid else ("V", 0)
    return (
        f"GNGGA,{clock},{AT},{quality},08,1.0,250.0,M,47.0,M,,",
        f"GNRMC,{clock},{status},{AT},0.0,0.0,{day},,,{'A' if valid else 'N'}",
        1,
    )


def run(start, count=4, valid=True, day="300626"):
    return [epoch(f"{start + n:06}.000", valid, day) for n in range(count)]


def blank(count=4):
    return [("GNGGA,,,,,,0,,,,,,,,", "GNRMC,,V,,,,,,,,,,N", 1)] * count


def ticks(count):
    return f"PSTMTG,2444,59928.9989,15,{count},9,-47614.0,002a,3,0,0,1,2444,1.0,9,2444,1.0,9"


FIX = run(101500)
UNSET = run(0, valid=False, day="060180")


def stall():
    asyncio.get_running_loop()._selector.now += 5


REBOOTS = {
    "the boot version": ("l89-r2", FIX, BOOT, run(101504)),
    "every sign at once": ("l89-r2", FIX, 3, "PAIR010,1,-1", BOOT, 2, "PAIR010,2,-1", UNSET),
    "a request for aiding and a lost fix": ("l89-r2", FIX, "PAIR010,1,-1", run(101504, 4, False)),
    "a banner and a lost fix": ("teseo-vi", FIX, BANNER, run(101504, 2, False), run(101506)),
    "a banner and a gap": ("teseo-vi", FIX, 3, BANNER, run(101507)),
    "a gap after the banner": ("teseo-vi", FIX, BANNER, 3, run(101507)),
    "a banner that the profile lacks": ("l89", FIX, 2, BANNER, 2, UNSET, run(101540)),
    "the clock and a lost fix": ("l26-t", FIX, UNSET, run(101540)),
    "the same in the afternoon": ("l26-t", run(181500), run(235942, 4, False, "050180")),
    "the wrong century": ("nmea", run(181500), run(235942, 4, False, "050179")),
    "the processor's clock": ("l26-p", FIX, ticks(194876239), ticks(900000), run(101504, 2, False)),
    "a stored time": ("skg121", FIX, run(93000, 4, False)),
    "the clock with no date": ("nmea", [each[::2] for each in (*run(181500), *UNSET)]),
}
LIVE_REBOOTS = {
    "the clock and a gap, with no fix": ("l89", run(500, 4, False, "060180"), 3, UNSET),
    "the clock and a gap, with a fix": ("l89", FIX, 3, run(0, day="060180")),
    "no time, no fix and a gap": ("nmea", FIX, 3, blank(), UNSET),
    "our own reset": ("l89", FIX, "!PSTMSRR", run(101504, 2, False), run(101506)),
    "our own standby": ("l89", FIX, "!PSTMFORCESTANDBY,00010", 10, run(101514)),
}
INNOCENT = {
    "a week roll-over during a gap": ("l89", FIX, 3, run(101507, day="141106")),
    "a banner": ("teseo-vi", FIX, BANNER, run(101504)),
    "a banner without a fix": ("teseo-vi", UNSET, BANNER, run(4, 4, False, "060180")),
    "a banner, and later a lost fix": ("l89", FIX, BANNER, run(101504), run(101508, 4, False)),
    "a banner, and later a gap": ("l89", FIX, BANNER, run(101504), 9, run(101517)),
    "a banner at a slow rate": (
        "teseo-vi",
        [(BANNER if n == 3 else (), run(101500 + 5 * n, 1), 4) for n in range(6)],
    ),
    "a boot as the link opens": ("l89-r2", BOOT, "PAIR010,1,-1", UNSET, FIX),
    "a request for aiding": ("l89-r2", FIX, "PAIR010,0,0,2044,369413", run(101504)),
    "a lost fix": ("l89", FIX, run(101504, 4, False)),
    "a lost fix with no time": ("nmea", FIX, blank(), run(101508)),
    "a gap": ("l89", FIX, 30, run(101534)),
    "a gap and a lost fix": ("l89", FIX, 30, run(101534, 4, False)),
    "a gap over midnight": ("l89", run(235000), 606, run(10, 4, False, "010726")),
    "a lost fix at midnight": ("l89", run(235956), run(0, 4, False, "010726")),
    "the same with a late date": ("l89", run(235956), run(0, 4, False)),
    "a count that wraps": ("l26-p", FIX, ticks(2**32 - 9), ticks(900000), run(101504, 2, False)),
    "a leap second": ("l89", run(235957), run(0, 4, False, "010726")),
    "a date correction": ("l89", FIX, run(101504, 4, False, "141106")),
    "learning the leap seconds": ("l89", run(101520), 2, run(101508, 4, False)),
    "a first fix that sets the clock": ("l89-r2", UNSET, 3, run(181500)),
    "a clock that is set before the fix": ("l89-r2", UNSET, 3, run(181500, 4, False)),
    "a first fix that sets it back": ("l89", run(111500, 4, False), 3, FIX),
    "a stalled host": ("teseo-vi", FIX, stall, 0.1, BANNER, run(101504)),
    "a cold start": ("l89-r2", FIX, "!PAIR006", run(101504), "PAIR010,1,-1", 2, UNSET),
    "another program's cold start": ("l89", FIX, "PSTMCOLD", UNSET),
    "a reset that was not heard": ("l89", FIX, "!PSTMSRR", run(101504, 8), run(101512, 4, False)),
}


async def reboots_in(profile, *script, live=True):
    module = Module(profile, live=live).listen()
    await module.say(script)
    return len(await module.changes("reboot"))


@pytest.mark.parametrize("case", [*REBOOTS, *LIVE_REBOOTS])
@virtual_time
async def test_one_reboot_gives_one_event(case):
    profile, *script = (REBOOTS | LIVE_REBOOTS)[case]
    assert await reboots_in(profile, script) == 1


@pytest.mark.parametrize("case", REBOOTS)
@virtual_time
async def test_a_replay_shows_the_reboot_too(case):
    assert await reboots_in(*REBOOTS[case], live=False) == 1


@pytest.mark.parametrize("case", INNOCENT)
@virtual_time
async def test_no_reboot_without_proof(case):
    assert await reboots_in(*INNOCENT[case]) == 0


@pytest.mark.parametrize(("profile", "lines"), [("l89-r2", BOOT), ("teseo-vi", BANNER)])
@virtual_time
async def test_each_boot_of_a_loop_counts(profile, lines):
    assert await reboots_in(profile, FIX, [(3, lines)] * 3, UNSET, FIX, 3, lines, UNSET) == 4


@pytest.mark.parametrize("profile", ["nmea", "l89", "teseo-vi"])
@virtual_time
async def test_only_one_real_log_holds_a_reboot(profile):
    logs = sorted(shared("captures").glob("*.log"))
    assert len(logs) == 14
    for log in logs:
        module = Module(profile, live=False).listen()
        module.router.route(Framer().feed(log.read_bytes()))
        module.router.end(None)
        # The header of that one says that the receiver was restarted once.
        assert len(await module.changes("reboot")) == ("coldboot" in log.name), log.name


@virtual_time
async def test_a_reboot_tells_whether_we_asked_for_it():
    module = Module("teseo-vi").listen()
    await module.say(FIX, "!PSTMSRR", 3, BANNER, run(101507, 8), 3, BANNER, run(101518))
    module.router.end(None)
    assert [e.commanded async for e in module.events if e.kind == "reboot"] == [True, False]


@virtual_time
async def test_what_came_before_subscribing_is_the_start_and_no_event():
    module = Module("l89")
    await module.say(FIX, "PSTMANTENNASTATUS,1,0,0,0")
    await module.listen().say("PSTMANTENNASTATUS,1,0,0,0", UNSET)
    assert sorted(await module.changes()) == [("fix", "lost"), ("reboot", None)]


@virtual_time
async def test_one_event_for_each_change():
    module = Module("l89-r2").listen()
    before = datetime.now(UTC)
    await module.say(run(101456, 4, False), FIX, *(f"PAIRSPF,{n}" for n in "1122330"))
    first = await anext(module.events)
    assert (first.kind, first.state) == ("fix", "acquired")
    assert before <= first.at <= datetime.now(UTC)
    assert await module.changes() == [("jamming", s) for s in ("ok", "warning", "alarm", None)]
    await module.say(run(101504, 3, False), run(101507))
    assert await module.changes() == [("fix", "lost"), ("fix", "acquired")]


@virtual_time
async def test_silence_ends_the_readings_and_the_fix():
    module = Module("l89-r2").listen()
    await module.say(FIX, "PQTMANTENNASTATUS,0,0,0", 8)
    assert await module.changes() == [("fix", "acquired"), ("antenna", "normal")]
    await module.say(2.1)
    assert await module.changes() == [("fix", "lost"), ("antenna", None)]


@virtual_time
async def test_a_replay_expires_by_the_modules_clock():
    module = Module("l89-r2", live=False).listen()
    await module.say(FIX, "PAIRSPF,3", run(101504, 9))
    await asyncio.sleep(60)
    assert module.router.events.health.jamming == "alarm"
    await module.say(run(101513, 2))
    assert await module.changes("jamming") == [("jamming", "alarm"), ("jamming", None)]


@virtual_time
async def test_a_lost_link_loses_the_fix_and_gives_no_reboot_event():
    module = Module("l89-r2").listen()
    await module.say(FIX)
    module.router.link_changed("reconnecting")
    module.router.link_changed("connected")
    await module.say(3, BOOT, UNSET, FIX)
    assert await module.changes() == [
        ("fix", "acquired"),
        ("link", "reconnecting"),
        ("fix", "lost"),
        ("link", "connected"),
        ("fix", "acquired"),
    ]


@virtual_time
async def test_health_is_right_when_first_read_and_not_decoded_before(monkeypatch):
    decoded = []
    decode = Dialect.decode
    monkeypatch.setattr(Dialect, "decode", lambda *given: decoded.append(1) or decode(*given))
    module = Module("teseo-vi")
    await module.say("PSTMANTENNASTATUS,2,0,1,1", run(101500, 6), "PSTMSPOOF,7,0,2,0")
    await module.say(run(101506, 6), [epoch("101512.000")[:2]] * 300)
    assert not decoded
    health = module.router.events.health
    assert (health.antenna, health.spoofing) == (None, "alarm")


@virtual_time
async def test_a_reading_does_not_outlast_a_suspend(monkeypatch):
    module = Module("l89-r2")
    await module.say("PAIRSPF,1")
    assert module.router.events.health.jamming == "ok"
    woken = clock.now() - time.monotonic() + 3600
    monkeypatch.setattr(clock, "now", lambda: time.monotonic() + woken)
    assert module.router.events.health.jamming is None


@pytest.mark.parametrize("profile", ["nmea", "teseo-vi"])
@virtual_time
async def test_an_osnma_alert_and_the_reply_that_ends_it_reach_the_fixes(profile):
    def vouched(second):
        return f"GNAMC,1015{second:02}.000,A,{AT},0.0,0.0,300626,,,A,C", run(101500 + second, 1)

    module = Module(profile)
    await module.say(vouched(0), "PSTMNMAAM,1,3,1,X", vouched(1), vouched(2))
    assert module.router.fixes.latest.authenticated is False
    module.router.replied(Ack(confirmed=True, raw=line("PSTMNMACLRAMOK").decode().strip()))
    await module.say(vouched(3), vouched(4))
    assert module.router.fixes.latest.authenticated is True
