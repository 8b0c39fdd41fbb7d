"""The module without I/O: bytes in, time on, bytes out."""

import re
from datetime import UTC, datetime

import pytest

import gnssdrv
from gnssdrv import Constellation, pair, profiles
from gnssdrv.sim.core import standard
from gnssdrv.sim.core.module import RefusedError, SimulatedModule, create, handles, periodic
from gnssdrv.sim.core.world import Place
from tests.support import line

NOON = datetime(2031, 3, 4, 12, 0, 0, 700_000, UTC)
EVERY_PROFILE = pytest.mark.parametrize("name", profiles.names())


class Toy(SimulatedModule):
    ECHOES = True

    def banner(self):
        return "PTOYHELLO"

    def refusal(self, line):
        return f"{line.address}ERROR"

    @handles(pair.SetFixRate)
    def set_rate(self, command):
        self.settings.fix_interval_ms = command.interval_ms
        return "PTOYOK"

    @handles("PAIR002")
    def slow(self, line):
        self.reply("PTOYDONE", after_s=0.1, checksum=False)
        self.reset()
        return "PTOYWORKING"

    @handles("PAIR003")
    def never(self, line):
        raise RefusedError

    @periodic("PTOYIMU", every_s=0.25)
    def imu(self, fix):
        return "PTOYIMU"


@pytest.fixture
def toy():
    return Toy(profiles.get("l89-r2"), started=NOON)


def new(name="nmea", **options):
    return create(profiles.get(name), started=NOON, **options)


def run(module, seconds):
    module.advance(module.now + seconds)
    return module.take().decode("latin-1")


def seconds_to_fix(module):
    began = module.now
    while not module.solution().valid:
        run(module, 0.5)
    return module.now - began


@pytest.mark.parametrize(
    ("sent", "answer"),
    [
        (b"$PAIR050,500*26\r\n", line("PTOYOK") + b"$PAIR050,500*26\r\n"),
        (b"\xff$PA$PAIR050,500\n", line("PTOYOK") + b"$PAIR050,500\r\n"),
        (b"$PAIR050,5\r\n", line("PAIR050ERROR") + b"$PAIR050,5\r\n"),
        (b"$PAIR003\r\n", line("PAIR003ERROR") + b"$PAIR003\r\n"),
        (b"$PAIR050,500*27\r\n", b""),
        (b"$PAIR050,500*2\r\n", b""),
        (b"$PSTMSAVEPAR\r\n", b""),
        (b"$PAIR050," + b"0" * 2000 + b"500\r\n", b""),
    ],
)
def test_a_command_line_fed_a_byte_at_a_time(toy, sent, answer):
    for byte in sent:
        toy.feed(bytes([byte]))
    assert toy.take() == answer


def test_a_late_reply_comes_before_the_echo_and_the_reset(toy):
    toy.feed(b"$PAIR002\r\n")
    assert toy.take() == line("PTOYWORKING")
    assert run(toy, 0.2).endswith("$PTOYDONE\r\n$PAIR002\r\n")
    toy.feed(b"$PAIR003\r\n")  # it is booting
    assert run(toy, 0.5).encode() == line("PTOYHELLO")


def test_only_saved_settings_outlive_a_reset(toy):
    toy.staged.baudrate = 115200
    toy.settings.fix_interval_ms = 200
    toy.save(toy.staged)
    assert (toy.baudrate, toy.flash_writes) == (9600, 1)
    toy.reset()
    assert (toy.baudrate, toy.settings.fix_interval_ms) == (115200, 1000)


def test_standby_is_silent_and_deaf_until_its_end(toy):
    toy.standby(10)
    toy.feed(b"$PAIR003\r\n")
    assert run(toy, 10) == ""
    assert run(toy, 2).startswith("$PTOYHELLO")


def test_a_suspended_engine_is_silent_but_not_deaf(toy):
    toy.engine.stop()
    toy.feed(b"$PAIR003\r\n")
    assert run(toy, 5).encode() == line("PAIR003ERROR") + b"$PAIR003\r\n"


