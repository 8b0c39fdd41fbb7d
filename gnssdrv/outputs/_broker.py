"""One connection to an MQTT broker: paho's client, driven by the event loop.

Only connecting runs on a thread. After that paho is called from the loop alone, so its socket stops
being watched before it is closed, and never after its descriptor has gone to another socket.
"""

import asyncio
import contextlib
import ssl
from collections.abc import AsyncIterator, Callable
from dataclasses import dataclass, field
from typing import Any

from paho.mqtt.client import Client
from paho.mqtt.enums import CallbackAPIVersion

from gnssdrv._util.threads import finish, start_thread
from gnssdrv.errors import LinkError

TIMEOUT_S = 5.0
_KEEPALIVE_S = 15
_DISCONNECT_S = 1.0


@dataclass
class Broker:
    host: str
    port: int
    user: str | None
    password: str | None = field(repr=False)
    tls: ssl.SSLContext | None


@contextlib.asynccontextmanager
async def connected(broker: Broker, client_id: str, status: str) -> AsyncIterator["Connection"]:
    """The topic `status` retains `online` meanwhile, and then `offline`. Raises `LinkError`."""
    client = Client(CallbackAPIVersion.VERSION2, client_id, reconnect_on_failure=False)
    client.connect_timeout = TIMEOUT_S
    client.max_inflight_messages = 0  # The publisher bounds them.
    client.will_set(status, "offline", qos=1, retain=True)
    if broker.user is not None:
        client.username_pw_set(broker.user, broker.password)
    if broker.tls:
        client.tls_set_context(broker.tls)
    await _connect(client, broker)
    with contextlib.closing(Connection(client)) as connection:
        await connection.until_confirmed()
        try:
            connection.publish(status, "online", retain=True)
            await connection.until_confirmed()
            yield connection
        finally:  # Without a DISCONNECT, the broker publishes the will.
            with contextlib.suppress(LinkError, TimeoutError):
                connection.publish(status, "offline", retain=True)
                async with asyncio.timeout(_DISCONNECT_S):
                    await connection.until_confirmed()
                client.disconnect()
                client.loop_write()


async def _connect(client: Client, broker: Broker) -> None:
    def discard(done: asyncio.Future[Any]) -> None:
        if not done.exception():
            _close_socket(client)

    try:
        connecting = start_thread(lambda: client.connect(broker.host, broker.port, _KEEPALIVE_S))
        await asyncio.shield(connecting)
    except (OSError, ValueError, RuntimeError) as error:  # a bad host, or no thread to be had
        raise LinkError(str(error)) from None
    except asyncio.CancelledError:  # A look-up cannot be interrupted, and is left to end.
        connecting.add_done_callback(discard)
        await finish(asyncio.wait([connecting], timeout=_DISCONNECT_S))
        raise


def _close_socket(client: Client) -> None:
    if sock := client.socket():
        sock.close()


class Connection:
    def __init__(self, client: Client) -> None:
        self._client, self._socket = client, client.socket()
        if not self._socket:
            raise LinkError("the connection is lost")
        self._descriptor = descriptor = self._socket.fileno()
        self._loop = loop = asyncio.get_running_loop()
        self._changed = asyncio.Event()
        self._why_lost: str | None = None
        self._unconfirmed: dict[int, Callable[[], None] | None] = {0: None}
        """What to call when a message is confirmed, by its id. The login has the id 0."""
        self._silent_since = loop.time()
        client.on_connect = self._on_connect
        client.on_publish = lambda _client, _data, id, *_: self._confirm(id)
        client.on_socket_register_write = lambda *_: loop.add_writer(descriptor, client.loop_write)
        client.on_socket_unregister_write = self._stop_writing
        client.on_socket_close = lambda *_: self.close()
        loop.add_reader(descriptor, self._read)
        if client.want_write():
            loop.add_writer(descriptor, client.loop_write)

    def publish(
        self, topic: str, text: str, *, retain: bool, then: Callable[[], None] | None = None
    ) -> None:
        """At QoS 1, without waiting. `then` is called when the broker has confirmed it."""
        if self._why_lost:
            raise LinkError(self._why_lost)
        if not self._unconfirmed:
            self._silent_since = self._loop.time()
        self._unconfirmed[self._client.publish(topic, text, qos=1, retain=retain).mid] = then

    def wake(self) -> None:
        self._changed.set()

    async def wait(self) -> None:
        """Until a confirmation or `wake`, for a second at most. Raises once the broker is lost."""
        timer = self._loop.call_later(1, self.wake)
        try:
            await self._changed.wait()
        finally:
            timer.cancel()
        self._changed.clear()
        if not self._why_lost:
            self._client.loop_misc()  # which keeps an idle connection alive
        if self._unconfirmed and self._loop.time() - self._silent_since > TIMEOUT_S:
            self.close(f"no answer in {TIMEOUT_S:g} s")
        if self._why_lost:
            raise LinkError(self._why_lost)

    async def until_confirmed(self) -> None:
        while self._unconfirmed:
            await self.wait()

    def close(self, why: str = "the connection is lost") -> None:
        if self._why_lost:
            return
        self._why_lost, client = why, self._client
        client.on_socket_register_write = lambda *_: None
        client.on_socket_unregister_write = client.on_socket_close = None
        self._loop.remove_reader(self._descriptor)
        self._stop_writing()
        _close_socket(client)
        self.wake()

    def _stop_writing(self, *_: object) -> None:
        self._loop.remove_writer(self._descriptor)

    def _read(self) -> None:
        self._client.loop_read()
        # TLS may hold more of a record, of which the descriptor gives no sign.
        while not self._why_lost and isinstance(self._socket, ssl.SSLSocket):
            if not self._socket.pending():
                break
            self._client.loop_read()

    def _on_connect(self, _client: Client, _data: Any, _flags: Any, reason: Any, _: Any) -> None:
        if reason.is_failure:
            self.close(f"the broker refuses the login: {reason}")
        else:
            self._confirm(0)

    def _confirm(self, id: int) -> None:
        self._silent_since = self._loop.time()
        if then := self._unconfirmed.pop(id, None):
            then()
        self.wake()
