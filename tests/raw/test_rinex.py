import gzip
import os
import pty
import subprocess

import pytest

from tests.support import shared
from tests.support.cli import COMMAND, called
from tests.support.raw import MANUAL_GGA, changed, manual_epoch, simulated_bodies, wire


@pytest.fixture
def convert(tmp_path):
    def run(bodies, *options, name="roof.log"):
        (tmp_path / name).write_bytes(wire(bodies))
        return called("decode", tmp_path / name, "--format", "rinex", *options)

    return run


def parts(text):
    """The header by label, and the lines after it."""
    lines = text.splitlines()
    end = next(at for at, each in enumerate(lines) if each[60:].strip() == "END OF HEADER")
    assert {len(each) for each in lines[: end + 1]} == {80}
    header = {}
    for each in lines[:end]:
        header.setdefault(each[60:].strip(), []).append(each[:60].rstrip())
    return header, lines[end + 1 :]


def test_the_manuals_epoch_stands_in_the_columns_of_rinex_3_04(convert):
    code, out, err = convert([MANUAL_GGA, *manual_epoch()])
    assert (code, err) == (0, "Read 8 sentences; wrote 6 observations in 1 epoch.\n")
    header, body = parts(out)
    assert out.startswith("     3.04           OBSERVATION DATA    M                   RINEX VERS")
    assert header["SYS / # / OBS TYPES"] == ["G    3 C1C D1C S1C", "C    3 C2I D2I S2I"]
    assert header["TIME OF FIRST OBS"] == ["  2019    10    30    12    47   50.0000000     GPS"]
    position = list(map(float, header["APPROX POSITION XYZ"][0].split()))
    assert position == pytest.approx([-2478755, 4823420, 3346007], abs=200)
    assert header["MARKER NAME"] == ["roof"]
    assert "COMMENT" not in header
    assert body[0] == "> 2019 10 30 12 47 50.0000000  0  6"
    assert body[1] == "G31  21322805.893        -999.841          43.000"
    assert body[4] == "C24  25586124.811       -1998.056          38.000"


def test_the_phase_comes_on_request_with_its_slips_and_a_warning(convert):
    head, first, *rows = manual_epoch()
    later = [changed(head, f2="305270.99942163"), changed(first, f26=7), *rows]
    header, body = parts(convert([MANUAL_GGA, head, first, *rows, *later], "--phase")[1])
    assert header["SYS / # / OBS TYPES"] == ["G    4 C1C L1C D1C S1C", "C    4 C2I L2I D2I S2I"]
    assert "continuity" in header["COMMENT"][0]
    assert "unproven" in header["COMMENT"][0]
    assert body[1] == "G31  21322805.893   112052112.168        -999.841          43.000"
    assert body[8] == "G31  21322805.893   112052112.1681       -999.841          43.000"
    assert body[9:] == body[2:7]


def test_the_summary_of_real_lines_names_what_is_missing():
    path = shared("captures", "teseo-liv3f-raw-epochs.txt")
    code, out, err = called("decode", path, "--format", "rinex", "--phase")
    assert code == 0
    assert "wrote 12 observations in 3 epochs" in err
    assert "6 rows of GLONASS" in err
    assert "No phase" in err
    assert {each[19:35].strip() for each in parts(out)[1] if each[0] == "G"} == {""}


def test_repeated_and_disordered_epochs_are_told(convert):
    head, *rows = manual_epoch()
    earlier = changed(head, f2="305200.99942163")
    _, out, err = convert([MANUAL_GGA, head, *rows, head, *rows, earlier, *rows])
    assert out.count("\n> ") == 2
    assert "6 rows that came twice" in err
    assert "steps back 1 time" in err


def test_a_files_name_cannot_break_the_header(convert):
    out = convert([MANUAL_GGA, *manual_epoch()], name="dächer\n" + "x" * 90)[1]
    assert parts(out)[0]["MARKER NAME"] == ["d_cher_" + "x" * 53]


@pytest.mark.parametrize(
    ("rows", "options", "words"),
    [
        (False, (), "no PSTMTS sentence"),
        (True, (), "6 rows before a GGA or RMC gave a position"),
        (True, ("--profile", "teseo-vi"), "l26-p and l26-t"),
        (True, ("--fixes",), "writes no fixes"),
        (True, ("--format", "csv", "--phase"), "--phase is for RINEX"),
    ],
)
def test_with_nothing_to_write_it_says_why(convert, rows, options, words):
    code, out, err = convert(manual_epoch() if rows else [MANUAL_GGA], *options)
    assert (code, out) == (2, "")
    assert words in " ".join(err.split())


def test_a_cut_file_is_written_up_to_the_cut(tmp_path):
    (tmp_path / "cut.gz").write_bytes(gzip.compress(wire(simulated_bodies(5)))[:-300])
    code, out, _ = called("decode", tmp_path / "cut.gz", "--format", "rinex")
    assert code == 2
    assert out.count("\n> ") >= 4


def test_standard_input_is_converted_with_progress_on_a_terminal():
    ours, terminal = pty.openpty()
    try:
        done = subprocess.run(
            [*COMMAND, "decode", "-", "--format", "rinex"],
            input=wire(simulated_bodies(5)),
            stdout=subprocess.PIPE,
            stderr=terminal,
            env=os.environ | {"TERM": "xterm"},
            check=True,
        )
        shown = b""
        while b"5 epochs" not in shown:
            shown += os.read(ours, 65536)
    finally:
        os.close(ours)
        os.close(terminal)
    assert b"Decoding" in shown
    assert done.stdout.count(b"\n> ") == 5
