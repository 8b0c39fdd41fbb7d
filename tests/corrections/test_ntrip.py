"""The client against a fake caster on loopback, mostly on virtual time."""

import asyncio
import contextlib
import logging
import ssl
import traceback
from itertools import pairwise

import pytest
import trustme

import gnssdrv
from gnssdrv import InputError, NtripError, pair
from gnssdrv.sim import Simulator
from tests.support import shared
from tests.support.captures import rtcm_frame
from tests.support.caster import CHUNKED, HTTP, ICY, TABLE, Caster, chunks, real_frames, until
from tests.support.leaks import nothing_left
from tests.support.loops import pytest_asyncio_loop_factories  # noqa: F401
from tests.support.pty import Pty
from tests.support.virtual import now, virtual_time

FRAME = rtcm_frame(b"\x3e\xd0" + bytes(17))
STEADY = [ICY, *[FRAME, 1] * 100]
PAGE = b"HTTP/1.1 200 OK\r\nContent-Type: text/html; charset=utf-8\r\n\r\n"
UNAUTHORIZED = [b"HTTP/1.0 401 Unauthorized", None]


@contextlib.asynccontextmanager
async def rig(*scripts, source="rtcm", **options):
    simulator = Simulator("l89-r2", baudrate=115200, position=(47.5, -8.25, 430))
    async with (
        Caster(*scripts) as caster,
        gnssdrv.connect(simulator, baudrate=115200, **options) as gnss,
    ):
        await gnss.execute(pair.SetDgpsMode(source=source))
        yield gnss, simulator, caster


@contextlib.asynccontextmanager
async def silent_module(*scripts):
    """Hours pass quickly where no module is simulated."""
    with Pty() as pty:
        async with Caster(*scripts) as caster, gnssdrv.connect(pty.path, profile="nmea") as gnss:
            yield gnss, caster


async def refusal(gnss, url, **options):
    with pytest.raises(NtripError) as caught:
        async with gnss.ntrip(url, **options):
            pass
    assert "s3cret" not in "".join(traceback.format_exception(caught.value))
    return caught.value


@pytest.mark.parametrize("head", [ICY, ICY + b"Content-Length: 0\r\n\r\n", HTTP + b"\r\n", CHUNKED])
@virtual_time
async def test_a_real_stream_reaches_the_module(head, caplog):
    data = b"".join(real_frames())
    reply = head + (chunks(data, 333, b";x=y") if head == CHUNKED else data)
    async with rig(reply) as (gnss, simulator, caster), gnss.ntrip(caster.url()) as client:
        await asyncio.sleep(3)
        assert simulator.corrections == data and gnss.latest_fix.quality == "differential"
        assert (client.state, client.error, client.bytes_received) == ("connected", None, len(data))
        assert (client.frames_received, client.frames_sent, client.frames_dropped) == (100, 100, 0)
        assert 3 <= client.age_s < 4
    assert client.state == "closed" and not caster.lines and not caplog.messages


@virtual_time
async def test_filter_and_raw(caplog):
    old = shared("rtcm", "rtcm2.log").read_bytes()
    async with rig(ICY + b"".join(real_frames()), ICY + b"\r\n" + old) as (gnss, _, caster):
        async with gnss.ntrip(caster.url(), numbers=[1006]) as client:
            await asyncio.sleep(1)
            assert (client.frames_sent, client.frames_filtered) == (8, 92)
        async with gnss.ntrip(caster.url(), raw=True) as client:
            await asyncio.sleep(1)
            assert client.frames_sent == client.frames_received > 0
            assert client.bytes_received == len(old)
        async with gnss.ntrip(caster.url()) as client:
            await asyncio.sleep(21)
            assert "raw=True" in str(client.error) and not client.frames_sent


