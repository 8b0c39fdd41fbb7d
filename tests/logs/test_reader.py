"""Logs as people save them."""

import bz2
import gzip
import io
import random
import tracemalloc

import pytest

import gnssdrv
from gnssdrv import InputError
from gnssdrv.logs import Log
from tests.support import line
from tests.support.epochs import gga, rmc, stream, utc

CLEAN = stream(*(body for n in range(3) for body in (rmc(f"12000{n}"), gga(f"12000{n}", 1, n))))
TRACK = [(utc(f"12:00:0{n}"), 48.5, n) for n in range(3)]
TEXT = CLEAN.decode()
QUOTED = line(rmc("010101"))
UBX = b"\xb5\x62\x01\x07\x08\x00$G*\x00\xff\r\x01\x02\x03\n#"
UNCHECKED = b"".join(each[:-3] + b"\r\n" for each in CLEAN.splitlines())

SAVED = {
    "bom": b"\xef\xbb\xbf# " + QUOTED + CLEAN,
    "utf-16": ("# Stra\xdfe\r\n" + TEXT).encode("utf-16"),
    "utf-16-be": ("\ufeff" + TEXT).encode("utf-16-be"),
    "utf-16-unmarked": TEXT.encode("utf-16-le"),
    "utf-32": TEXT.encode("utf-32"),
    "noise like a mark": b"\xff\xfe" + CLEAN,
    "lf": CLEAN.replace(b"\r", b""),
    "cr": (CLEAN + b"# " + QUOTED).replace(b"\n", b""),
    "no last newline": CLEAN.rstrip(),
    "title": b"Drive to M\xfcnchen, $5 toll\r\n\r\n" + CLEAN,
    "comments": CLEAN.replace(b"\n", b"\n  # was " + QUOTED + b"// " + QUOTED) + b";" + QUOTED[:-2],
    "blank lines": CLEAN.replace(b"\n", b"\n\r\n"),
    "time stamps": CLEAN.replace(b"$", b"[2024-03-15 13:00:00.123] $"),
    "trailing spaces": CLEAN.replace(b"\r", b" \t\r"),
    "binary frames": CLEAN.replace(b"$", UBX + b"$"),
    "gzip": gzip.compress(CLEAN),
    "gzip members": gzip.compress(CLEAN[:99]) + gzip.compress(CLEAN[99:]) + bytes(9),
    "gzip of utf-16": gzip.compress(TEXT.encode("utf-16")),
    "gzip that swells": gzip.compress(b"\n" * 200_000 + CLEAN),
}


def track(fixes):
    return [(fix.time, fix.latitude, fix.altitude_m) for fix in fixes]


class Trickle(io.BytesIO):
    def read1(self, size):
        return super().read1(3)


@pytest.mark.parametrize("how", SAVED)
def test_the_same_fixes_however_it_was_saved(how, tmp_path):
    path = tmp_path / "drive.log"
    path.write_bytes(SAVED[how])
    assert track(gnssdrv.fixes_from_file(path)) == TRACK
    assert track(gnssdrv.fixes_from_file(Trickle(SAVED[how]))) == TRACK
    assert [each.raw for each in gnssdrv.decode_file(str(path))] == TEXT.split()


def test_missing_checksums_are_an_option():
    found = gnssdrv.fixes_from_file(io.BytesIO(UNCHECKED), allow_missing_checksum=True)
    assert track(found) == TRACK
    assert not list(gnssdrv.decode(UNCHECKED))
    assert len(list(gnssdrv.decode(UNCHECKED.rstrip(), allow_missing_checksum=True))) == 6


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (b"", "is empty"),
        (random.Random(1).randbytes(5000), "wrong baud rate"),
        (UBX * 50, "binary protocol u-blox UBX"),
        (b"\xd3\x00\x13\x3e\xd0\x00\x03" * 50, "binary protocol RTCM 3"),
        (UNCHECKED, "--allow-missing-checksum"),
        (CLEAN.replace(b"4830", b"4831"), "6 lines with a bad checksum"),
        (b"time,latitude\n12:00,48.5\n", "It is text"),
        (bz2.compress(CLEAN), "bzip2 archive"),
        (gzip.compress(CLEAN)[:10] + b"\xff" * 99, "damaged gzip"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_file_without_a_sentence_names_the_likely_cause(data, cause):
    with pytest.raises(InputError, match=cause):
        list(gnssdrv.decode_file(io.BytesIO(data)))


def test_a_gzip_file_that_is_cut_short_loses_nothing():
    found = []
    with pytest.raises(InputError, match="cut short"):
        for fix in gnssdrv.fixes_from_file(io.BytesIO(gzip.compress(CLEAN)[:-8])):
            found.append(fix)
    assert track(found) == TRACK


def test_what_is_no_file(tmp_path):
    for source, cause in (
        (tmp_path / "gone.log", "gone.log: No such file"),
        (tmp_path, "Is a directory"),
        (CLEAN, "takes bytes"),
        (io.StringIO(TEXT), "opened with 'rb'"),
    ):
        with pytest.raises(InputError, match=cause):
            list(gnssdrv.decode_file(source))


def test_decode_checks_its_arguments_at_the_call():
    with pytest.raises(InputError, match="takes bytes, not str"):
        gnssdrv.decode(TEXT)
    with pytest.raises(InputError, match="no profile"):
        gnssdrv.decode(CLEAN, "l98")


def test_decode_keeps_what_it_cannot_read():
    data = stream("PSTMCPU,57.40,-1,98", gga("120000", north="north"), rmc("120000")) * 200
    assert [m.type for m in gnssdrv.decode(bytearray(data))] == [
        "unknown",
        "malformed",
        "RMC",
    ] * 200
    assert next(gnssdrv.decode(data, "teseo-vi")).type == "PSTMCPU"


def test_memory_does_not_grow_with_the_log():
    def peak(repeats):
        file = io.BytesIO(gzip.compress(CLEAN * repeats + b"#" * 3000 * repeats))
        tracemalloc.start()
        try:
            assert sum(1 for _ in gnssdrv.fixes_from_file(file)) == 3 * repeats
            return tracemalloc.get_traced_memory()[1]
        finally:
            tracemalloc.stop()

    assert peak(1500) < 1.3 * peak(500)


def test_decode_skips_the_comments_of_a_saved_log():
    for head in (b"# " + QUOTED, b"\xef\xbb\xbf#Title\n;" + QUOTED):
        assert [m.raw for m in gnssdrv.decode(head + CLEAN + b"// " + QUOTED)] == TEXT.split()
    noisy = CLEAN.replace(b"$", b"#$")
    assert [m.raw for m in gnssdrv.decode(noisy)] == TEXT.split()


def test_an_echoed_command_is_not_counted_as_malformed():
    log = Log(io.BytesIO(stream("PAIR051", "PAIR051,1000", "PAIR050,200", "PAIR051,x")), "l89-r2")
    assert len(list(log.messages())) == 4
    echoes, malformed = log.summary.remarks()
    assert echoes == "Commands or their echoes: 2 sentences."
    assert malformed.startswith("Malformed: 1 sentence;")
