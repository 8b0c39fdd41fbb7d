"""The object that users hold: a thin facade over the session and the procedures."""

import dataclasses
import os
from collections.abc import AsyncIterator, Awaitable, Callable, Collection, Sequence
from contextlib import AbstractAsyncContextManager, AbstractContextManager, asynccontextmanager
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any, Literal, TypeVar, overload

from gnssdrv._util.threads import load_module
from gnssdrv.errors import InputError
from gnssdrv.fix import Fix
from gnssdrv.health import Health
from gnssdrv.procedures import basics, table
from gnssdrv.profiles import Profile
from gnssdrv.protocol.model import Ack, Command, Message
from gnssdrv.session.core import LinkState, Session
from gnssdrv.session.events import Event
from gnssdrv.session.observer import Observer
from gnssdrv.session.stats import Stats
from gnssdrv.session.subscription import Subscription

if TYPE_CHECKING:
    from ssl import SSLContext

    from gnssdrv.analysis import FirstFixTrials
    from gnssdrv.corrections.frames import FrameFeed
    from gnssdrv.corrections.ntrip import NtripClient
    from gnssdrv.corrections.stream import Inlet
    from gnssdrv.outputs.listener import Server
    from gnssdrv.procedures.assistance.report import AssistanceReport
    from gnssdrv.procedures.config.jobs import Source
    from gnssdrv.procedures.config.model import Config
    from gnssdrv.procedures.config.results import ConfigPlan, ConfigReport
    from gnssdrv.procedures.jobs import Position
    from gnssdrv.procedures.timing.health import TimingHealth
    from gnssdrv.protocol.rtcm import RtcmFrame
    from gnssdrv.raw.model import RawEpoch

R = TypeVar("R")
M = TypeVar("M", bound=Message)
M2 = TypeVar("M2", bound=Message)
M3 = TypeVar("M3", bound=Message)
M4 = TypeVar("M4", bound=Message)


