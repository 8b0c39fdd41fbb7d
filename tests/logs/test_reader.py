"""Logs as people save them."""

import bz2
import gzip
import io
import random
import re
import subprocess
import tracemalloc

import pytest

import gnssdrv
from gnssdrv import InputError
from gnssdrv.logs import Log
from tests.support import line, program
from tests.support.captures import rtcm_frame
from tests.support.epochs import gga, rmc, stream, utc

CLEAN = stream(*(body for n in range(3) for body in (rmc(f"12000{n}"), gga(f"12000{n}", 1, n))))
TRACK = [(utc(f"12:00:0{n}"), 48.5, n) for n in range(3)]
TEXT = CLEAN.decode()
QUOTED = line(rmc("010101"))
UBX = b"\xb5\x62\x01\x07\x08\x00$G*\x00\xff\r\x01\x02\x03\n#"
UNCHECKED = b"".join(each[:-3] + b"\r\n" for each in CLEAN.splitlines())
STAMPS = {
    "brackets": "[10:15:{:04.1f}] ",
    "arrow": "10:15:{:06.3f} -> ",
    "iso": "2026-07-01T10:15:{:06.3f}Z\t",
    "unix": "17829009{:05.2f}: ",
    "own form": "RX {:.1f}|",
}


def stamped(data, form, size=29):
    """As a terminal saves it: a new line with a stamp for each read."""
    reads = (data[at : at + size] for at in range(0, len(data), size))
    return b"".join(form.format(n / 10).encode() + each + b"\r\n" for n, each in enumerate(reads))


def hex_lines(form, separator):
    rows = (CLEAN[at : at + 16].hex(separator) for at in range(0, len(CLEAN), 16))
    return "".join(map(form.format, rows)).encode()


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
    **{f"split, {name}": stamped(CLEAN, form) for name, form in STAMPS.items()},
    "split into single bytes": stamped(CLEAN, "[10:15:{:04.1f}] ", 1),
    "wrapped": b"\n".join(re.findall(rb".{1,30}", CLEAN.replace(b"\r", b""))),
    "hex": CLEAN.hex(" ").upper().encode(),
    "hex with a title": b"Capture of 12 June\n# " + QUOTED + hex_lines("{}\r\n", " "),
    "hex without spaces": b"\n".join(re.findall(rb".{1,61}", CLEAN.hex().encode())),
    "hex on one long line": (b"\r\n" * 999 + CLEAN).hex().encode()[1800:],
    "hex with colons": hex_lines("{}\n", ":"),
    "hex with stamps": hex_lines("[10:15:00.123] RX: {}\n", " "),
    "hex with bare stamps": hex_lines("2026-07-01 10:15:00 {}\n", " "),
    "hex for C": ", ".join(map(hex, b"\n" * 600 + CLEAN)).encode(),
    "hex escapes": "".join(f"\\x{byte:02x}" for byte in b"\n" * 900 + CLEAN).encode(),
    "hex in utf-16": CLEAN.hex(" ").encode("utf-16"),
    "rtcm frames": CLEAN.replace(b"$", rtcm_frame(b"\x3e\xd0$A*00\r\n#") + b"\xd3\x03\xff$"),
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
        (random.Random(1).randbytes(99).hex(" ").encode(), "hexadecimal text"),
        (rtcm_frame(b"\x3e\xd0") * 2, r"2 frames \(1005: 2\).*--format rtcm"),
        (stamped(CLEAN.replace(b"4830", b"4831"), "[{}] "), "split over lines"),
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


def remarks(data, **options):
    log = Log(io.BytesIO(data), **options)
    return list(log.fixes()), " ".join(log.summary.remarks())


@pytest.mark.parametrize("how", ["hex", "split, brackets"])
def test_decode_knows_a_saved_log(how):
    assert [each.raw for each in gnssdrv.decode(SAVED[how])] == TEXT.split()


@pytest.mark.parametrize("options", [["-Ax", "-tx1z"], ["-tx1"], ["-x", "--endian=little"]])
def test_a_dump_by_od(options):
    dump = subprocess.run([program("od"), *options], input=CLEAN, capture_output=True, check=True)
    assert track(gnssdrv.fixes_from_file(io.BytesIO(dump.stdout))) == TRACK


