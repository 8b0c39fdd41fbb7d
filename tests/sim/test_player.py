import asyncio

import pytest

import gnssdrv
from gnssdrv.sim.player import Player
from tests.support import line
from tests.support.virtual import now, virtual_time

EPOCHS = [line(f"GPGGA,12000{n},4700.000,N,00800.000,E,1,08,1.0,5.0,M,0.0,M,,") for n in (0, 1, 4)]


async def played(path, seconds, *, loop=False, **options):
    """What a program at an odd baud rate gets, and when, counted from the first byte."""
    player, pieces = Player(str(path), **options), []
    await player.check()
    playing = asyncio.create_task(player.play(loop=loop))
    await asyncio.sleep(5)  # Nothing is lost while nobody listens.
    async with player.simulator.open(1234) as link:
        link.deliver_to(lambda data: pieces.append((now(), data)))
        await link.send(line("PSTMSRR"))
        await asyncio.wait([playing], timeout=seconds)
        assert playing.cancel() == loop
        await asyncio.wait([playing])
    return [round(at - pieces[0][0], 2) for at, _ in pieces], b"".join(data for _, data in pieces)


@virtual_time
async def test_a_log_is_played_once_at_its_own_pace(tmp_path):
    (path := tmp_path / "log").write_bytes(b"# A comment\n" + b"".join(EPOCHS).rstrip())
    times, data = await played(path, 30)
    assert sorted(set(times)) == [0, 1, 4] and data.lstrip() == b"".join(EPOCHS)


@virtual_time
async def test_a_loop_begins_again_a_second_after_the_end(tmp_path):
    (path := tmp_path / "log").write_bytes(b"".join(EPOCHS))
    assert await played(path, 5, loop=True, speed=2) == (
        [0, 0.5, 2, 2.5, 3, 4.5],
        b"".join(EPOCHS * 2),
    )


@virtual_time
async def test_of_a_recording_only_the_modules_side_is_played(tmp_path):
    (path := tmp_path / "recording").write_text(
        '{"format": "gnssdrv-recording", "version": 1, "profile": "l89", '
        '"started_at": "2026-01-01T00:00:00.000000Z"}\n'
        '{"t": 7.0, "event": "rx", "data": "$GP"}\n'
        '{"t": 7.1, "event": "tx", "data": "$PSTMHOT\\r\\n"}\n'
        '{"t": 7.25, "event": "rx", "data": "TXT,\\u00d3\\r\\n"}\n'
    )
    assert await played(path, 30) == ([0, 0.25], b"$GPTXT,\xd3\r\n")


@pytest.mark.parametrize("content", [b"", b"<gpx></gpx>\n"])
async def test_a_file_without_a_receivers_output_is_refused(tmp_path, content):
    (path := tmp_path / "log").write_bytes(content)
    with pytest.raises(gnssdrv.InputError, match="Name a log"):
        await Player(str(path)).check()
