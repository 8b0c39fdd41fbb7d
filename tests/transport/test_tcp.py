import asyncio
import contextlib
import select
import socket
import struct
import threading

import pytest

import gnssdrv
from gnssdrv import InputError, LinkError
from gnssdrv.sim import Simulator, serve_tcp
from gnssdrv.transport import buffered, tcp
from gnssdrv.transport.tcp import open_tcp
from tests.support.leaks import nothing_left
from tests.support.threads import no_threads


@pytest.fixture
def listener():
    with socket.create_server(("127.0.0.1", 0), backlog=0) as server:
        server.setblocking(False)
        yield server


def url_of(listener, host="127.0.0.1"):
    return f"tcp://{host}:{listener.getsockname()[1]}"


@contextlib.asynccontextmanager
async def connected(listener, host="127.0.0.1"):
    with nothing_left():
        async with await open_tcp(url_of(listener, host)) as link:
            with (await asyncio.get_running_loop().sock_accept(listener))[0] as peer:
                yield link, peer


@contextlib.contextmanager
def never_answering(listener):
    """Once its backlog is full, a listener lets further attempts time out."""
    with socket.create_connection(listener.getsockname()):
        yield url_of(listener)


def resolving(monkeypatch, answer):
    def getaddrinfo(host, port, *, type, flags=0):
        if flags:
            raise socket.gaierror(socket.EAI_NONAME, "Name or service not known")
        return answer()

    monkeypatch.setattr(socket, "getaddrinfo", getaddrinfo)


async def test_bytes_pass_both_ways_with_keepalive_and_no_delay(listener):
    async with connected(listener) as (link, peer):
        await link.send(b"out")
        assert await asyncio.get_running_loop().sock_recv(peer, 9) == b"out"
        peer.send(b"in")
        assert await link.receive() == b"in"
        sock = link._transport.get_extra_info("socket")
        assert sock.getsockopt(socket.SOL_SOCKET, socket.SO_KEEPALIVE)
        assert sock.getsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY)
        assert link.baudrate is None


async def test_an_ipv6_literal():
    try:
        server = socket.create_server(("::1", 0), family=socket.AF_INET6)
    except OSError:
        pytest.skip("no IPv6 loopback")
    with server:
        server.setblocking(False)
        async with connected(server, "[::1]") as (link, peer):
            peer.send(b"six")
            assert await link.receive() == b"six"


async def test_the_second_address_of_a_name_is_tried(listener, monkeypatch):
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        found = [(socket.AF_INET, 1, 6, "", s.getsockname()) for s in (closed, listener)]
        resolving(monkeypatch, lambda: found)
        async with connected(listener, "rig.test") as (link, peer):
            peer.send(b"here")
            assert await link.receive() == b"here"


@pytest.mark.parametrize(
    "rest",
    [
        "",
        "h",
        "h:",
        ":1",
        "h:0",
        "h:65536",
        "h:x",
        "::1:5",
        "[::1",
        "h:1/x",
        "h:1?a",
        "u@h:1",
        "a..b:1",
    ],
)
async def test_a_bad_target_shows_the_form(rest):
    with pytest.raises(InputError, match="Give tcp://HOST:PORT"):
        await open_tcp(f"tcp://{rest}")


async def test_a_refusal_says_what_to_check():
    with socket.socket() as closed, nothing_left():
        closed.bind(("127.0.0.1", 0))
        with pytest.raises(LinkError, match=r"refused\. Check the port"):
            await open_tcp(url_of(closed))


async def test_an_unknown_name(monkeypatch):
    def unknown():
        raise socket.gaierror(socket.EAI_NONAME, "Name or service not known")

    resolving(monkeypatch, unknown)
    with nothing_left(), pytest.raises(LinkError, match=r"rig\.test cannot be looked up"):
        await open_tcp("tcp://rig.test:1")


async def test_a_slow_lookup_neither_blocks_the_loop_nor_outlives_a_cancellation(monkeypatch):
    loop, began, release = asyncio.get_running_loop(), asyncio.Event(), threading.Event()
    monkeypatch.setattr(tcp, "_LOOKUP_LINGER_S", 30)
    resolving(monkeypatch, lambda: loop.call_soon_threadsafe(began.set) and release.wait(30) and [])
    with nothing_left():
        opening = asyncio.create_task(open_tcp("tcp://rig.test:1"))
        await began.wait()
        opening.cancel()
        loop.call_soon(release.set)
        with pytest.raises(asyncio.CancelledError):
            await opening


async def test_connecting_times_out(listener, monkeypatch):
    monkeypatch.setattr(tcp, "CONNECT_TIMEOUT_S", 0.05)
    timed_out = pytest.raises(LinkError, match=r"no answer in 0\.05 s")
    with never_answering(listener) as url, nothing_left(), timed_out:
        await open_tcp(url)


