import codecs
import gzip
import json
import subprocess
import sys
from pathlib import Path

import pytest

from gnssdrv import InputError, decode_file, fixes_from_file
from tests.support import line
from tests.support.recordings import gga, write_recording

SAMPLE = Path(__file__).parents[1] / "recording" / "version1.jsonl"
"""Never change it: every later release has to read it."""
TYPES = ["PAIR001", "GGA", "PAIR001", "PAIR051", "GGA"]


def addresses(path, *profile):
    return [m.raw[1:].split(",")[0].removeprefix("GP") for m in decode_file(path, *profile)]


def test_version_1_reads_in_its_detected_profile():
    assert addresses(SAMPLE) == TYPES
    assert list(decode_file(SAMPLE))[3].interval_ms == 1000
    assert list(decode_file(SAMPLE, "nmea"))[3].type == "unknown"
    assert [fix.latitude for fix in fixes_from_file(SAMPLE)] == [pytest.approx(48.1173)] * 2


def test_the_subcommand_reads_it_from_a_pipe():
    command = [sys.executable, "-m", "gnssdrv", "decode", "-"]
    done = subprocess.run(command, input=SAMPLE.read_bytes(), capture_output=True, check=True)
    assert json.loads(done.stdout.splitlines()[3])["interval_ms"] == 1000


@pytest.mark.parametrize(
    "resave",
    [
        gzip.compress,
        lambda data: codecs.BOM_UTF8 + data,
        lambda data: data.replace(b"\n", b"\r\n"),
        lambda data: data.replace(b"\n", b"\r"),
        lambda data: data.decode().encode("utf-16"),
        lambda data: b"\n" + data.replace(b"\n", b"\n\n").rstrip(),
        lambda data: data.replace(b"\\u00ff", "\xff".encode()),
        lambda data: data + b"\0" * 4096,
        lambda data: data.replace(b'"event": "end"', b'"event": "of a later release", "x": []'),
    ],
)
def test_saved_another_way(tmp_path, resave, caplog):
    (path := tmp_path / "copy").write_bytes(resave(SAMPLE.read_bytes()))
    assert addresses(path) == TYPES
    assert not caplog.records


def test_cut_anywhere_it_reads_up_to_the_cut(tmp_path, caplog):
    data, path = SAMPLE.read_bytes(), tmp_path / "cut"
    ends = [n + data[n:].index(b"}") + 1 for n in range(len(data)) if data[n : n + 1] == b"*"]
    received = [ends[i] for i in (1, 2, 4, 5, 6)]
    for size in range(received[0], len(data)):
        path.write_bytes(data[:size])
        assert addresses(path) == TYPES[: sum(end <= size for end in received)]
    assert not caplog.records


@pytest.mark.parametrize(
    ("version", "words"), [(2, "version 2.*Upgrade"), ("1", "version as '1'"), (None, "None")]
)
def test_another_version_is_refused(tmp_path, version, words):
    path = write_recording(tmp_path / "r", "nmea", (1, "rx", gga(1)), version=version)
    with pytest.raises(InputError, match=words):
        list(decode_file(path))


def test_a_pretty_printed_one_is_not_taken_for_a_plain_log(tmp_path):
    rows = [json.dumps(json.loads(row), indent=2) for row in SAMPLE.read_text().splitlines()]
    (path := tmp_path / "r").write_text("\n".join(rows))
    with pytest.raises(InputError, match="one JSON object a line"):
        list(decode_file(path))


def test_each_command_has_one_echo_and_only_for_a_while(tmp_path):
    body = "PSTMPPS,1,7"
    events = [(1, "tx", body), (1.1, "rx", body), (1.2, "rx", gga(1)), (1.3, "rx", body)]
    path = write_recording(tmp_path / "r", "l26-t", *events, (2, "tx", body), (40, "rx", body))
    assert addresses(path) == ["GGA", "PSTMPPS", "PSTMPPS"]


@pytest.mark.parametrize("kind", ["gap", "lost", "baudrate"])
def test_no_sentence_spans_a_break(tmp_path, kind):
    whole = line(gga(1))
    events = [(1, "rx", whole[:20]), (2, kind), (3, "rx", whole[20:]), (4, "rx", gga(4))]
    path = write_recording(tmp_path / "r", "nmea", *events)
    assert [message.raw[7:13] for message in decode_file(path)] == ["000004"]


@pytest.mark.parametrize(("kind", "hdop"), [("gap", None), ("lost", None), ("opened", 1.3)])
def test_no_epoch_spans_a_break(tmp_path, kind, hdop):
    events = [
        (1, "rx", "GPGLL,4807.038,N,01131.000,E,000001,A,A"),
        (2, kind),
        (3, "rx", "GPGSA,A,3,04,05,,09,12,,,24,,,,,2.5,1.3,2.1"),
    ]
    path = write_recording(tmp_path / "r", "nmea", *events)
    assert [fix.hdop for fix in fixes_from_file(path)] == [hdop]


@pytest.mark.parametrize(
    "damage",
    [
        b'{"t": 1, "eve',
        b"[1]",
        b'{"t": NaN, "event": "rx", "data": ""}',
        b'{"t": 1, "event": "rx", "data": "\\u20ac"}',
        b'{"t": 1, "event": "rx", "data": 5}',
        b'{"t": 1, "event": []}',
        pytest.param(b"[" * 2_000_000, id="long"),
    ],
)
def test_a_damaged_line_is_a_gap_with_a_warning(tmp_path, damage, caplog):
    rows = SAMPLE.read_bytes().splitlines(keepends=True)
    (path := tmp_path / "r").write_bytes(b"".join([*rows[:15], damage, b"\n", *rows[15:]]))
    assert addresses(path) == TYPES[:-1]
    assert "Line 16 of" in caplog.text