@pytest.mark.parametrize(
    ("scripts", "status", "words"),
    [
        ([UNAUTHORIZED], 401, "refused the user or the password"),
        ([b"SOURCETABLE 200 OK\r\n\r\n" + TABLE], 404, "no mount zurik. Did you mean ZURICH?"),
        ([HTTP.replace(b"data", b"sourcetable") + b"\r\n" + TABLE], 404, "mean ZURICH?"),
        ([b"HTTP/1.1 404 Not Found\r\n", b"SOURCETABLE 200 OK\r\n\r\n" + TABLE], 404, "ZURICH?"),
        ([b"HTTP/1.1 404 Not Found\r\n"], 404, "Check the name"),
        ([b"SOURCETABLE 200 OK\r\n\r\nSTR;zurik;\r\nENDSOURCETABLE"], 404, "off the air"),
        ([b"SOURCETABLE 200 OK\r\n\r\nSTR;A;\r\nSTR;B;\r\nENDSOURCETABLE"], 404, "It has A, B."),
        (
            [[b"HTTP/1.1 200 OK\r\n\r\n", 0.2, TABLE.replace(b"ZURICH", b"ZURIK")]],
            404,
            "mean ZURIK?",
        ),
        ([[PAGE + b"Come back in an hour", None]], 200, "notice in place of corrections: 'Come"),
        ([[ICY + b"<html><style>p{}</style><p>A &amp;\n\x1b[2J", None]], 200, r"'A & \x1b[2J'."),
        ([[PAGE + b"Basic bWU6czNjcmV0, s3cret, s3&#99;ret", None]], 200, "'Basic ***, ***, ***'"),
        ([[PAGE + b"x" * 99_999, None]], 200, f" '{'x' * 160}...'."),
        ([[PAGE + b"No &#" + b"9" * 5000, None]], 200, "corrections: 'No "),
        ([[PAGE.replace(b"html", b"plain") + b"Come back later", None]], 200, "'Come back later'"),
        ([[None]], None, "user name"),
        ([b"HTTP/1.1 302 Found\r\n"], 302, "not followed"),
        ([b"HTTP/1.1 503 s3cret\x1b[2J\r\n"], 503, "503 Service Unavailable"),
        ([b"220 s3cret\r\n"], None, "does not answer in NTRIP"),
        ([[None]], None, "closed the connection"),
        ([HTTP + b"A: b\r\n" * 9999], None, "16384 bytes of headers"),
    ],
    ids=lambda value: value[:40] if isinstance(value, str) else "",
)
@virtual_time
async def test_entering_raises_at_once(scripts, status, words):
    async with silent_module(*scripts) as (gnss, caster):
        error = await refusal(gnss, caster.url("zurik"))
        assert (error.status, words in str(error)) == (status, True), error
        assert now() < 0.5
        calls = len(caster.called_at)
        await asyncio.sleep(1000)
        assert len(caster.called_at) == calls <= 2


@pytest.mark.parametrize(
    ("script", "words", "limit_s"),
    [
        ([], "no whole reply in 10 s", 11),
        ([HTTP, *[b"A: b\r\n", 0.01] * 2000], "no whole reply in 10 s", 11),
        ([b"SOURCETABLE 200 OK\r\n\r\n", *[b"STR;ZURICH2;\r\n", 1] * 99], "mean ZURICH2", 4),
    ],
    ids=["mute", "slow headers", "slow table"],
)
@virtual_time
async def test_a_slow_caster_hangs_nobody(script, words, limit_s):
    async with silent_module(script) as (gnss, caster):
        assert words in str(await refusal(gnss, caster.url()))
        assert now() < limit_s


@virtual_time
async def test_the_pauses_grow_from_5_s_to_5_minutes(caplog):
    brief, sound = [ICY + FRAME, None], [*STEADY, None]
    async with silent_module(*[brief] * 9, sound, brief) as (gnss, caster):
        async with gnss.ntrip(caster.url()) as client:
            await until(lambda: len(caster.called_at) == 9, 1)
            assert len(caplog.messages) == 1
            await until(lambda: len(caster.called_at) == 11, 1)
        pauses = [b - a for a, b in pairwise(caster.called_at)]
    for pause, least in zip(pauses, [5, 10, 20, 40, 80, 160, 300, 300, 300, 105], strict=True):
        assert least - 0.001 <= pause <= min(1.1 * least, 300) + 0.1
    assert client.reconnects == 10


