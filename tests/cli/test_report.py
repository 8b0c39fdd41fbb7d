import gzip
import io
import json
import math
import sys

import pytest

import gnssdrv
from tests.support import line, run_aside
from tests.support.captures import capture
from tests.support.cli import called
from tests.support.pages import Page
from tests.support.tracks import SITE, START, epoch_lines, place_at, scatter

PLOTS = ("Horizontal scatter", "Error and height over time", "Sky plot", "C/N0 against elevation")


def saved(tmp_path, *parts, name="log.nmea"):
    (tmp_path / name).write_bytes(b"".join(parts))
    return tmp_path / name


def recorded(tmp_path, *events):
    rows = [{"format": "gnssdrv-recording", "version": 1, "profile": "l89-r2"}]
    for t, kind, value in events:
        fields = {"data": value.decode()} if isinstance(value, bytes) else value
        rows.append({"t": t, "event": kind} | fields)
    return saved(tmp_path, *(f"{json.dumps(row)}\n".encode() for row in rows), name="a.jsonl")


def page_of(path, *options):
    output = path.parent / "report.html"
    code, out, err = called("report", path, "--output", output, *options)
    assert code == 0, err
    return Page(output), out


def test_json_against_a_truth_in_the_south_west(tmp_path):
    truth, offsets = (-33.9, -70.7, 520), scatter(100, 2)
    lines = [epoch_lines(n + 25 * (n > 50), place_at(truth, *at)) for n, at in enumerate(offsets)]
    path = saved(tmp_path, gzip.compress(b"".join(lines)))
    code, out, _ = called("report", path, "--json", "--truth", "-33.9,-70.7,520")
    figures = json.loads(out)
    radii = sorted(math.hypot(*each[:2]) for each in offsets)
    wanted = {"epochs": 100, "valid_epochs": 100, "availability": 0.8, "longest_outage_s": 25}
    wanted |= {"cep50_m": radii[50], "cep95_m": radii[95], "drms2_m": math.hypot(*radii) / 5}
    wanted["vertical95_m"] = sorted(abs(each[2]) for each in offsets)[95]
    assert {key: figures[key] for key in wanted} == pytest.approx(wanted, abs=0.002)
    assert (code, figures["basis"]) == (0, "accuracy")


def test_the_page_of_a_real_log_is_whole_and_needs_no_network(tmp_path):
    page, out = page_of(saved(tmp_path, capture("quectel-l76k-nmea").read_bytes()))
    assert {*PLOTS, "Satellites and DOP over time", "Precision", "Outages"} <= set(page.texts)
    assert page.tags["svg"] == 5
    assert page.after("CEP50") == "0.123 m" and "CEP50 0.123 m" in " ".join(out.split())
    assert all(link.startswith(("#", "data:")) for link in page.links)
    assert "http:" not in (tmp_path / "report.html").read_text()


@pytest.mark.parametrize("name", ["skytraq", "gp-320fw-2019-04-07-coldboot", "magellan-ec10"])
def test_real_logs_with_little_in_them(tmp_path, name):
    page, _ = page_of(saved(tmp_path, capture(name).read_bytes()))
    assert page.after("Outages") == "From"


def test_a_single_epoch_without_a_date(tmp_path):
    page, _ = page_of(saved(tmp_path, epoch_lines(0).splitlines(keepends=True)[1]))
    assert "Seconds from the start" in page.texts and "CEP50" not in page.texts


def test_a_drive_gets_a_track_and_no_scatter(tmp_path):
    path = saved(
        tmp_path, *(epoch_lines(n, place_at(SITE, 0, 10 * n), knots=19) for n in range(31))
    )
    page, out = page_of(path)
    assert page.after("Length of the track") == "300 m"
    assert "CEP50" not in page.texts and "CEP50" not in out
    assert "--static gives" in called("report", path)[2]
    assert "CEP50" in called("report", path, "--static")[1]


