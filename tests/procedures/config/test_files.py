"""`Config` and its files."""

import subprocess
import sys

import pytest

from gnssdrv import Config, InputError
from tests.support import ROOT

TEXT = """\
# Zürich
constellations = ["GPS", "BeiDou", "irnss"]
Fix_Interval_ms = 200
sentences = ["rmc", "$GGA"]
"""
MEANT = Config(
    constellations={"gps", "beidou", "navic"}, fix_interval_ms=200, sentences=["GGA", "RMC"]
)
EVERY_KEY = """\
constellations = ["galileo", "gps"]
fix_interval_ms = 200
enable_sentences = ["ZDA"]
disable_sentences = []
baudrate = 115200
nmea_port = 1
elevation_mask_deg = 10
min_cn0_dbhz = 20
sbas = false
geofence_confidence_percent = 95

[[geofences]]
latitude = -33.5
longitude = 151
radius_m = 200

[pps]
mode = "fix_3d"
width_ms = 0.5
delay_ns = -25
inverted = true
time_scale = "gps"
output = "always"

[antenna]
path = "external"
powered = true

[interference]
cancellation = true
detection = false
gps_notch = "auto"
glonass_notch = "off"

[odometer]
enabled = true
auto_start = true
periodic = false
report_distance_m = 100
"""


def load(tmp_path, data):
    (path := tmp_path / "a.toml").write_bytes(data if isinstance(data, bytes) else data.encode())
    return Config.from_toml(path)


@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize("mark", ["", "\ufeff"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-16-le", "utf-16-be"])
def test_encodings_line_ends_and_letter_case(tmp_path, encoding, mark, newline):
    assert load(tmp_path, (mark + TEXT.replace("\n", newline)).encode(encoding)) == MEANT


def test_a_comment_in_a_legacy_code_page(tmp_path):
    assert load(tmp_path, TEXT.encode("cp1252")) == MEANT


def test_a_stored_file_with_every_key_opens_and_is_written_back_the_same(tmp_path):
    assert load(tmp_path, EVERY_KEY).to_toml() == EVERY_KEY


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("baudrat = 9600", "unknown key 'baudrat'. Did you mean baudrate?"),
        ("elevation-mask = 9", "Did you mean elevation_mask_deg?"),
        ("[pps]\nwidth = 1", "pps: unknown key 'width'. Did you mean width_ms?"),
        ("[pps]\nbaudrate = 1", "at the top of the file"),
        ("delay_ns = 1", "Did you mean pps.delay_ns?"),
        ("pps = true", "pps: give a table"),
        ("sbas = true\nSBAS = false", "given twice"),
        ('constellations = ["galileio"]', "constellations: 'galileio' is no constellation. Did"),
        ('constellations = "gps"', "give a list"),
        ("constellations = []", "at least one"),
        ('constellations = ["gps", "sbas"]', "sbas = true"),
        ('sentences = ["GPGGA"]', "Did you mean GGA?"),
        ('sentences = []\nenable_sentences = ["GGA"]', "not both"),
        ("fix_interval_ms = true", "fix_interval_ms: give a number"),
        ("fix_interval_ms = 0.2", "fix_interval_ms cannot be 0.2"),
        ("baudrate = -1", "baudrate cannot be -1"),
        (f"baudrate = '{10**30}'", "baudrate cannot be"),
        (f"[pps]\ndelay_ns = '{10**30}'", "delay_ns cannot be"),
        ("[pps]\nwidth_ms = nan", "pps.width_ms cannot be nan"),
        ("[[geofences]]\nlatitude = 1\nlongitude = 2", "geofences.1.radius_m is missing"),
        ("sbas = \n", "line 1"),
        ("sentences = [\u201cGGA\u201d]", "straight quotes"),
        (b'constellations = ["gp\xfc"]', "Did you mean gps?"),
        pytest.param("a = " + "[" * 5000, "not valid TOML", id="deep"),
        pytest.param("sbas." + "a." * 1200 + "a = 1", "nested over 32", id="dotted"),
        pytest.param("sbas = 0x" + "F" * 3700, "'sbas' is over 64 bits", id="long"),
        pytest.param(b"#" * (2 << 20), "over 1 MiB", id="huge"),
    ],
)
def test_a_bad_file_is_named_with_its_fault(tmp_path, text, message):
    with pytest.raises(InputError, match=r"a\.toml") as caught:
        load(tmp_path, text)
    assert message in str(caught.value)


def test_a_missing_file(tmp_path):
    with pytest.raises(InputError, match=r"Cannot read .*none\.toml"):
        Config.from_toml(tmp_path / "none.toml")


@pytest.mark.parametrize("make", [lambda values: Config(**values), Config.model_validate])
def test_from_python_too(make):
    with pytest.raises(InputError, match="Did you mean sentences"):
        make({"sentence": ["GGA"]})
    with pytest.raises(ValueError, match="frozen"):
        make({}).sbas = True


def test_importing_the_package_leaves_it_unloaded():
    code = "import sys, gnssdrv; assert 'tomlkit' not in sys.modules; gnssdrv.Config(sbas=True)"
    subprocess.run([sys.executable, "-c", code], cwd=ROOT, check=True)


def test_a_huge_real_number_is_written_as_one(tmp_path):
    config = Config(geofences=[{"latitude": 0, "longitude": 0, "radius_m": 1e30}])
    assert load(tmp_path, config.to_toml()) == config
