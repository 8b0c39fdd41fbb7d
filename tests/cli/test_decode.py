import gzip
import io
import json
import os
import re
import subprocess
import sys
from collections import Counter
from xml.etree import ElementTree

import pytest
from pyrtcm import RTCMReader, calc_crc24q

from tests.support import shared
from tests.support.captures import RTCM_COUNTS, capture
from tests.support.epochs import gga, rmc, stream

COMMAND = [sys.executable, "-m", "gnssdrv", "decode"]
LOG = stream(rmc("120000", "220899"), gga("120000"), "PSTMCPU,57.40,-1,98", gga("120001", 0))


def decode(*arguments, data=LOG):
    result = subprocess.run([*COMMAND, *arguments], input=data, capture_output=True)
    return result.returncode, result.stdout.decode(), result.stderr.decode()


def test_messages_and_a_summary(tmp_path):
    path = tmp_path / "drive.log"
    path.write_bytes(b"# note\n$GPGGA,1*00\n$GPGGA,2\n" + LOG + stream(gga("noon")))
    code, out, err = decode(str(path))
    types = [json.loads(row)["type"] for row in out.splitlines()]
    assert (code, types) == (0, ["RMC", "GGA", "unknown", "GGA", "malformed"])
    assert err.splitlines() == [
        "Read 5 sentences.",
        "Skipped: 1 sentence with a bad checksum, 1 sentence with no checksum (see "
        "--allow-missing-checksum), 1 comment line, 11 bytes outside good sentences.",
        "Malformed: 1 sentence; the first is GPGGA, time 'noon': not hhmmss.",
        "Unknown to the nmea profile: 1 sentence (PSTMCPU).",
        "To decode the proprietary ones, name the module with --profile: l26-p, teseo-vi.",
    ]


def test_fixes_from_standard_input():
    code, out, err = decode("-", "--fixes", "--profile", "l26-p", "--earliest-date", "2019-01-01")
    assert [(fix["time"], fix["latitude"]) for fix in map(json.loads, out.splitlines())] == [
        ("2019-04-07T12:00:00Z", 48.5),
        ("2019-04-07T12:00:01Z", None),
    ]
    assert (code, err) == (0, "Read 4 sentences; 2 fixes, 1 valid.\n")


def test_input_that_breaks_off_leaves_a_whole_gpx_file():
    code, out, err = decode("-", "--format", "gpx", data=gzip.compress(LOG)[:-8])
    assert len(ElementTree.fromstring(out).findall(".//{*}trkpt")) == 1
    assert code == 2
    assert "cut short" in err


def test_a_file_without_a_sentence_writes_nothing():
    code, out, err = decode("-", "--format", "csv", data=b"\x80\xfe\x00" * 99)
    assert (code, out, len(err.splitlines())) == (2, "", 1)
    assert "wrong baud rate" in err


@pytest.fixture
def long_log(tmp_path):
    path = tmp_path / "long.log"
    path.write_bytes(stream(gga("120000"), gga("120001")) * 500 + b"\n" * 1_000_000)
    return str(path)


def test_a_closed_pipe_ends_it_quietly(long_log):
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    with subprocess.Popen([*COMMAND, long_log], **pipes) as process:
        process.stdout.readline()
        process.stdout.close()
        assert (process.stderr.read(), process.wait()) == (b"", 0)


def test_a_progress_bar_on_a_terminal(long_log):
    master, slave = os.openpty()
    environment = {**os.environ, "TERM": "xterm"}
    with (
        open(master, "rb", buffering=0) as terminal,
        subprocess.Popen(
            [*COMMAND, long_log], stdout=subprocess.DEVNULL, stderr=slave, env=environment
        ),
    ):
        os.close(slave)
        shown = b""
        while b"Read 1,000 sentences." not in shown:
            shown += terminal.read(4096)
    assert b"Decoding" in shown
    assert b"100%" in shown


@pytest.mark.parametrize("name", [name for name, counts in RTCM_COUNTS.items() if counts])
def test_pyrtcm_reads_the_extracted_frames(name):
    path = shared(*name.split("/"))
    result = subprocess.run([*COMMAND, path, "--format", "rtcm"], capture_output=True, check=True)
    frames = [raw for raw, _ in RTCMReader(io.BytesIO(result.stdout), parsed=False)]
    assert b"".join(frames) == result.stdout
    assert not any(map(calc_crc24q, frames))
    assert Counter(int.from_bytes(raw[3:5]) >> 4 for raw in frames) == RTCM_COUNTS[name]
    told = {int(n): int(count) for n, count in re.findall(rb"(\d{4}): (\d+)", result.stderr)}
    assert told == RTCM_COUNTS[name]


def test_the_summary_counts_frames_among_sentences():
    code, _, err = decode(str(capture("ublox-zed-f9r")))
    assert code == 0
    assert err.startswith("Read 871 sentences.\nRTCM 3: 224 frames (1006: 6, 1008: 6, 1019: 19,")


@pytest.mark.parametrize(("more", "cause"), [([], "no RTCM 3 frame"), (["--fixes"], "leave out")])
def test_frames_that_cannot_be_given(more, cause):
    code, out, err = decode("-", "--format", "rtcm", *more)
    assert (code, out) == (2, "")
    assert cause in err


def test_frames_alone_are_counted_but_give_no_fix_and_hide_no_damage():
    data = shared("rtcm", "rtcm3.bndm.log").read_bytes()
    code, out, err = decode("-", data=data)
    assert (code, out) == (0, "")
    assert err.startswith("Read 0 sentences.\nRTCM 3: 100 frames (1004: 33,")
    assert decode("-", "--fixes", data=data)[0] == 2
    assert decode("-", data=gzip.compress(data)[:-100])[0] == 2