@pytest.mark.parametrize("turns", range(1, 9))
async def test_cancelling_at_any_step_of_opening_leaves_nothing(listener, turns):
    with nothing_left():
        opening = asyncio.create_task(open_tcp(url_of(listener)))
        for _ in range(turns):
            await asyncio.sleep(0)
        opening.cancel()
        with contextlib.suppress(asyncio.CancelledError):
            await (await opening).aclose()


async def test_what_came_before_a_close_is_kept(listener):
    async with connected(listener) as (link, peer):
        peer.send(b"last")
        peer.close()
        assert await link.receive() == b"last"
        for call in (link.receive, lambda: link.send(b"x")):
            with pytest.raises(LinkError, match="server closed the connection"):
                await call()


async def test_a_reset_is_a_loss(listener):
    async with connected(listener) as (link, peer):
        peer.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, struct.pack("ii", 1, 0))
        peer.close()
        with pytest.raises(LinkError, match="reset"):
            await link.receive()


async def test_closing_does_not_wait_for_a_peer_that_never_reads(listener):
    async with connected(listener) as (link, _):
        while link.send_nowait(bytes(1 << 20)):
            pass
        assert link.output_waits()
        sending = asyncio.create_task(link.send(b"x"))
        await link.aclose()
        with pytest.raises(LinkError, match="closed"):
            await sending


async def test_a_session_reconnects_after_a_dropped_connection():
    simulator = Simulator("l89-r2")
    async with (
        serve_tcp(simulator) as url,
        gnssdrv.connect(url, profile="l89-r2", reconnect=True) as gnss,
        gnss.link_states() as states,
    ):
        await gnss.execute("PAIR050,500")
        simulator.unplug()
        assert await anext(states) == "reconnecting"
        simulator.plug()
        assert await anext(states) == "connected"
        assert (await gnss.execute("PAIR051")).interval_ms == 500


def wait_until_it_has_come(link):
    assert select.select([link._descriptor], [], [], 30)[0]


async def test_poll_hands_over_what_the_kernel_holds(listener):
    got = []
    async with connected(listener) as (link, peer):
        link.deliver_to(got.append)
        link.poll()
        peer.send(b"reply")
        wait_until_it_has_come(link)
        link.poll()
        assert got == [b"reply"]


async def test_a_reset_that_poll_finds_is_still_reported(listener):
    async with connected(listener) as (link, peer):
        link.deliver_to(pytest.fail)
        peer.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, struct.pack("ii", 1, 0))
        peer.close()
        wait_until_it_has_come(link)
        link.poll()
        with pytest.raises(LinkError, match="reset"):
            await link.receive()


async def test_a_drain_lets_a_talking_server_read_a_whole_burst(listener, caplog):
    loop, got = asyncio.get_running_loop(), bytearray()

    async def serve(peer):
        while data := await loop.sock_recv(peer, 4096):
            got.extend(data)
            peer.send(b"output")  # a closed socket would answer this with a reset
            await asyncio.sleep(0)
        peer.close()

    async with connected(listener) as (link, peer):
        peer.setblocking(False)
        await link.send(bytes(500_000))
        serving = asyncio.create_task(serve(peer))
        await link.drain()
        await link.aclose()
        await serving
    assert (len(got), caplog.messages) == (500_000, [])


async def test_a_drain_gives_up_on_a_peer_that_never_reads(listener, monkeypatch, caplog):
    monkeypatch.setattr(buffered, "DRAIN_STALL_S", 0.05)
    async with connected(listener) as (link, _):
        while link.send_nowait(bytes(1 << 20)):
            pass
        await link.drain()
    assert f"bytes written to {url_of(listener)} had not left" in caplog.text


async def test_a_lookup_without_a_thread_is_a_link_error(monkeypatch):
    resolving(monkeypatch, list)
    with nothing_left(), no_threads(), pytest.raises(LinkError, match="new thread"):
        await open_tcp("tcp://rig.test:1")


GPSD = b'{"class":"VERSION","release":"3.22","rev":"3.22","proto_major":3,"proto_minor":14}\r\n'


@pytest.mark.parametrize("split", [0, 1, 12])
async def test_gpsd_is_known_by_its_greeting(listener, split):
    async with connected(listener) as (link, peer):
        if split:
            peer.send(GPSD[:split])
            await link.receive()
        peer.send(GPSD[split:])
        with pytest.raises(LinkError, match=r"is gpsd, .* Stop gpsd"):
            await link.receive()


async def test_detection_names_gpsd(listener):
    async def greet():
        peer, _ = await asyncio.get_running_loop().sock_accept(listener)
        peer.send(GPSD)
        return peer

    greeting = asyncio.create_task(greet())
    with pytest.raises(LinkError, match="is gpsd"):
        async with gnssdrv.connect(url_of(listener)):
            pass
    (await greeting).close()


async def test_the_same_json_later_in_a_stream_is_only_noise(listener):
    async with connected(listener) as (link, peer):
        for data in (b"$GPTXT*4F\r\n", GPSD):
            peer.send(data)
            assert await link.receive() == data