def test_a_recording_shows_health_and_link_events_and_its_text_stays_text(tmp_path):
    hostile = "</td><script>alert(1)</script>\x1b[2J\ud800"
    events = [(0, "opened", {"baudrate": 9600}), (0, "profile", {"firmware": hostile})]
    for n in range(40):
        jamming = line(f"PAIRSPF,{3 if 5 <= n < 8 else 1}") * (n < 20)
        events.append((n, "rx", epoch_lines(n) + jamming))
    events += [(40, "rx", b"$GPGGA,1*00\r\n"), (41, "lost", {"reason": hostile}), (100, "end", {})]
    page, out = page_of(recorded(tmp_path, *events).rename(tmp_path / "<img src=x>.jsonl"))
    shown = r"</td><script>alert(1)</script>\x1b[2J\ud800"
    assert not {"script", "img"} & set(page.tags)
    assert page.after("Firmware") == shown and shown in out
    told = page.texts[page.texts.index("Event") + 1 :][:10]
    assert list(zip([at[11:19] for at in told[::2]], told[1::2], strict=True)) == [
        ("12:00:00", "Jamming: ok"),
        ("12:00:05", "Jamming: alarm"),
        ("12:00:08", "Jamming: ok"),
        ("12:00:30", "Jamming: no longer reported"),
        ("12:00:39", f"Link: lost. {shown}"),
    ]
    assert [page.after(each) for each in ("Bad checksums", "Losses of the link")] == ["1", "1"]
    # It went on for a minute after the module fell silent.
    assert (page.after("Longest outage"), page.after("Availability")) == ("60 s", "40.00%")


def test_reboots_are_among_the_events(tmp_path):
    boot = line("PQTMVER,MODULE_L89HANR01A06S,2022/07/28,18:27:04")
    before = {0: boot, 10: boot, 21: boot}  # The first is of a module that was not yet running.
    events = [(n, "rx", before.get(n, b"") + epoch_lines(n)) for n in range(30)]
    events.insert(21, (20.5, "tx", line("PAIR650,1")))
    page, _ = page_of(recorded(tmp_path, *events))
    told = [(page.texts[n - 1], text) for n, text in enumerate(page.texts) if "Reboot" in text]
    assert [(at[11:19], text) for at, text in told] == [
        ("12:00:09", "Reboot: no command seen"),  # Each has the time of the epoch before it.
        ("12:00:20", "Reboot: commanded"),
    ]


@pytest.mark.parametrize(
    ("boot", "reboots"), [(line("PSTMVER,GNSSLIB_8.4.18.25_ARM"), 1), (b"", 0)]
)
def test_a_gap_in_a_plain_log_is_a_reboot_only_with_a_boot_line(tmp_path, boot, reboots):
    path = saved(tmp_path, *map(epoch_lines, range(10)), boot, *map(epoch_lines, range(14, 20)))
    assert called("report", path)[1].count("Reboot") == reboots


