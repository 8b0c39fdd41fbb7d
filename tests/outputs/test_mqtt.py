"""Against the real mosquitto."""

import asyncio
import contextlib
import gc
import os
import signal
import ssl
from datetime import timedelta

import pytest
import trustme

from gnssdrv import InputError, connect
from gnssdrv.outputs import gpsd_server, mqtt, mqtt_publisher
from tests.support import program
from tests.support.gateway import (
    NOON,
    client,
    epoch,
    held_port,
    mosquitto,
    output_of,
    published,
    subscriber,
)
from tests.support.recordings import until
from tests.support.script import Scripted
from tests.support.service import running, write_file


@pytest.fixture
def port():
    with held_port() as port:
        yield port


def say(link, seconds):
    link.say(*(body for n in seconds for body in epoch(NOON + timedelta(seconds=n))))


async def state(publisher, wanted):
    await until(lambda: publisher.status()["state"] == wanted)
    return publisher.status()


async def test_fixes_events_and_status(port, tmp_path):
    link, coming = Scripted(), asyncio.Future()
    async with (
        mosquitto(tmp_path, port),
        subscriber(port) as messages,
        connect(link, profile="teseo-vi") as gnss,
    ):
        async with mqtt_publisher(coming, "127.0.0.1", port, topic="gnss/a"):
            assert await published(messages, "status") == "online"
            coming.set_result(gnss)
            link.say(0.01, "PSTMSPOOF,7,0,2,0")
            event = await published(messages, "event")
            assert (event["kind"], event["state"]) == ("spoofing", "alarm")
            say(link, range(2))
            fix = await published(messages, "fix")
            assert (fix["time"], fix["altitude_m"]) == ("2026-06-30T12:00:00Z", 545.4)
            assert "satellites" not in fix
        assert await published(messages, "status") == "offline"


async def test_the_newest_fixes_are_kept_while_the_broker_is_down_and_that_is_logged_once(
    port, tmp_path, caplog
):
    link = Scripted()
    async with (
        connect(link, profile="nmea") as gnss,
        mqtt_publisher(gnss, "127.0.0.1", port, max_backlog=5) as publisher,
    ):
        async with mosquitto(tmp_path, port) as broker:
            async with subscriber(port, lasting=True):
                await state(publisher, "ok")
            caplog.clear()
            broker.terminate()
            await broker.wait()
        await until(
            lambda: "refused" in (publisher.status()["detail"] or "")
        )  # With no fix to send.
        say(link, range(12))
        await until(lambda: publisher.status()["dropped"] == 7)
        async with mosquitto(tmp_path, port), subscriber(port, lasting=True) as messages:
            times = [(await published(messages, "fix"))["time"][-3:-1] for _ in range(5)]
    assert times == ["07", "08", "09", "10", "11"]
    assert sum("refused" in each.getMessage() for each in caplog.records) == 1


async def test_a_broker_that_hangs_holds_up_neither_fixes_nor_the_exit(port, tmp_path, monkeypatch):
    link = Scripted()
    async with mosquitto(tmp_path, port) as broker, connect(link, profile="nmea") as gnss:
        async with mqtt_publisher(gnss, "127.0.0.1", port) as publisher:
            await state(publisher, "ok")
            broker.send_signal(signal.SIGSTOP)
            say(link, range(3))
            await until(lambda: gnss.latest_fix and gnss.latest_fix.time.second == 2)
        assert publisher.status()["published"] == 0


# paho leaves the socket of a failed handshake to the garbage collector.
@pytest.mark.filterwarnings("ignore:unclosed <ssl.SSLSocket")
async def test_tls_and_a_password(port, tmp_path, caplog):
    authority, users = trustme.CA(), tmp_path / "users"
    authority.issue_cert("127.0.0.1").private_key_and_cert_chain_pem.write_to_path(tmp_path / "pem")
    await output_of(program("mosquitto_passwd"), "-b", "-c", users, "me", "s3cret")
    settings = f"certfile {tmp_path}/pem\nkeyfile {tmp_path}/pem\npassword_file {users}"
    authority.configure_trust(trusting := ssl.create_default_context())
    caplog.set_level("DEBUG")

    def publisher(tls, password):
        options = {"user": "me", "password": password}
        options["tls" if isinstance(tls, bool) else "ssl_context"] = tls
        return mqtt_publisher(asyncio.Future(), "127.0.0.1", port, **options)

    async with mosquitto(tmp_path, port, settings):
        async with publisher(True, "s3cret") as stranger:
            assert "CERTIFICATE_VERIFY_FAILED" in (await state(stranger, "failing"))["detail"]
        async with publisher(trusting, "s3cret-not") as refused:
            assert "Not authorized" in (await state(refused, "failing"))["detail"]
        async with publisher(trusting, "s3cret") as accepted:
            await state(accepted, "ok")
    gc.collect()
    assert "s3cret" not in caplog.text