@pytest.mark.parametrize(
    ("script", "levels"),
    [
        ([None], "WARNING INFO INFO"),
        (b"HTTP/1.1 503 Busy\r\n", "WARNING INFO INFO"),
        (ICY, "INFO WARNING INFO"),
        ([ICY + FRAME, None], "INFO WARNING INFO INFO INFO"),
    ],
    ids=["hangs up", "busy", "silent", "comes and goes"],
)
@virtual_time
async def test_a_trouble_is_logged_once_and_so_is_its_end(script, levels, caplog):
    async with silent_module(*[script] * 9, [*STEADY, None]) as (gnss, caster):
        caplog.set_level(logging.INFO)
        async with gnss.ntrip(caster.url(), wait=True) as client:
            await until(lambda: client.frames_received > 90, 1)
            assert [each.levelname for each in caplog.records] == levels.split()
            assert "Corrections are coming" in caplog.messages[-1]
            await until(lambda: client.error, 1)
            assert caplog.records[-1].levelname == "WARNING"


@virtual_time
async def test_a_missing_mount_is_one_trouble_whatever_names_are_near(caplog):
    missing = b"HTTP/1.1 404 Not Found\r\n"
    scripts = missing, b"SOURCETABLE 200 OK\r\n\r\n" + TABLE, missing
    async with (
        silent_module(*scripts) as (gnss, caster),
        gnss.ntrip(caster.url("zurik"), wait=True),
    ):
        await until(lambda: len(caster.called_at) == 6, 1)
    assert len(caplog.messages) == 1 and "ZURICH?" in caplog.text


@virtual_time
async def test_a_stall_is_noticed_and_half_a_frame_is_not_joined_to_the_next_stream(caplog):
    first = [ICY + FRAME + FRAME[:9], *[1, b"\r\n"] * 99]
    async with rig(first, ICY + FRAME[9:] + FRAME) as (gnss, simulator, caster):
        async with gnss.ntrip(caster.url()) as client:
            await asyncio.sleep(21)
            assert client.state == "reconnecting" and "stalled" in str(client.error)
            await asyncio.sleep(6)
            assert (client.state, client.error, client.reconnects) == ("connected", None, 1)
        assert simulator.corrections == FRAME * 2 and "stalled" in caplog.text


@virtual_time
async def test_a_login_that_has_worked_is_tried_again_slowly():
    async with silent_module([ICY, None], *[UNAUTHORIZED] * 30, STEADY) as (gnss, caster):
        async with gnss.ntrip(caster.url()) as client:
            await until(lambda: len(caster.called_at) == 3, 1)
            assert (client.state, now() < 30) == ("reconnecting", True)
            await until(lambda: client.frames_sent, 60)
        assert 22 < now() / 3600 < 25


@virtual_time
async def test_a_login_that_never_worked_is_not_tried_again(caplog):
    async with silent_module([None], UNAUTHORIZED) as (gnss, caster):
        async with gnss.ntrip(caster.url(), wait=True) as client:
            with pytest.raises(NtripError, match="401"):
                await client.ended()
            await asyncio.sleep(3600)
        assert (client.state, client.error.status, len(caster.called_at)) == ("failed", 401, 2)
    assert "not tried again" in caplog.text


@virtual_time
async def test_wait_outlasts_an_unknown_mount():
    missing = b"HTTP/1.1 404 Not Found\r\n"
    async with silent_module(*[missing] * 3, STEADY) as (gnss, caster):
        async with gnss.ntrip(caster.url(), wait=True) as client:
            assert client.state == "connecting"
            await until(lambda: client.frames_sent, 1)
        assert [each.split()[1] for each in caster.requests] == [
            b"/ZURICH",
            b"/",
            *[b"/ZURICH"] * 2,
        ]
    assert client.reconnects == 0


