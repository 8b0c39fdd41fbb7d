"""Publishes fixes and events to an MQTT broker, and keeps the newest while the broker is away."""

import asyncio
import contextlib
import logging
import os
import socket
import ssl
from collections import deque
from collections.abc import AsyncIterator
from importlib import import_module
from typing import TYPE_CHECKING, Annotated, Any, Self

from pydantic import AfterValidator, Field, model_validator

from gnssdrv._util.backoff import Backoff
from gnssdrv._util.table import Count, FilePath, Plain, Text
from gnssdrv._util.threads import in_thread
from gnssdrv.errors import GnssError, InputError
from gnssdrv.outputs._secrets import LOGIN_KEYS, LoginTable
from gnssdrv.outputs.base import (
    Output,
    ServiceView,
    SourceOrFuture,
    check_count,
    needs_service_extra,
    wait_for_receiver,
)
from gnssdrv.session.subscription import Subscription

if TYPE_CHECKING:
    import aiomqtt

BROKER_TIMEOUT_S = 5.0
LONGEST_PAUSE_S = 10.0
_FIRST_PAUSE_S = 0.25
_KEEPALIVE_S = 15
"""It also bounds a TLS handshake, which runs on a thread that an exit has to wait for."""
_SILENT = logging.Logger("gnssdrv.mqtt", logging.CRITICAL)
"""For aiomqtt and paho, which would repeat at every attempt what we report once."""


@contextlib.asynccontextmanager
async def mqtt_publisher(
    gnss: SourceOrFuture,
    host: str,
    port: int | None = None,
    *,
    topic: str | None = None,
    user: str | None = None,
    password: str | None = None,
    tls: bool = False,
    ssl_context: ssl.SSLContext | None = None,
    max_backlog: int = 600,
) -> AsyncIterator[Output]:
    """Publish to `TOPIC/fix`, `TOPIC/event` and `TOPIC/status`. It needs the extra `service`.

    Args:
        gnss: The receiver, or a future that will give it.
        host: The broker, which may come and go.
        port: By default 1883, or 8883 with TLS.
        topic: By default `gnss/HOSTNAME`. It is the client id too, so it has to be unique.
        user: The name to log in with.
        password: That user's password.
        tls: Use TLS, and verify the broker by the system's certificates.
        ssl_context: Use TLS with this context instead.
        max_backlog: How many fixes, and how many events, are kept while the broker is away.
    """
    topic = check_topic(f"gnss/{socket.gethostname()}" if topic is None else topic)
    check_count("max_backlog", max_backlog)
    await in_thread(require)
    if tls and not ssl_context:
        ssl_context = await in_thread(ssl.create_default_context)
    broker = {
        "hostname": host,
        "port": port or (8883 if ssl_context else 1883),
        "username": user,
        "password": password,
        "tls_context": ssl_context,
    }
    async with _Publisher(broker, topic, max_backlog).following(gnss) as publisher:
        yield publisher


def require() -> None:
    """Import aiomqtt, or say how to install it. This blocks."""
    with needs_service_extra("MQTT"):
        import_module("aiomqtt")


def check_topic(topic: str) -> str:
    if not (0 < len(topic) <= 1024 and topic.isprintable()) or {"+", "#"} & set(topic):
        raise InputError(f"{topic!a:.60} is no MQTT topic. Give a name without + or #.")
    return topic


def _check_host(value: str) -> str:
    if value.count(":") == 1 or set(value) & set("/@ "):
        raise ValueError("give only a host name or an address. port, user and tls are other keys.")
    return value


class MqttTable(LoginTable):
    host: Annotated[Text, AfterValidator(_check_host)]
    port: Annotated[int, Plain, Field(gt=0, lt=65536)] | None = None
    topic: Annotated[Text, AfterValidator(check_topic)] | None = None
    user: Text | None = None
    tls: bool | None = None
    cert_file: FilePath | None = None
    key_file: FilePath | None = None
    max_backlog: Count | None = None

    @model_validator(mode="after")
    def _agree(self) -> Self:
        if (self.password_file or self.password_env) and not self.user:
            raise ValueError("a password needs a user too.")
        if self.key_file and not self.cert_file:
            raise ValueError("key_file needs cert_file too.")
        if self.tls is False and (self.ca_file or self.cert_file):
            raise ValueError("certificates are given, but tls is false.")
        return self

    @contextlib.asynccontextmanager
    async def start(self, service: ServiceView) -> AsyncIterator[Output]:
        password, context = await in_thread(self.read_secrets)
        if password is None:
            password = os.environ.get("MQTT_PASSWORD")
        asyncio.get_running_loop().set_exception_handler(on_loop_error)
        keys = self.arguments(*LOGIN_KEYS, "cert_file", "key_file")
        async with mqtt_publisher(
            service.gnss, password=password, ssl_context=context, **keys
        ) as publisher:
            yield publisher

    def import_libraries(self) -> None:
        require()


def on_loop_error(loop: asyncio.AbstractEventLoop, context: dict[str, Any]) -> None:
    """Drops the two late errors that aiomqtt gives about a lost broker, and nothing else."""
    import aiomqtt

    error, message = context.get("exception"), context["message"]
    watched_too_late = (
        ".add_writer(" in message
    )  # Its socket was closed one loop iteration earlier.
    unread = isinstance(error, aiomqtt.MqttError) and message.startswith("Future exception")
    if not (watched_too_late or unread):
        loop.default_exception_handler(context)


