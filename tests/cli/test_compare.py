import gzip
import json
import os
import pty
import subprocess
from functools import partial

import pytest

from tests.support.cli import COMMAND, called
from tests.support.drives import beside, gpx_of, log_of, winding
from tests.support.pages import Page
from tests.support.recordings import write_recording

DRIVE = partial(winding, origin=(-16.8, 180, 20))
HOSTILE = "_<img src=x>$a^$\x1b.nmea"


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "true.gpx").write_bytes(gpx_of(DRIVE, range(61)))
    (tmp_path / "good").write_bytes(log_of(partial(beside, DRIVE, right=1), range(60)))
    (tmp_path / HOSTILE).write_bytes(log_of(partial(beside, DRIVE, right=-4), range(10, 70)))


def logs_of(*arguments):
    code, out, err = called("compare", *arguments, "--json")
    assert code == 0, err
    return json.loads(out)["logs"]


@pytest.mark.parametrize("reference", ["true.gpx", "true.gz", "true.jsonl"])
def test_logs_in_the_order_given_against_each_kind_of_reference(tmp_path, reference):
    truth = log_of(DRIVE, range(61))
    (tmp_path / "true.gz").write_bytes(gzip.compress(truth))
    write_recording(tmp_path / "true.jsonl", "nmea", (1, "rx", truth))
    logs = logs_of(HOSTILE, "good", "--reference", reference)
    keys = "name", "matched_epochs", "unmatched_epochs"
    assert [[each[key] for key in keys] for each in logs] == [[HOSTILE, 51, 9], ["good", 60, 0]]
    assert [each["across_bias_m"] for each in logs] == pytest.approx([-4, 1], abs=0.01)


def test_the_page_at_the_180th_meridian_with_a_verdict_and_the_users_text(tmp_path):
    options = (
        "--require",
        "horizontal95_m<2",
        "--title",
        "<script>",
        "--note",
        "x<y",
        "-o",
        "a.html",
    )
    code, out, err = called("compare", "good", HOSTILE, "--reference", "true.gpx", *options)
    assert code == 1 and "Verdict: FAIL" in out and "\x1b" not in out + err
    page = Page(tmp_path / "a.html")
    assert {"Tracks", "Error over time", "Distribution of the error", "x<y"} <= set(page.texts)
    assert not {"script", "img"} & set(page.tags) and page.tags["svg"] == 3
    assert all(link.startswith(("#", "data:")) for link in page.links)
    assert [text for text in page.texts if text in ("PASS", "FAIL")] == ["PASS", "FAIL"]
    assert page.after("Across the track, bias") in ("1.00 m", "1.000 m")
    assert "East (m)" in page.texts  # A track that went round the earth would be in km.


def test_points_with_no_time_or_a_null_one_and_a_name_that_is_not_utf8(tmp_path):
    null = b'<trkpt lat="1" lon="2"/><trkpt lat="1" lon="2"><time>0001-01-01T00:00Z</time></trkpt>'
    name = os.fsdecode(b"\xff.gpx")
    (tmp_path / name).write_bytes(gpx_of(DRIVE, range(9)).replace(b"<trkseg>", b"<trkseg>" + null))
    (log,) = logs_of(name, "--reference", name)
    assert (log["matched_epochs"], log["unmatched_epochs"]) == (9, 2)


def test_a_page_with_nothing_matched(tmp_path):
    (tmp_path / "ends.gpx").write_bytes(gpx_of(DRIVE, [-3, -2, -1, 90, 91]))
    options = "--reference", "ends.gpx", "-o", "a.html", "--require", "horizontal95_m<9"
    assert called("compare", "good", *options)[0] == 1
    assert "missing" in Page(tmp_path / "a.html").texts


def test_a_requirement_for_one_log_and_a_stretch():
    options = "--reference", "true.gpx", "--from", "12:00:20", "--to", "2024-03-15T12:00:50Z"
    logs = logs_of("good", HOSTILE, *options, "--require", "logs.0.horizontal95_m<2")
    assert [each["matched_epochs"] for each in logs] == [30, 30]


def test_logs_of_one_name_are_told_apart_and_a_simulator_is_named(tmp_path):
    (tmp_path / "b").mkdir()
    path = write_recording(tmp_path / "b/good", "nmea", (1, "rx", log_of(DRIVE, range(9))))
    path.write_text(path.read_text() + '{"t": 1, "event": "module", "simulated": true}\n')
    first, second = logs_of("good", "b/good", "--reference", "true.gpx")
    assert (first["name"], first["warnings"], second["name"]) == ("good", [], "b/good")
    assert "simulator" in second["warnings"][0]


@pytest.mark.parametrize(
    ("arguments", "says"),
    [
        (("--reference", "later.gpx"), "do not overlap"),
        (("--reference", "untimed.gpx"), "have a <time>"),
        (("--reference", "none"), "Cannot read none"),
        (("--reference", "true.gpx", "-o", "true.gpx"), "would replace"),
        (("--reference", "true.gpx", "--require", "cep95_m<1"), "not a number"),
        (("--reference", "-", "-"), "only once"),
    ],
)
def test_bad_input_is_explained(tmp_path, arguments, says):
    (tmp_path / "later.gpx").write_bytes(gpx_of(DRIVE, range(100, 110)))
    (tmp_path / "untimed.gpx").write_text('<gpx><trkpt lat="1" lon="2"/></gpx>')
    code, out, err = called("compare", "good", *arguments)
    assert (code, out) == (2, "") and says in err


def test_a_terminal_shows_progress_and_a_closed_pipe_does_not_hide_a_failure():
    ours, theirs = pty.openpty()
    arguments = "compare", "good", "--reference", "true.gpx", "--require", "horizontal95_m<0.1"
    environment = os.environ | {"TERM": "xterm"}
    with subprocess.Popen(
        [*COMMAND, *arguments], stdout=subprocess.PIPE, stderr=theirs, env=environment
    ) as process:
        process.stdout.close()
        shown = b""
        os.close(theirs)
        while b"Failed" not in shown:
            shown += os.read(ours, 4096)
    os.close(ours)
    assert process.returncode == 1 and b"Reading" in shown
