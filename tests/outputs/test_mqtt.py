"""Against the real mosquitto."""

import asyncio
import gc
import os
import select
import signal
import ssl
from datetime import timedelta

import aiomqtt
import pytest
import trustme

from gnssdrv import InputError, connect
from gnssdrv.outputs import mqtt, mqtt_publisher
from tests.support import program
from tests.support.gateway import (
    NOON,
    epoch,
    held_port,
    mosquitto,
    output_of,
    published,
    subscriber,
)
from tests.support.recordings import until
from tests.support.script import Scripted


@pytest.fixture
async def port():
    asyncio.get_running_loop().set_exception_handler(mqtt.on_loop_error)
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


async def test_the_newest_fixes_outlast_the_broker_which_is_reported_once(port, tmp_path, caplog):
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


async def test_no_error_is_logged_when_the_broker_dies_during_a_publish(port, tmp_path, caplog):
    async with mosquitto(tmp_path, port) as broker:
        with pytest.raises(aiomqtt.MqttError):
            async with aiomqtt.Client("127.0.0.1", port, timeout=1) as client:
                broker.kill()
                # Blocking, so that the next turn both publishes and reads the end of the stream.
                assert select.select([client._client.socket()], [], [], 10)[0]
                await asyncio.sleep(0)
                await client.publish("gnss/test", qos=1)
    del client
    gc.collect()  # asyncio reports an unread exception only now.
    asyncio.get_running_loop().call_soon(os.close, -1)  # Any other error is still shown.
    await asyncio.sleep(0)
    (record,) = (each for each in caplog.records if each.name == "asyncio" and each.exc_info)
    assert "close" in record.getMessage()