@pytest.mark.parametrize("topic", ["", "gnss/#", "a/+/b", "a\0"])
async def test_a_bad_topic(topic, port):
    with pytest.raises(InputError, match="no MQTT topic"):
        async with mqtt_publisher(asyncio.Future(), "127.0.0.1", port, topic=topic):
            pass


class Relay:
    """Stands between the publisher and the broker. It can hold the answers back, or hang up."""

    def __init__(self):
        self.passing = asyncio.Event()
        self.passing.set()
        self._writers, self._tasks = [], []

    @contextlib.asynccontextmanager
    async def to(self, port):
        async def serve(*ours):
            self._tasks.append(asyncio.current_task())
            async with client(("127.0.0.1", port)) as theirs:
                self._writers += ours[1], theirs[1]
                await asyncio.gather(
                    self._copy(ours[0], theirs[1]), self._copy(theirs[0], ours[1], self.passing)
                )

        async with await asyncio.start_server(serve, "127.0.0.1", 0) as server:
            yield server.sockets[0].getsockname()[1]
            self.hang_up()
            await asyncio.wait(self._tasks)

    def hang_up(self):
        for writer in self._writers:
            writer.transport.abort()
        self.passing.set()

    async def _copy(self, reader, writer, passing=None):
        with contextlib.suppress(OSError), contextlib.closing(writer):
            while data := await reader.read(65536):
                if passing:
                    await passing.wait()
                writer.write(data)


async def seconds_of_fixes(messages, count):
    return [int((await published(messages, "fix"))["time"][-3:-1]) for _ in range(count)]


@pytest.mark.parametrize("ending", ["answers come", "connection is lost"])
async def test_a_window_of_fixes_is_in_flight_and_falling_behind_is_not_ok(
    port, tmp_path, monkeypatch, ending
):
    monkeypatch.setattr(mqtt, "BEHIND_S", 0.2)
    link, relay = Scripted(), Relay()
    async with (
        mosquitto(tmp_path, port),
        subscriber(port) as messages,
        relay.to(port) as relayed,
        connect(link, profile="nmea") as gnss,
        mqtt_publisher(gnss, "127.0.0.1", relayed) as publisher,
    ):
        await state(publisher, "ok")
        relay.passing.clear()
        say(link, range(40))
        async with asyncio.timeout(4):
            assert await seconds_of_fixes(messages, 16) == list(range(16))
        assert "behind" in (await state(publisher, "failing"))["detail"]
        waiting = [await anext(messages) for _ in range(len(messages))]
        assert not any(each.topic.matches("gnss/+/fix") for each in waiting)
        first = 16 if ending == "answers come" else 0
        relay.passing.set() if first else relay.hang_up()
        assert await seconds_of_fixes(messages, 40 - first) == list(range(first, 40))
        await until(lambda: publisher.status()["published"] >= 40)
        assert (await state(publisher, "ok"))["dropped"] == 0


async def test_a_broker_that_stops_answering_is_given_up(port, tmp_path, monkeypatch):
    link, relay = Scripted(), Relay()
    async with (
        mosquitto(tmp_path, port),
        relay.to(port) as relayed,
        connect(link, profile="nmea") as gnss,
        mqtt_publisher(gnss, "127.0.0.1", relayed) as publisher,
    ):
        await state(publisher, "ok")
        monkeypatch.setattr("gnssdrv.outputs._broker.TIMEOUT_S", 0.1)
        relay.passing.clear()
        say(link, range(2))
        assert "no answer" in (await state(publisher, "failing"))["detail"]