@pytest.mark.parametrize(
    "dump",
    [
        "00000000: 2450 4149 5230 3031 2c30 3530 2c30 2a33  $PAIR001,050,0*3\n"
        "00000010: 450d 0a                                  E..\n",
        "00000000  24 50 41 49 52 30 30 31  2c 30 35 30 2c 30 2a 33  |$PAIR001,050,0*3|\n"
        "00000010  45 0d 0a                                          |E..|\n00000013\n",
    ],
    ids=["xxd", "hexdump -C"],
)
def test_a_dump_with_a_column_of_text(dump):
    assert [each.raw for each in gnssdrv.decode(dump.encode())] == ["$PAIR001,050,0*3E"]


@pytest.mark.parametrize("lenient", [False, True])
def test_a_sentence_split_anywhere_is_joined(lenient):
    whole = line(gga("120000", altitude=250.0)).rstrip()
    for at in range(1, len(whole)):
        data = b"[10:15:00.1] %b\n[10:15:00.2] %b\n" % (whole[:at], whole[at:])
        found, told = remarks(data, allow_missing_checksum=lenient)
        assert [fix.altitude_m for fix in found] == [250]
        assert "Joined: 1 sentence" in told


def test_a_join_that_fails_gives_no_fix_and_no_advice_to_accept_pieces():
    damaged = line(gga("120003", altitude=250.0)).replace(b"250.0", b"25\n[2] .0")
    data = CLEAN + b"[1] " + damaged + b"[3] $GPGGA,120004,48\n"
    assert track(remarks(data[:-21], allow_missing_checksum=True)[0]) == TRACK
    found, told = remarks(data)
    assert track(found) == TRACK
    assert "1 sentence with a bad checksum, 1 sentence with no checksum," in told
    assert "allow-missing" not in told


def test_rtcm_frames_are_no_noise():
    frames = rtcm_frame(b"\x3e\xd0$A*00\r\nab123456\n# x") * 2 + rtcm_frame(b"")
    for file in (io.BytesIO, Trickle):
        log = Log(file(frames + CLEAN + frames))
        assert len(list(log.messages())) == 6
        assert log.summary.remarks() == ["RTCM 3: 6 frames (empty: 2, 1005: 4)."]


def test_on_a_pipe_no_sentence_waits_for_a_false_frame():
    class Pipe(io.BytesIO):
        def read1(self, size):
            return super().read1(size) or pytest.fail("It waited for more.")

    assert next(gnssdrv.decode_file(Pipe(b"\xd3\x03\xff" + CLEAN))).type == "RMC"


def test_the_summary_says_why_dates_are_missing():
    assert "No date: 2 fixes. Only RMC and ZDA" in remarks(stream(gga("120000"), gga("120001")))[1]
    assert "No date: 1 valid fix. No RMC" in remarks(stream(gga("115959")) + CLEAN)[1]
    assert remarks(CLEAN)[1] == ""


def test_positions_dropped_for_their_time_are_counted():
    found, told = remarks(stream(*(rmc("120000.00", north=f"483{n}.0") for n in range(5))))
    assert (len(found), told.partition(" with")[0]) == (
        1,
        "Dropped from the fixes: 4 position sentences",
    )


@pytest.mark.parametrize("form", ["<{:02X}>", "[{:02x}]", "{:02X}h "])
def test_hexadecimal_bytes_in_marks(form):
    data = "".join(map(form.format, CLEAN * 20)).encode()
    assert list(gnssdrv.decode_file(io.BytesIO(data))) == list(gnssdrv.decode(CLEAN * 20))


@pytest.mark.parametrize("end", ["", " ", "  "])
@pytest.mark.parametrize("stamp", ["[10:15:00.1] ", "Jul  1 10:15:00 gw gps[12]: "])
def test_pieces_are_joined_whatever_surrounds_them(stamp, end):
    for size in range(9, 40):
        reads = (TEXT[at : at + size] for at in range(0, len(TEXT), size))
        saved = "".join(f"{stamp}{each}{end}\n" for read in reads for each in read.split())
        assert list(gnssdrv.decode(saved.encode())) == list(gnssdrv.decode(CLEAN))


@pytest.mark.parametrize("after", ["", f"\n{TEXT}"])
def test_a_piece_whose_rest_is_lost_is_no_reason_to_drop_checksums(after):
    lines = (TEXT + TEXT[: TEXT.index(",0,M")] + after).split()
    _, told = remarks("\n".join(f"[10:15:00.1] {each}" for each in lines).encode())
    assert "1 sentence with no checksum" in told
    assert "--allow" not in told


def test_another_familys_sentences_name_its_profile():
    _, told = remarks(CLEAN + line("PQTMANTENNASTATUS,0,0,1"), profile="l89")
    assert "--profile: l89-r2." in told
    _, told = remarks(CLEAN + line("PUBX,00") + line("PSTMNEW,1"), profile="l89")
    assert "--profile" not in told