def test_without_matplotlib_it_says_what_to_install(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib.figure", None)
    path = saved(tmp_path, epoch_lines(0))
    code, _, err = called("report", path, "--output", tmp_path / "a.html")
    assert code == 2 and "pip install 'gnssdrv[report]'" in err
    assert called("report", path)[0] == 0


def test_a_log_is_never_written_over(tmp_path):
    path, other = (saved(tmp_path, epoch_lines(0), name=name) for name in ("a.html", "b.nmea"))
    for output in (path, other):
        code, _, err = called("report", path, "--output", output)
        assert (code, output.read_bytes()) == (2, epoch_lines(0))
        assert "would replace" in err


@pytest.mark.parametrize(
    ("content", "options", "says"),
    [
        (b"", (), "is empty"),
        (line("GPVTG,45.0,T,,M,1,N,,K,A"), (), "needs RMC, GGA"),
        (epoch_lines(0), ("--truth", "47.1 8.5"), "give LAT,LON,ALT"),
        (epoch_lines(0), ("--truth", "147,8,0"), "from -90 to 90"),
        (epoch_lines(0), ("--interval", "0"), "seconds between epochs"),
        (epoch_lines(0), ("--require", "cep95<1"), "Did you mean cep95_m"),
        (epoch_lines(0), ("--from", "01/02/2024"), "give UTC as"),
        (epoch_lines(0), ("--from", "13:00"), "covers 1 s from 2024-03-15 12:00:00"),
        (epoch_lines(0), ("--from", "5", "--to", "0"), "no epoch between"),
        (epoch_lines(0, None), ("--to", "12:00"), "seconds since the log began"),
    ],
)
def test_bad_input_is_explained(tmp_path, content, options, says):
    code, out, err = called("report", saved(tmp_path, content), *options)
    assert (code, out) == (2, "") and says in err


def test_a_truth_that_is_far_off_draws_a_warning(tmp_path):
    _, _, err = called("report", saved(tmp_path, epoch_lines(0)), "--truth", "8.5,47.1,430")
    assert "latitude first" in err


def test_requirements_give_the_exit_code_and_a_table_in_every_form(tmp_path):
    path = saved(tmp_path, *(epoch_lines(n, SITE if n else None) for n in range(10)))
    good, bad = ("--require", "availability>=0.9"), ("--require", "top4_cn0_dbhz>35")
    code, out, _ = called("report", path, *good)
    assert code == 0 and "Verdict: PASS" in out
    code, out, err = called("report", path, *good, *bad, "--json", "-o", tmp_path / "a.html")
    verdict = json.loads(out)["verdict"]
    assert (code, verdict["passed"]) == (1, False) and "Failed: top4_cn0_dbhz>35." in err
    assert [(c["value"], c["passed"]) for c in verdict["checks"]] == [(0.9, True), (None, False)]
    page = Page(tmp_path / "a.html")
    assert "Verdict: FAIL" in page.texts and page.after("top4_cn0_dbhz") == "missing"
    assert page.after("Warning:") == json.loads(out)["warnings"][0]
    assert page.after("Warning:").startswith("The position is frozen")
    assert "verdict" not in json.loads(called("report", path, "--json")[1])


@pytest.mark.parametrize(
    ("options", "start", "epochs", "expected"),
    [
        (("--from", "10", "--to", "0.5min"), "23:59:10", 20, 20),
        (("--from", "2024-03-15T23:59:50"), "23:59:50", 50, 70),
        (("--from", "2024-03-16 01:59:50+02:00", "--to", "9h"), "23:59:50", 50, 70),
        (("--from", "23:00", "--to", "0:00:05"), "23:59:00", 65, 65),
        # Epochs that are missing at an end of the stretch count against it.
        (("--from", "00:00:15", "--to", "00:00:40"), "00:00:15", 10, 25),
        (("--from", "60", "--to", "79.5"), "00:00:00", 10, 20),
    ],
)
def test_a_stretch_over_midnight_and_a_gap(tmp_path, options, start, epochs, expected):
    began = START.replace(hour=23, minute=59)
    path = saved(tmp_path, *(epoch_lines(n, start=began) for n in range(120) if not 70 <= n < 90))
    figures = json.loads(called("report", path, "--json", *options)[1])
    found = figures["start"][11:19], figures["epochs"], figures["expected_epochs"]
    assert (*found, figures["duration_s"]) == (start, epochs, expected, expected)


def test_a_stretch_of_a_pipe_keeps_only_its_own_signals_and_events(tmp_path, monkeypatch):
    def more(n):
        strength = line(f"GPGSV,1,1,01,01,45,090,{20 if n < 10 else 45}")
        return strength + line(f"PAIRSPF,{3 if n < 3 else 1}")

    log = io.BytesIO(b"".join(epoch_lines(n) + more(n) for n in range(20)))
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(log))
    out = " ".join(called("report", "-", "--from", 10, "--profile", "l89-r2")[1].split())
    assert "1 45 45.0 45" in out and "12:00:10 UTC Jamming: ok" in out and "alarm" not in out


def test_a_recording_of_a_simulator_says_so_and_its_acknowledgements_are_known(tmp_path):
    async def record():
        async with gnssdrv.connect("sim://l26-t?speed=20", record=tmp_path / "a") as gnss:
            await gnss.configure(gnssdrv.Config(elevation_mask_deg=7))
            await gnss.wait_for_fix()

    run_aside(record())
    _, out, err = called("report", tmp_path / "a")
    assert "L26-T (simulated)" in out and "Warning: This recording comes from a simulator" in err
    assert "Replies to commands: 1" in err and "Unknown" not in err