def test_fix_interval_and_rates(toy):
    toy.settings.sentences = {"GGA": 1, "ZDA": 5, "PTOYIMU": 1}
    toy.feed(b"$PAIR050,200\r\n")
    text = run(toy, 2)
    assert re.findall(r"GGA,1200(\S+?),", text) == [f"{n / 5:06.3f}" for n in range(10)]
    assert re.findall(r"ZDA,(.*),,", text) == ["120000.000,04,03,2031", "120001.000,04,03,2031"]
    assert text.count("PTOYIMU") == 8


def test_the_more_it_knows_the_sooner_it_fixes():
    module, took = new(), []
    for kind in ("hot", "warm", "cold"):
        module.engine.start(kind)
        took.append(seconds_to_fix(module))
    module.engine.start("cold")
    module.engine.assist("ephemeris", time=NOON, place=Place(31, 117, 0))
    assert 1 < took[0] == seconds_to_fix(module) < took[1] < took[2]


def test_forgotten_orbits_are_learned_again():
    module = new()
    module.engine.forget("ephemeris")
    assert module.solution().valid and not module.engine.knows("ephemeris")
    run(module, 31)
    assert module.engine.knows("ephemeris")


def test_masks_constellations_and_antenna_decide_the_fix():
    module = new()
    module.settings.constellations = frozenset({Constellation.GPS})
    module.settings.elevation_mask_deg = 25
    fix = module.solution()
    assert {view.constellation for view in fix.satellites} == {"gps"}
    assert 4 <= len(fix.used) < len(fix.satellites)
    assert min(view.elevation_deg for view in fix.used) >= 25
    assert "$GN" not in run(module, 1)
    module.antenna = "short"
    assert not module.solution().valid
    module.antenna, module.settings.cn0_mask_dbhz = "normal", 60
    assert not module.solution().valid


def test_skipping_a_year_costs_no_epochs():
    module = new()
    module.skip(365 * 86400)
    assert re.findall(r"RMC,(\d+).*,(\d{6}),", run(module, 1)) == [("120000", "030332")]


def test_minutes_never_round_to_sixty():
    assert standard.angle(-47.99999999999, 2, "NS") == "4800.00000,S"


@pytest.mark.parametrize(
    ("name", "patterns"),
    [
        (
            "l89",
            [r"GPGGA,\d{6}\.000,\d{4}\.\d{5},N", r"GPRMC.*,,,[AD]\*", r"IRGSV,\d,1,\d\d,80\d,"],
        ),
        (
            "teseo-vi",
            [r"GNRMC.*,,,[AD],C\*", r"GNGSA.*,4\*", r"GAGSV.*,7\*", r"GPGSV.*,,,\d\d.*,8\*"],
        ),
        ("l89-r2", [r"GNGGA,\d{6}\.000,\d{4}\.\d{6},N", r"GNRMC.*,V\*", r"GPGSV.*,19\d,.*,1\*"]),
    ],
)
def test_each_family_has_its_dialect(name, patterns):
    text = run(new(name), 1)
    assert [pattern for pattern in patterns if not re.search(pattern, text)] == []


@pytest.mark.parametrize(
    ("name", "rmc"),
    [
        ("l89", "$GPRMC,120001.000,V,0000.00000,N,00000.00000,E,0.0,0.0,040331,,,N*"),
        ("l89-r2", "$GNRMC,000001.000,V,,,,,,,060180,,,N,V*"),
    ],
)
def test_what_it_prints_without_a_fix(name, rmc):
    module = new(name)
    module.engine.start("cold")
    assert rmc in run(module, 3)


@EVERY_PROFILE
def test_default_output_fits_the_default_rate_and_has_a_fix_at_once(name):
    module = new(name)
    assert re.search(r"GGA,120000.000,.*,E,[12],", run(module, 0.05))
    assert len(run(module, 10)) < 10 * module.baudrate / 10


@EVERY_PROFILE
@pytest.mark.parametrize("start", [None, "cold"])
def test_every_standard_sentence_of_a_profile_decodes(name, start):
    module = new(name)
    kinds = set(filter(module.profile.supports, standard.SENTENCES))
    module.settings.sentences = dict.fromkeys(kinds, 1)
    if start:
        module.engine.start(start)
    module.advance(3)
    assert {message.type for message in gnssdrv.decode(module.take(), name)} == kinds


def test_the_seed_decides_the_sky():
    assert run(new(seed=1), 2) == run(new(seed=1), 2) != run(new(seed=2), 2)
