"""From what a user calls a module to a way of opening it."""

import contextlib
import os
import re
import stat
from typing import TYPE_CHECKING, NamedTuple, TypeAlias, Union

from anyio.abc import ByteStream

from gnssdrv import profiles
from gnssdrv.errors import InputError
from gnssdrv.profiles import Profile
from gnssdrv.session.supervisor import Opener
from gnssdrv.transport.link import Link, StreamLink

if TYPE_CHECKING:
    from gnssdrv.recording.replay import Replay
    from gnssdrv.sim import Simulator

Target: TypeAlias = Union[str, "os.PathLike[str]", ByteStream, "Simulator"]
_FORMS = (
    "a serial device, tcp://HOST:PORT, i2c:///dev/i2c-N, unix://SOCKET, sim://PROFILE or "
    "replay://FILE"
)
_HOST_AND_PORT = re.compile(r"(?:[\w.-]+|\[[\w:.%]+\]):\d{1,5}", re.ASCII)


class Resolved(NamedTuple):
    open: Opener
    profile: Profile | None
    """`None` if it has to be detected."""
    reopens: bool = True
    replay: "Replay | None" = None
    is_remote: bool = False
    """Whether a service holds the module, and tells its profile."""


def resolve(
    target: Target, name: str | Profile | None, *, dtr: bool | None = None, rts: bool | None = None
) -> Resolved:
    """Imports what the target and the profile need, so it belongs on a worker thread."""
    profile = None if name is None else profiles.get(name)
    if isinstance(target, ByteStream):
        return _stream(target, profile)
    if not isinstance(target, str | os.PathLike):
        return _simulator(target, profile)
    text = os.fspath(target)
    scheme, is_url, _ = text.partition("://")
    if is_url and scheme.strip().lower() in ("ntrip", "ntrips"):  # It may hold a password.
        raise InputError(
            f"A caster's URL is no target. Give the module as {_FORMS}; and the URL to "
            "gnss.ntrip(), `watch --ntrip` or the service's [ntrip] table."
        )
    if not text.strip() or "\0" in text:
        raise InputError(f"{text!a} is no target. Give {_FORMS}.")
    if not is_url:
        if _HOST_AND_PORT.fullmatch(text) and not os.path.exists(text):
            raise InputError(
                f"{text!a:.100} is no serial device. For TCP, write tcp://{text:.100}."
            )
        with contextlib.suppress(OSError):
            if stat.S_ISSOCK(os.stat(text).st_mode):
                raise InputError(f"{text!a:.100} is a socket. Write unix://{text:.100}.")
        return _serial(text, profile, dtr, rts)
    if scheme not in _SCHEMES:
        raise InputError(f"{text!a} is no target. Give {_FORMS}.")
    return _SCHEMES[scheme](text, profile)


def _stream(stream: ByteStream, profile: Profile | None) -> Resolved:
    async def open_stream(baudrate: int | None, rtscts: bool) -> Link:
        return stream if isinstance(stream, Link) else StreamLink(stream)

    return Resolved(open_stream, profile, reopens=False)


def _serial(device: str, profile: Profile | None, dtr: bool | None, rts: bool | None) -> Resolved:
    from gnssdrv.transport.serial import open_serial

    default = (profile or profiles.get("nmea")).baudrate
    return Resolved(
        lambda rate, rtscts: open_serial(device, rate or default, rtscts, dtr=dtr, rts=rts), profile
    )


def _tcp(url: str, profile: Profile | None) -> Resolved:
    from gnssdrv.transport.tcp import open_tcp, parse_url

    parse_url(url)
    return Resolved(lambda rate, rtscts: open_tcp(url), profile)


def _unix(url: str, profile: Profile | None) -> Resolved:
    from gnssdrv.control.client.link import open_unix, parse_url

    parse_url(url)
    return Resolved(lambda rate, rtscts: open_unix(url), profile, is_remote=True)


def _i2c(url: str, profile: Profile | None) -> Resolved:
    from gnssdrv.transport.i2c.link import open_i2c, parse_url

    protocol = profile and profile.i2c
    if not protocol:
        having = " or ".join(each.name for each in profiles.modules() if each.i2c)
        why = f"{profile.name} has no I2C" if profile else "probing could harm other chips on a bus"
        raise InputError(f"I2C needs the profile {having}: {why}.")
    parse_url(url, protocol)
    return Resolved(lambda rate, rtscts: open_i2c(url, protocol), profile)


def _simulator(target: object, profile: Profile | None) -> Resolved:
    from gnssdrv.sim import Simulator, from_url

    simulator = from_url(target) if isinstance(target, str) else target
    if not isinstance(simulator, Simulator):
        raise InputError(f"{target!r:.80} is no target. Give {_FORMS}, or an anyio ByteStream.")

    async def open_simulator(baudrate: int | None, rtscts: bool) -> Link:
        return simulator.open(baudrate)

    return Resolved(open_simulator, profile or simulator.profile)


def _replay(url: str, profile: Profile | None) -> Resolved:
    from gnssdrv.recording.replay import Replay

    replay = Replay(url)
    profile = profile or profiles.stated(replay.tape.profile or "nmea", f"{url:.200}")
    return Resolved(replay.open, profile, replay=replay)


_SCHEMES = {"replay": _replay, "tcp": _tcp, "i2c": _i2c, "sim": _simulator, "unix": _unix}