@virtual_time
async def test_a_silent_mount_names_the_option_and_gets_no_position(caplog):
    async with rig(ICY) as (gnss, _, caster), gnss.ntrip(caster.url()) as client:
        await asyncio.sleep(21)
        assert "send_position=True" in str(client.error) and str(client.error) in caplog.text
    assert not caster.lines


@pytest.mark.parametrize(
    ("send_position", "has_fix", "words"),
    [
        (False, True, "use send_position=True"),
        (True, False, "send_position has had no valid fix"),
        (True, True, "covers this place"),
    ],
)
@pytest.mark.parametrize("head", [ICY, b"HTTP/1.1 200 OK\r\n"])
@virtual_time
async def test_a_hang_up_before_any_corrections_names_the_position(
    head, send_position, has_fix, words
):
    async with rig([head, 3, None]) as (gnss, simulator, caster):
        simulator.sky_blocked = not has_fix
        await asyncio.sleep(2)
        async with gnss.ntrip(caster.url(), send_position) as client:
            await asyncio.sleep(4)
            assert words in str(client.error)


@pytest.mark.parametrize("rest", [b"", b"\r\n", b"Content-Type: gnss/data\r\n\r\n", FRAME[-3:]])
@virtual_time
async def test_the_position_does_not_wait_for_the_reply_to_end(rest):
    async with rig([b"HTTP/1.1 200 OK\r\n", 3, rest + FRAME]) as (gnss, simulator, caster):
        await gnss.wait_for_fix()
        async with gnss.ntrip(caster.url(), send_position=True):
            await asyncio.sleep(4)
    assert caster.lines[0][0] - caster.called_at[0] < 1.1
    assert simulator.corrections == FRAME


@pytest.mark.parametrize(
    ("body", "status", "words"),
    [
        ("Zugang für eine Stunde gesperrt\r\n".encode(), 200, "eine Stunde gesperrt'"),
        (b"# Our mounts\r\n" + TABLE, 404, "Did you mean ZURICH?"),
        (b"Welcome to you\r\n" + FRAME, None, "closed the connection."),
        (b"fA@}Y~B`cxYZhw_D\r\n", None, "closed the connection."),  # RTCM 2
    ],
)
@virtual_time
async def test_a_stream_of_nothing_but_words_is_read_at_its_end(body, status, words):
    async with (
        silent_module([ICY + body, 2, None]) as (gnss, caster),
        gnss.ntrip(caster.url("zurich")) as client,
    ):
        await until(lambda: client.error)
    assert (client.error.status, words in str(client.error)) == (status, True), client.error


@virtual_time
async def test_a_table_that_comes_late_is_still_known():
    async with (
        silent_module([b"HTTP/1.1 200 OK\r\n\r\n", 2, TABLE]) as (gnss, caster),
        gnss.ntrip(caster.url("zurich"), raw=True) as client,
    ):
        await until(lambda: client.error)
    assert (client.error.status, client.bytes_received) == (404, 0)
    assert "Did you mean ZURICH?" in str(client.error)


@virtual_time
async def test_the_position_goes_at_the_first_valid_fix_and_then_every_10_s(caplog):
    script = [ICY, 45, *[FRAME, 5] * 8, None]
    async with rig(script, STEADY) as (gnss, simulator, caster):
        simulator.sky_blocked = True
        await asyncio.sleep(2)
        async with gnss.ntrip(caster.url(), send_position=True) as client:
            await asyncio.sleep(30)
            assert (client.state, client.error, caster.lines) == ("connected", None, [])
            simulator.sky_blocked = False
            await gnss.wait_for_fix()
            first = now()
            await asyncio.sleep(31)
            assert [round(at - first) for at, _ in caster.lines] == [0, 10, 20, 30]
            assert (client.positions_sent, client.reconnects) == (4, 0)
            await until(lambda: client.reconnects, 0.5)
            await asyncio.sleep(0.1)
            assert caster.lines[-1][0] == pytest.approx(caster.called_at[1], abs=0.1)
    assert all(b",4730.00000,N,00815.00000,W," in each for _, each in caster.lines)