def _is_stopping() -> bool:
    """aiomqtt can swallow a cancellation, or turn it into an MqttError, so loops have to ask."""
    task = asyncio.current_task()
    return bool(task and task.cancelling())


async def _until_lost(client: "aiomqtt.Client") -> None:
    """Nothing is subscribed to, so waiting for a message ends only when the broker is lost."""
    import aiomqtt

    with contextlib.suppress(aiomqtt.MqttError):
        async for _ in client.messages:
            pass
    raise aiomqtt.MqttError("the connection is lost")


class _Stream:
    """What goes to one topic. It waits as text, since a fix with its satellites is far larger."""

    def __init__(self, topic: str, backlog: int) -> None:
        self.published = self.dropped = 0
        self._topic = topic
        self._waiting: deque[str] = deque(maxlen=backlog)
        self._unconfirmed: str | None = None
        self._changed = asyncio.Event()
        self._has_ended = False

    async def fill(self, items: Subscription[Any]) -> None:
        with contextlib.suppress(GnssError):
            async for item in items:
                self.dropped += items.dropped + (len(self._waiting) == self._waiting.maxlen)
                items.dropped = 0
                self._waiting.append(item.model_dump_json(exclude={"satellites"}))
                self._changed.set()
        self._has_ended = True
        self._changed.set()

    async def publish_next(self, client: "aiomqtt.Client") -> bool:
        """False when there are no more. What the broker did not confirm is sent again."""
        while not (self._unconfirmed or self._waiting):
            if self._has_ended:
                return False
            self._changed.clear()
            await self._changed.wait()
        self._unconfirmed = self._unconfirmed or self._waiting.popleft()
        await client.publish(self._topic, self._unconfirmed, qos=1)
        self._unconfirmed = None
        self.published += 1
        return True


class _Publisher(Output):
    def __init__(self, broker: dict[str, Any], topic: str, backlog: int) -> None:
        super().__init__("mqtt")
        self._broker, self._topic = broker, topic
        self._name = "{hostname}:{port}".format(**broker)
        self._fixes = _Stream(f"{topic}/fix", backlog)
        self._events = _Stream(f"{topic}/event", backlog)
        self._backoff = Backoff(_FIRST_PAUSE_S, LONGEST_PAUSE_S)

    def _facts(self) -> dict[str, Any]:
        streams = self._fixes, self._events
        return {
            "broker": self._name,
            "topic": self._topic,
            "published": sum(each.published for each in streams),
            "dropped": sum(each.dropped for each in streams),
        }

    async def _follow_when_there(self, gnss: SourceOrFuture) -> None:
        """The broker hears that the gateway is online, even while the module is not."""
        self._condition.wait("Connecting to the broker.")
        async with contextlib.AsyncExitStack() as stack, asyncio.TaskGroup() as tasks:
            tasks.create_task(self._keep_publishing(), name="gnssdrv")
            receiver = await wait_for_receiver(gnss)
            for stream, items in (self._fixes, receiver.fixes()), (self._events, receiver.events()):
                tasks.create_task(
                    stream.fill(await stack.enter_async_context(items)), name="gnssdrv"
                )

    async def _keep_publishing(self) -> None:
        import aiomqtt

        while not _is_stopping():
            try:
                async with self._online() as client:
                    await self._publish_all(client)
                    return
            except (aiomqtt.MqttError, ValueError) as error:  # paho refuses a bad host so.
                if _is_stopping():
                    return
                self._condition.fail(f"Cannot publish to {self._name}: {error}")
            await asyncio.sleep(self._backoff.next())

    @contextlib.asynccontextmanager
    async def _online(self) -> AsyncIterator["aiomqtt.Client"]:
        """A new client each time, since an old one keeps its unacknowledged messages."""
        import aiomqtt

        status = f"{self._topic}/status"
        async with aiomqtt.Client(
            **self._broker,
            identifier=self._topic,
            will=aiomqtt.Will(status, "offline", qos=1, retain=True),
            timeout=BROKER_TIMEOUT_S,
            keepalive=_KEEPALIVE_S,
            logger=_SILENT,
        ) as client:
            try:
                await client.publish(status, "online", qos=1, retain=True)
                yield client
            finally:  # A broker discards the will of a client that disconnects cleanly.
                with contextlib.suppress(aiomqtt.MqttError):
                    await client.publish(status, "offline", qos=1, retain=True, timeout=1)

    async def _publish_all(self, client: "aiomqtt.Client") -> None:
        if _is_stopping():
            return
        self._condition.work()
        tasks: list[asyncio.Future[Any]] = [asyncio.ensure_future(_until_lost(client))]
        for stream in (self._fixes, self._events):
            tasks.append(asyncio.create_task(self._drain(stream, client), name="gnssdrv"))
        pending = set(tasks)
        try:
            while len(pending) > 1:
                done, pending = await asyncio.wait(pending, return_when=asyncio.FIRST_COMPLETED)
                for task in done:
                    task.result()
        finally:
            for task in tasks:
                task.cancel()
            await asyncio.gather(*tasks, return_exceptions=True)

    async def _drain(self, stream: _Stream, client: "aiomqtt.Client") -> None:
        while not _is_stopping() and await stream.publish_next(client):
            self._backoff.reset()
