"""Publishes fixes and events to an MQTT broker, and keeps the newest while the broker is away."""

import asyncio
import contextlib
import json
import os
import socket
import ssl
from collections import deque
from collections.abc import AsyncIterator, Callable
from typing import TYPE_CHECKING, Annotated, Any, Self

from pydantic import AfterValidator, Field, model_validator

from gnssdrv._util.backoff import Backoff
from gnssdrv._util.table import Count, FilePath, Plain, Text
from gnssdrv._util.threads import in_thread
from gnssdrv._util.waiting import background
from gnssdrv.errors import GnssError, InputError, LinkError
from gnssdrv.outputs.base import (
    Output,
    PartsStatus,
    ServiceView,
    SourceOrFuture,
    check_count,
    import_extra,
    state_changes,
    wait_for_receiver,
)
from gnssdrv.outputs.login import LOGIN_KEYS, LoginTable
from gnssdrv.session.subscription import Subscription

if TYPE_CHECKING:
    from gnssdrv.outputs._broker import Broker, Connection

LONGEST_PAUSE_S = 10.0
_FIRST_PAUSE_S = 0.25
WINDOW = 16
"""So many messages of a topic may await the broker's confirmation."""
BEHIND_S = 3.0
"""The publisher is failing while a message has waited this long for its confirmation."""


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
    status: PartsStatus | None = None,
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
        status: Gives each part's `status()` by name. Their states are retained in `TOPIC/parts`.
    """
    topic = check_topic(f"gnss/{socket.gethostname()}" if topic is None else topic)
    check_count("max_backlog", max_backlog)
    await in_thread(MqttTable.import_libraries)
    if tls and not ssl_context:
        ssl_context = await in_thread(ssl.create_default_context)
    from gnssdrv.outputs._broker import Broker

    broker = Broker(host, port or (8883 if ssl_context else 1883), user, password, ssl_context)
    async with _Publisher(broker, topic, max_backlog, status).following(gnss) as publisher:
        yield publisher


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
        password, context = await self.read_secrets()
        if password is None:
            password = os.environ.get("MQTT_PASSWORD")
        keys = self.arguments(*LOGIN_KEYS, "cert_file", "key_file")
        async with mqtt_publisher(
            service.gnss, password=password, ssl_context=context, status=service.status, **keys
        ) as publisher:
            yield publisher

    @staticmethod
    def import_libraries() -> None:
        import_extra("MQTT", "_broker")


class _Topic:
    """What goes to one topic. It waits as text, since a fix with its satellites is far larger."""

    def __init__(
        self, name: str, backlog: int, wake: Callable[[], None], *, retain: bool = False
    ) -> None:
        self.published = self.dropped = 0
        self.has_ended = False
        self._name, self._wake, self._retain = name, wake, retain
        self._now = asyncio.get_running_loop().time
        self._waiting: deque[tuple[float, str]] = deque(maxlen=backlog)
        self._unconfirmed: deque[tuple[float, str]] = deque()

    def put(self, text: str) -> None:
        self.dropped += len(self._waiting) == self._waiting.maxlen
        self._waiting.append((self._now(), text))
        self._wake()

    async def fill(self, items: Subscription[Any]) -> None:
        with contextlib.suppress(GnssError):
            async for item in items:
                self.dropped += items.dropped
                items.dropped = 0
                self.put(item.model_dump_json(exclude={"satellites"}))
        self.has_ended = True
        self._wake()

    def resend(self, connection: "Connection") -> None:
        """What the last connection left unconfirmed."""
        for _, text in self._unconfirmed:
            connection.publish(self._name, text, retain=self._retain, then=self._confirm)

    def send(self, connection: "Connection") -> None:
        while self._waiting and len(self._unconfirmed) < WINDOW:
            self._unconfirmed.append(message := self._waiting.popleft())
            connection.publish(self._name, message[1], retain=self._retain, then=self._confirm)

    def is_done(self) -> bool:
        return self.has_ended and not (self._unconfirmed or self._waiting)

    def is_behind(self) -> bool:
        return bool(self._unconfirmed) and self._now() - self._unconfirmed[0][0] > BEHIND_S

    def _confirm(self) -> None:
        self._unconfirmed.popleft()  # MQTT has a broker confirm in the order of arrival.
        self.published += 1


class _Publisher(Output):
    def __init__(
        self, broker: "Broker", topic: str, backlog: int, status: PartsStatus | None
    ) -> None:
        super().__init__("mqtt")
        self._broker, self._topic, self._status = broker, topic, status
        self._name = f"{broker.host}:{broker.port}"
        self._connection: Connection | None = None
        self._fixes = _Topic(f"{topic}/fix", backlog, self._wake)
        self._events = _Topic(f"{topic}/event", backlog, self._wake)
        self._backoff = Backoff(_FIRST_PAUSE_S, LONGEST_PAUSE_S)

    def _facts(self) -> dict[str, Any]:
        return {
            "broker": self._name,
            "topic": self._topic,
            "published": self._fixes.published + self._events.published,
            "dropped": self._fixes.dropped + self._events.dropped,
        }

    def _wake(self) -> None:
        if self._connection:
            self._connection.wake()

    async def _follow_when_there(self, gnss: SourceOrFuture) -> None:
        """The broker hears that the gateway is online, even while the module is not."""
        self._condition.wait("Connecting to the broker.")
        async with contextlib.AsyncExitStack() as stack, asyncio.TaskGroup() as tasks:
            tasks.create_task(self._keep_publishing(), name="gnssdrv")
            receiver = await wait_for_receiver(gnss)
            for topic, items in (self._fixes, receiver.fixes()), (self._events, receiver.events()):
                tasks.create_task(
                    topic.fill(await stack.enter_async_context(items)), name="gnssdrv"
                )

    async def _keep_publishing(self) -> None:
        from gnssdrv.outputs._broker import connected

        while True:
            published_before = self._facts()["published"]
            try:
                async with connected(self._broker, self._topic, f"{self._topic}/status") as ours:
                    self._connection = ours
                    return await self._publish_all(ours)
            except LinkError as error:
                self._condition.fail(f"Cannot publish to {self._name}: {error}")
            if self._facts()["published"] > published_before:
                self._backoff.reset()
            await asyncio.sleep(self._backoff.next())

    async def _publish_all(self, connection: "Connection") -> None:
        topics = self._fixes, self._events
        # A new one tells the states again, as a broker that has restarted may have lost them.
        parts = _Topic(f"{self._topic}/parts", 1, self._wake, retain=True)
        async with background(self._tell_states(parts)):
            for topic in topics:
                topic.resend(connection)
            while not all(topic.is_done() for topic in topics):
                for topic in (*topics, parts):
                    topic.send(connection)
                if any(topic.is_behind() for topic in topics):
                    self._condition.fail(
                        f"Publishing to {self._name} is over {BEHIND_S:g} s behind. If that "
                        "lasts, lower the fix rate or use a faster network."
                    )
                else:
                    self._condition.work()
                await connection.wait()

    async def _tell_states(self, parts: _Topic) -> None:
        if self._status:
            async for states in state_changes(self._status):
                parts.put(json.dumps(states))