@virtual_time
async def test_another_correction_source_is_warned_of_and_left_as_it_is(caplog):
    async with rig(STEADY, source="sbas") as (gnss, simulator, caster):
        simulator.received.clear()
        async with gnss.ntrip(caster.url()):
            assert 'correction_source = "rtcm"' in caplog.text and "is sbas" in caplog.text
        assert simulator.received == ["PAIR401"]


@virtual_time
async def test_it_outlasts_the_modules_link_and_ends_with_the_session():
    async with contextlib.AsyncExitStack() as outer:
        async with rig(STEADY, reconnect=True) as (gnss, simulator, caster):
            client = await outer.enter_async_context(gnss.ntrip(caster.url()))
            simulator.unplug()
            await asyncio.sleep(5)
            simulator.plug()
            await asyncio.sleep(10)
            assert client.frames_dropped >= 5 <= client.frames_sent and not client.reconnects
        await client.ended()
        assert client.state == "closed"


async def test_the_password_is_nowhere_and_nothing_is_left(tmp_path, caplog):
    caplog.set_level(logging.DEBUG)
    path = tmp_path / "session.jsonl"
    with nothing_left():
        async with rig([ICY + FRAME * 999, None], record=path) as (gnss, _, caster):
            async with gnss.ntrip(caster.url(), send_position=True) as client:
                await until(lambda: client.error)
            assert client.frames_sent + client.frames_dropped == 999
    assert b"Basic bWU6czNjcmV0\r\n" in caster.requests[0]
    said = f"{caplog.text} {client!r} {vars(client)} {path.read_text()}"
    assert "ZURICH" in said and "s3cret" not in said and "bWU6czNjcmV0" not in said


async def test_a_url_that_is_taken_for_the_target_keeps_its_password():
    with pytest.raises(InputError, match="--ntrip") as caught:
        async with gnssdrv.connect("NTRIPS://me:s3cret@127.0.0.1/A"):
            pass
    assert "s3cret" not in str(caught.value)


async def test_cancelling_the_entry_leaves_nothing():
    async def enter():
        async with gnss.ntrip(caster.url()):
            pass

    with nothing_left():
        async with silent_module([]) as (gnss, caster):
            task = asyncio.create_task(enter())
            await until(lambda: caster.requests)
            task.cancel()
            with pytest.raises(asyncio.CancelledError):
                await task


async def test_a_caster_that_is_away():
    async with silent_module(ICY) as (gnss, caster):
        caster._server.close()
        assert "connection refused" in str(await refusal(gnss, caster.url()))


async def test_tls_is_verified(tmp_path, monkeypatch):
    def serving(name):
        context = ssl.create_default_context(ssl.Purpose.CLIENT_AUTH)
        authority.issue_cert(name).configure_cert(context)
        return Caster(ICY + FRAME, tls=context)

    authority = trustme.CA()
    async with (
        silent_module([ICY, None]) as (gnss, plain),
        serving("127.0.0.1") as good,
        serving("other.example") as misnamed,
    ):
        assert "cannot be verified" in str(await refusal(gnss, good.url()))
        authority.cert_pem.write_to_path(tmp_path / "ca.pem")
        monkeypatch.setenv("SSL_CERT_FILE", str(tmp_path / "ca.pem"))
        assert "mismatch" in str(await refusal(gnss, misnamed.url()))
        assert not (good.requests or misnamed.requests)
        async with gnss.ntrip(good.url()) as client:
            await until(lambda: client.frames_sent)
        assert "needs ntrip://" in str(await refusal(gnss, plain.url().replace("p:", "ps:")))
        assert "needs ntrips://" in str(await refusal(gnss, good.url().replace("ps:", "p:")))


@pytest.mark.parametrize(
    "options",
    [{"send_position": "false"}, {"stall_timeout": 0}, {"ssl_context": False}, {"numbers": []}],
)
@virtual_time
async def test_bad_options(options):
    async with silent_module(ICY) as (gnss, caster):
        with pytest.raises(InputError, match=next(iter(options))):
            async with gnss.ntrip(caster.url(), **options):
                pass
        assert not caster.called_at