async def test_a_lost_broker_disturbs_no_client_that_connects_just_then(
    port, tmp_path, monkeypatch
):
    """The lost connection's descriptor goes to that client, so nothing may touch it later."""
    monkeypatch.setattr(mqtt, "_FIRST_PAUSE_S", 0)
    link, relay, faults = Scripted(), Relay(), []
    asyncio.get_running_loop().set_exception_handler(lambda _, context: faults.append(context))
    async with (
        mosquitto(tmp_path, port),
        relay.to(port) as relayed,
        connect(link, profile="nmea") as gnss,
        gpsd_server(gnss, 0) as gpsd,
        mqtt_publisher(gnss, "127.0.0.1", relayed) as publisher,
    ):
        for n in range(24):
            await state(publisher, "ok")
            say(link, [n])
            for _ in range(n % 8):
                await asyncio.sleep(0)
            relay.hang_up()
            async with client(gpsd.address) as (reader, writer):
                writer.write(b"?POLL;")
                await reader.readuntil(b'"class":"POLL"')
    gc.collect()  # asyncio reports an unread exception only now.
    assert faults == []


async def test_the_parts_states_are_retained_and_outlast_a_broker_that_forgets(port, tmp_path):
    parts, relay = {"chrony": {"state": "ok", "detail": None, "samples": 1}}, Relay()
    async with (
        mosquitto(tmp_path, port),
        relay.to(port) as relayed,
        mqtt_publisher(
            asyncio.Future(), "127.0.0.1", relayed, topic="gnss/a", status=lambda: parts
        ),
    ):
        async with subscriber(port) as messages:
            assert await published(messages, "parts") == {"chrony": {"state": "ok", "detail": None}}
            parts["chrony"] = {"state": "failing", "detail": "Refused."}
            assert await published(messages, "parts") == parts
        async with subscriber(port) as messages:
            assert await published(messages, "parts") == parts
            relay.hang_up()
            assert await published(messages, "parts") == parts


@pytest.mark.filterwarnings("ignore:unclosed <ssl.SSLSocket")
async def test_a_ca_file_made_as_mosquittos_manual_says(port, tmp_path, monkeypatch):
    """Such an authority has no key usage, which the default context of Python 3.13 demands."""
    default = ssl.create_default_context

    def as_in_python_3_13(*args, **options):
        context = default(*args, **options)
        context.verify_flags |= ssl.VERIFY_X509_STRICT
        return context

    monkeypatch.setattr(ssl, "create_default_context", as_in_python_3_13)
    monkeypatch.chdir(tmp_path)
    new = "req -new -nodes -newkey ec -pkeyopt ec_paramgen_curve:P-256"
    for command in (
        f"{new} -x509 -extensions v3_ca -subj /CN=ours -keyout ca.key -out ca.crt",
        f"{new} -x509 -extensions v3_ca -subj /CN=ours -keyout other.key -out other.crt",
        f"{new} -subj /CN=localhost -keyout server.key -out server.csr",
        "x509 -req -in server.csr -CA ca.crt -CAkey ca.key -CAcreateserial -out server.crt",
    ):
        await output_of(program("openssl"), *command.split())
    settings = (
        f"certfile {tmp_path}/server.crt\nkeyfile {tmp_path}/server.key\nallow_anonymous true"
    )
    async with mosquitto(tmp_path, port, settings):
        for host, authority, trouble in (
            ("localhost", "ca.crt", None),
            ("127.0.0.1", "ca.crt", "mismatch"),
            ("localhost", "other.crt", "CERTIFICATE_VERIFY_FAILED"),
        ):
            table = f'[mqtt]\nhost = "{host}"\nport = {port}\nca_file = "{authority}"'
            async with running(write_file(tmp_path, table)) as service:
                await until(lambda: service.status()["mqtt"]["state"] != "waiting")
                detail = service.status()["mqtt"]["detail"]
                assert trouble in detail if trouble else detail is None
    gc.collect()


async def test_a_password_file_that_blocks_is_reported_and_read_when_it_comes(
    port, tmp_path, monkeypatch
):
    monkeypatch.setattr("gnssdrv.outputs.login.READ_TIMEOUT_S", 0.05)
    os.mkfifo(fifo := tmp_path / "password")
    table = f'[mqtt]\nhost = "127.0.0.1"\nport = {port}\nuser = "me"\npassword_file = "password"'
    async with running(write_file(tmp_path, table)) as service:
        await until(lambda: f"{fifo}: nothing came" in (service.status()["mqtt"]["detail"] or ""))
        fifo.write_text("s3cret\n")
        await until(lambda: "refused" in service.status()["mqtt"]["detail"])