class Receiver:
    """An open module, as `connect` gives it. Any number of tasks may use it at once."""

    def __init__(
        self,
        session: Session,
        run_job: Callable[[str, dict[str, Any]], Any] | None = None,
        close: Callable[[], Awaitable[None]] | None = None,
    ) -> None:
        self._session = session
        self._close = close
        self._run_job = run_job or partial(table.run_job, session)

    def _job(self, name: str, /, **arguments: Any) -> Awaitable[R]:
        """Run a job of `procedures/table.py`, here or in the service that holds the module."""
        running: Awaitable[R] = self._run_job(name, arguments)
        return running

    @property
    def profile(self) -> Profile:
        """The module, as it was named or detected."""
        return self._session.profile

    @property
    def baudrate(self) -> int | None:
        """The baud rate of the host's port; `None` on TCP and I2C."""
        return self._session.baudrate

    @property
    def firmware(self) -> str | None:
        """The version, once detection, `version()` or a boot message has told it."""
        return self._session.firmware

    @property
    def simulated(self) -> bool:
        """Whether the target is a simulator in this process, or a replay."""
        return self._session.simulated

    @property
    def stats(self) -> Stats:
        """The counters as they stand now."""
        return dataclasses.replace(self._session.stats)

    @property
    def link_state(self) -> LinkState:
        """Whether commands can be sent now."""
        return self._session.state

    def link_states(self, *, maxsize: int = 1024) -> Subscription[LinkState]:
        """Every change of `link_state` from now on. It ends after `closed`."""
        return self._session.states(maxsize)

    async def ended(self) -> None:
        """Wait until the session is over. If an error ended it, that error is raised."""
        await self._session.ended()

    async def aclose(self) -> None:
        """Close the module, as leaving `async with` does. It may be called again."""
        if self._close:
            await self._close()

    def observe(self, observer: Observer) -> AbstractContextManager[None]:
        """Show `observer` all traffic, for the length of a `with`."""
        return self._session.observe(observer)

    @overload
    async def execute(self, command: Command[R], *, timeout: float | None = None) -> R: ...
    @overload
    async def execute(self, command: str, *, timeout: float | None = None) -> Any: ...
    async def execute(self, command: Command[Any] | str, *, timeout: float | None = None) -> Any:
        """Send a command, given as an object or as text, and return its reply.

        `timeout` runs from the first write and covers retries. The default allows for the command
        and the baud rate. If cancelled after the write, the command may still take effect.
        """
        return await basics.execute(self._session, command, timeout)

    async def send_raw(self, text: str) -> None:
        """Send a command that no manual lists, and return once it is written.

        It is queued with the other commands. Any reply goes to subscribers.
        """
        await self._session.send_raw(text)

    @overload
    def subscribe(self, kind: type[M], /, *, maxsize: int = 1024) -> Subscription[M]: ...
    @overload
    def subscribe(
        self, first: type[M], second: type[M2], /, *, maxsize: int = 1024
    ) -> Subscription[M | M2]: ...
    @overload
    def subscribe(
        self, first: type[M], second: type[M2], third: type[M3], /, *, maxsize: int = 1024
    ) -> Subscription[M | M2 | M3]: ...
    @overload
    def subscribe(
        self,
        first: type[M],
        second: type[M2],
        third: type[M3],
        fourth: type[M4],
        /,
        *,
        maxsize: int = 1024,
    ) -> Subscription[M | M2 | M3 | M4]: ...
    @overload
    def subscribe(
        self, *types: type[Message] | str, maxsize: int = 1024
    ) -> Subscription[Message]: ...
    def subscribe(self, *types: type[Message] | str, maxsize: int = 1024) -> Subscription[Any]:
        """Collect unsolicited messages from now on.

        Give classes such as `nmea.GGA`, or type names such as `"GGA"`, or nothing for all messages.
        `maxsize` is how many may wait to be read before the oldest is dropped.
        """
        return self._session.subscribe(types, maxsize)

    def fixes(self, *, maxsize: int = 1024) -> Subscription[Fix]:
        """One `Fix` an epoch from now on, valid or not."""
        return self._session.fixes(maxsize)

    def observations(self, *, maxsize: int = 1024) -> "Subscription[RawEpoch]":
        """One `RawEpoch` for each `PSTMTG` and its `PSTMTS` rows from now on.

        Those two and GGA or RMC have to be on, as an L26-P has them by default. A profile that
        lacks them raises `InputError`.
        """
        return self._session.observations(maxsize)

    @property
    def latest_fix(self) -> Fix | None:
        """The newest fix, valid or not. It stays when the output stops: see its `age_s`."""
        return self._session.latest_fix

    @property
    def health(self) -> Health:
        """What the module reports now of its antenna, jamming, spoofing and integrity."""
        return self._session.health

    def events(self, *, maxsize: int = 1024) -> Subscription[Event]:
        """One `Event` for each change from now on: link, fix, health, reboots and module."""
        return self._session.events(maxsize)

    async def wait_for_fix(self, *, timeout: float | None = 120) -> Fix:
        """Wait for the next valid fix, or raise `FixTimeoutError` after `timeout` seconds.

        With `timeout=None` it waits as long as the link lasts.
        """
        return await basics.wait_for_fix(self._session, timeout)

    async def version(self) -> str:
        """Ask for the firmware version."""
        return await self._job("version")

    async def restart(self, kind: Literal["hot", "warm", "cold"]) -> Ack:
        """Restart the positioning engine, keeping all, some or none of what it knows."""
        return await self._job("restart", kind=kind)

    async def reboot(self, *, timeout: float = basics.REBOOT_TIMEOUT_S) -> None:
        """Reset the module, and return when it is talking again. Unsaved settings are lost."""
        return await self._job("reboot", timeout=timeout)

    async def standby(self, seconds: int) -> None:
        """Power the module down for `seconds`, and return when it is back and listening.

        Waking up is a boot, so unsaved settings are lost.
        """
        return await self._job("standby", seconds=seconds)

    async def factory_reset(self) -> "ConfigReport":
        """Restore the factory settings, reset, and follow the module to its factory baud rate."""
        return await self._job("factory_reset")

    async def configure(
        self, config: "Source", *, force: bool = False, already_saved: "Source | None" = None
    ) -> "ConfigReport":
        """Apply settings, save them to flash, and read them back. All are checked first.

        If it fails, the error's `report` says how each setting stands. Once the save is sent, a
        cancellation waits until the module is heard again.

        Args:
            config: A `Config`, a mapping with the same keys, or the path of a TOML file.
            force: Write and save settings even if the module seems to have them already, and
                power the antenna even if the module reports a short.
            already_saved: A configuration that you know to be in the module's flash. A setting
                that cannot be read back, and is the same there, causes no save.
        """
        return await self._job("configure", config=config, force=force, already_saved=already_saved)

    async def plan_config(self, config: "Source", *, force: bool = False) -> "ConfigPlan":
        """What `configure` would write. It makes the same checks, and sends only queries."""
        return await self._job("plan_config", config=config, force=force)

    async def read_config(self) -> "Config":
        """Read the settings that the module can report. The others are `None`."""
        return await self._job("read_config")

    async def set_baudrate(self, baudrate: int, *, nmea_port: int | None = None) -> "ConfigReport":
        """Change and save the module's baud rate, and follow it with the host's port.

        It is `configure` with that one key. An SKG121 cannot tell the number of its NMEA port, so
        it needs `nmea_port`. A wrong number silences it until it is re-flashed.
        """
        if baudrate is None:
            raise InputError("baudrate is None; give a whole number such as 115200.")
        return await self.configure({"baudrate": baudrate, "nmea_port": nmea_port})

    async def save_assistance(
        self, path: str | os.PathLike[str], *, suspend: bool = True
    ) -> "AssistanceReport":
        """Save the module's ephemeris, almanac, ionosphere data and position to a file.

        If the module has no orbits, it raises `GnssError` and leaves the file alone. With
        `suspend`, a Teseo VI's engine is stopped meanwhile, so it loses its fix for some seconds.
        """
        return await self._job("save_assistance", path=path, suspend=suspend)

    async def load_assistance(
        self,
        path: str | os.PathLike[str],
        *,
        position: tuple[float, float, float] | Literal["saved"] | None = "saved",
        trust_clock: bool = True,
        progress: Callable[[int, int], object] | None = None,
    ) -> "AssistanceReport":
        """Send the time, a position and a file's orbits, as far as the module takes them.

        The report's `notes` say what was left out. If the engine has to be suspended for this, it
        is resumed whatever happens, even after a cancellation.

        Args:
            path: A file from `save_assistance`, or a terminal log of the module's dumps.
            position: Latitude, longitude and altitude, right to within 30 km. `"saved"` takes the
                file's, and `None` sends none.
            trust_clock: Whether the host's clock is right to within 3 s. If not, no time, position
                or ephemeris is sent.
            progress: It is called with the number of rows sent, and their total.
        """
        return await self._job(
            "load_assistance",
            path=path,
            position=position,
            trust_clock=trust_clock,
            progress=progress,
        )

    async def time_to_first_fix(
        self, kind: Literal["hot", "warm", "cold"], *, timeout: float | None = 120
    ) -> float:
        """Restart the engine, and return the seconds from that command to the first new fix.

        It raises `FixTimeoutError` if there is none within `timeout` seconds.
        """
        return await self._job("time_to_first_fix", kind=kind, timeout=timeout)

    async def first_fix_trials(
        self,
        kind: Literal["hot", "warm", "cold"],
        trials: int = 10,
        *,
        pause_s: float = 30,
        timeout: float = 120,
        progress: "Callable[[FirstFixTrials], object] | None" = None,
    ) -> "FirstFixTrials":
        """Repeat `time_to_first_fix`, with a random pause of up to `pause_s` between the trials.

        A trial with no fix within `timeout` is counted, and is no error. `progress` is given the
        figures so far after each trial, so that a cancellation or an error need not lose them.
        """
        return await self._job(
            "first_fix_trials",
            measure=self.time_to_first_fix,
            kind=kind,
            trials=trials,
            pause_s=pause_s,
            timeout=timeout,
            progress=progress,
        )

    async def survey_in(
        self,
        samples: int = 3600,
        *,
        timeout: float | None = None,
        progress: Callable[[int, int], object] | None = None,
    ) -> "Position":
        """Have the module average `samples` fixes and hold the result, which is returned.

        `progress` is called with the number of fixes so far, and `samples`. The default `timeout`
        is 2 s for each sample plus 120 s. A failure or a cancellation stops the survey, and puts
        any earlier position hold back.
        """
        return await self._job("survey_in", samples=samples, timeout=timeout, progress=progress)

    async def hold_position(
        self, latitude: float, longitude: float, altitude_m: float
    ) -> "Position":
        """Hold a position until reset, and return it as read back. Altitude is above sea level."""
        return await self._job(
            "hold_position", latitude=latitude, longitude=longitude, altitude_m=altitude_m
        )

    async def release_position(self) -> None:
        """End position hold, and any survey."""
        return await self._job("release_position")

    async def timing_health(self) -> "TimingHealth":
        """Read the state of the pulse, of position hold and of TRAIM. It changes nothing."""
        return await self._job("timing_health")

    async def enable_osnma(
        self,
        *,
        public_key: bytes | str,
        key_id: int,
        message_id: int,
        merkle_root: bytes | str,
        merkle_nodes: Sequence[bytes | str] = (),
        merkle_hash: Literal["sha_256", "sha_512"] = "sha_256",
    ) -> None:
        """Store a Merkle root and a public key, as bytes or hexadecimal text, and switch OSNMA on.

        `key_id` (PKID) and `message_id` (MID) are published with the key. `merkle_nodes` are the
        four nodes from the key to the root, level 0 first, for firmware that checks keys.
        """
        return await self._job(
            "enable_osnma",
            public_key=public_key,
            key_id=key_id,
            message_id=message_id,
            merkle_root=merkle_root,
            merkle_nodes=merkle_nodes,
            merkle_hash=merkle_hash,
        )

    def rtcm_frames(self, *, maxsize: int = 1024) -> "Subscription[RtcmFrame]":
        """Each RTCM 3 frame with a good CRC that the module sends from now on."""
        return self._frames.subscribe(maxsize)

    async def send_corrections(
        self, data: bytes, *, numbers: Collection[int] | None = None, raw: bool = False
    ) -> None:
        """Queue RTCM 3 for the module. `data` may be cut anywhere; only good frames are sent.

        It does not wait for the line. The queue holds what the baud rate carries in 5 s, and drops
        its oldest frames, which `stats` counts. `numbers` are the only messages to send. With
        `raw`, all bytes are sent as they are, as RTCM 2 needs.
        """
        await self._inlet.send(data, numbers, raw)

    @asynccontextmanager
    async def ntrip(
        self,
        url: str,
        send_position: bool = False,
        *,
        numbers: Collection[int] | None = None,
        raw: bool = False,
        password: str | None = None,
        ssl_context: "SSLContext | None" = None,
        stall_timeout: float = 20,
        wait: bool = False,
    ) -> "AsyncIterator[NtripClient]":
        """Feed the module from an NTRIP caster, for the length of an `async with`.

        Entering raises `NtripError` unless the caster accepts. After that it reconnects by itself.

        Args:
            url: `ntrip://USER:PASSWORD@HOST:PORT/MOUNT`, or `ntrips://` for TLS.
            send_position: Tell the caster the position, at the first valid fix and then every
                10 s. A nearest-base or virtual mount needs that.
            numbers: The only RTCM 3 messages to send.
            raw: Send all bytes as they are, as RTCM 2 needs.
            password: For a URL with a user and no password. By default `$NTRIP_PASSWORD`.
            ssl_context: For `ntrips://`. By default the system's authorities verify the caster.
            stall_timeout: Seconds without corrections after which it reconnects.
            wait: Enter at once, and retry the first connection like any other.
        """
        inlet, client = self._inlet, await load_module("gnssdrv.corrections.ntrip")
        async with client.feeding(
            inlet,
            url,
            send_position=send_position,
            numbers=numbers,
            raw=raw,
            password=password,
            ssl_context=ssl_context,
            stall_timeout=stall_timeout,
            wait=wait,
        ) as running:
            yield running

    @cached_property
    def _frames(self) -> "FrameFeed":
        from gnssdrv.corrections.frames import FrameFeed

        return FrameFeed(self._session)

    @cached_property
    def _inlet(self) -> "Inlet":
        from gnssdrv.corrections.stream import Inlet

        return Inlet(self._session)

    def serve(
        self, listen: str | int = "127.0.0.1:10110", *, max_clients: int = 16
    ) -> AbstractAsyncContextManager["Server"]:
        """Pass the unsolicited sentences on over TCP, for the length of an `async with`.

        `listen` is `"HOST:PORT"`, or a port alone, on loopback. Port 0 is any free one: the
        server's `address` tells which. Whatever clients send is discarded.
        """
        from gnssdrv.outputs.nmea import nmea_server

        return nmea_server(self, listen, max_clients=max_clients)

    def __repr__(self) -> str:
        return f"<Receiver {self.profile.name}, {self.link_state}>"
