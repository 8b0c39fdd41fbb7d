import asyncio
import gzip
import os
import threading
import tracemalloc

import pytest

from gnssdrv import InputError
from gnssdrv.procedures.assistance import file as assistance_file
from tests.support.assistance import LINES, PLAIN, ROWS, SAVED, VERSION_1


@pytest.fixture
def read(tmp_path):
    def read(data):
        path = tmp_path / "file"
        path.write_bytes(data.encode() if isinstance(data, str) else data)
        return assistance_file.read(str(path))

    return read


def test_version_1_is_read_and_written(read):
    content = read(VERSION_1)
    assert (content.module, content.firmware) == ("teseo-vi", "BINIMG_STA8600_6_5_3")
    assert (content.saved, content.position) == (SAVED, (48.189417, 11.90205, 530))
    assert content.rows[2].data.hex() == ROWS[2].split(",")[3]
    assert assistance_file.encode(content).decode() == VERSION_1


def test_a_year_is_written_with_four_digits(read):
    early = VERSION_1.replace(f"saved: {SAVED.year}", "saved: 0226")
    assert read(early).saved.year == 226
    assert assistance_file.encode(read(early)).decode() == early


@pytest.mark.parametrize("text", [VERSION_1, PLAIN], ids=["versioned", "plain"])
@pytest.mark.parametrize(
    "change",
    [
        lambda text: text.encode("utf-8-sig"),
        lambda text: text.replace("\n", "\r\n").encode("utf-16"),
        lambda text: text.encode("utf-16-be"),
        lambda text: text.replace("\n", "\r"),
        lambda text: text.replace("\n", " \n\n  "),
        lambda text: text.rstrip(),
        lambda text: text.replace(",", ", "),
        lambda text: f"# Zürich, $PSTMEPHEM,1\n{text}# done\n".encode("cp1252"),
        lambda text: gzip.compress(text.encode()),
    ],
)
def test_files_as_editors_save_them(read, text, change):
    assert read(change(text)).rows == read(text).rows


def test_a_cut_at_any_byte_is_refused(read):
    for size in range(len(VERSION_1) - 1):
        with pytest.raises(InputError, match="cut off" if size > 18 else "Cannot use"):
            read(VERSION_1[:size])


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("assistance: 1", "assistance: 2", "version 2.*Upgrade"),
        ("assistance: 1", "assistance: one", "version as 'one'"),
        ("gnssdrv-", "hello\ngnssdrv-", "line 1 comes before"),
        (LINES[1] + "\n", "", "5 rows.*counts '6'"),
        ("0f06bc34bc345f", "0f06bc34bc345e", "line 6.*checksum"),
        ("$PSTMALMANAC,1", "PSTMALMANAC,1", "line 8.*neither"),
        ("$PSTMALMANAC,1", "$PSTMSRR\n$PSTMALMANAC,1", "line 8.*neither"),
        ("module: teseo-vi\n", "", "no line 'module"),
        ("module: teseo-vi\n", "module: l89\nmodule: teseo-vi\n", "line 3"),
        ("09:30:00Z", "09:30:00", "'saved' is"),
        ("2026-03-01T", "01/03/2026 ", "'saved' is"),
        ("48.189417", "98.1", "position is"),
        ("48.189417", "nan", "position is"),
        ("48.189417", "48,189417", "position is"),
        ("end: 6\n", f"end: 6\n{LINES[0]}\n", "added to"),
    ],
)
def test_damage_is_named(read, old, new, cause):
    with pytest.raises(InputError, match=cause):
        read(VERSION_1.replace(old, new))


def test_a_newer_version_is_named_whatever_follows(read):
    with pytest.raises(InputError, match="version 12"):
        read("gnssdrv-assistance: 12\n{}")


def test_keys_of_a_later_release_are_passed_over(read):
    assert read(VERSION_1.replace("saved:", "antenna: roof\nsaved:")) == read(VERSION_1)


def test_a_terminal_log(read):
    older = f"$PSTMALMANAC,1,32,{'01' * 32}"
    log = [
        "=~=~ PuTTY log ~=~=",
        "$GPAMC,081623.000,A,4759.63403,N,00011.13573,E,0.1,0.0,220321,,A,C*1E",
        older,
        f"[12:00:01] {LINES[2]}{LINES[3]}",
        "$PSTMDUMPALMANAC",
        f"\x00\xff{LINES[0]}",
        f"${ROWS[1]}",
        "$PSTMDUMPEPHEMS*3C",
        "$GPGGA,0816",
    ]
    assert read("\r\n".join(log)).rows == read(VERSION_1).rows[:4]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", r"no \$PSTMEPHEM"),
        (PLAIN[:-20], "line 4 is damaged"),
        (PLAIN[:-3], "line 4 is damaged"),
        (PLAIN[:80] + "\n" + PLAIN[80:], "line 1 .*wrapped"),
        (PLAIN.replace("0f06", "0f0é", 1), "line 1 is damaged"),
        (PLAIN + "$PSTMIONOPARAMS,9,1,6,2,255,254,41,6,255,248\n", "line 5 .*constellation"),
    ],
)
def test_a_bad_plain_file(read, text, cause):
    with pytest.raises(InputError, match=cause):
        read(text)


def test_what_is_no_file(tmp_path):
    os.mkfifo(tmp_path / "pipe")
    for name, cause in (("pipe", "regular"), (".", "regular"), ("no", "No such"), ("\0", "null")):
        with pytest.raises(InputError, match=cause):
            assistance_file.read(f"{tmp_path}/{name}")


def test_the_size_is_bounded(read):
    with pytest.raises(InputError, match="over 64 MiB"):
        read(gzip.compress(b"\n" * (1 << 20)) * 65)


@pytest.mark.parametrize(
    "filler", [b"$GPGGA,101500.000,4530.0000,N,00715.0000,E,1,09,1.1*00\r\n", b"x", b"$x"]
)
def test_a_long_log_is_not_held_in_memory(tmp_path, filler):
    padding = filler * (1_000_000 // len(filler))
    (path := tmp_path / "log").write_bytes(padding + LINES[0].encode() + b" " + padding)
    assistance_file.read(str(path))  # what the first row imports does not count
    tracemalloc.start()
    try:
        assert [row.satellite_id for row in assistance_file.read(str(path)).rows] == [1]
        assert tracemalloc.get_traced_memory()[1] < 900_000
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize("shift", range(0, 260, 13))
def test_rows_and_line_numbers_are_right_wherever_a_chunk_ends(read, shift):
    assert read("x" * (131_072 - shift) + "".join(LINES)).rows == read(VERSION_1).rows
    with pytest.raises(InputError, match="line 3001 is damaged"):
        read(" " * shift + f"{'x' * 25}\r\n" * 3000 + PLAIN[:100])


async def test_a_cancellation_stops_the_reading(tmp_path, monkeypatch):
    started, chunks = threading.Event(), []

    def endless(path):
        while True:
            started.set()
            chunks.append(path)
            yield b"\n"

    monkeypatch.setattr("gnssdrv.procedures.assistance.lines.read_chunks", endless)
    (path := tmp_path / "log").write_text(PLAIN)
    task = asyncio.create_task(assistance_file.read_in_thread(str(path)))
    while not started.is_set():
        await asyncio.sleep(0.001)
    task.cancel()
    await asyncio.wait([task])
    assert task.cancelled() and len(chunks) < 64 << 20
