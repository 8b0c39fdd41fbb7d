"""The TARGET argument and the options of `connect`, declared once for every subcommand.

    @takes_target()
    def version(target: Target, short: bool = False) -> None:
        emit(target.complete(lambda gnss: gnss.version()))

Typer reads a command's options from its signature. So the decorator replaces the first parameter
with those of `_read_options`, and gathers their values into one `Target` when the command runs.
"""

import dataclasses
import functools
import inspect
from collections.abc import Awaitable, Callable, Mapping
from contextlib import AbstractAsyncContextManager
from pathlib import PurePath
from typing import Annotated, Any, TypeVar

import typer

from gnssdrv import Receiver, connect
from gnssdrv.cli._common import complete, say
from gnssdrv.cli._decoding import AllowMissingChecksum, EarliestDate
from gnssdrv.cli._profiles import PROFILE_NAMES, complete_profile
from gnssdrv.errors import InputError
from gnssdrv.opening.module import Opened, open_module
from gnssdrv.session.core import check_timeout

T = TypeVar("T")
Subcommand = Callable[..., None]
_OTHER_FORMATS = ".nmea .nma .ubx .bin .raw .rtcm .rtcm3 .csv .gpx .kml .gz .bz2 .xz .zst .zip"


@dataclasses.dataclass(frozen=True)
class Target:
    """A module, and how the user wants it opened."""

    name: str
    options: Mapping[str, Any]
    """Keyword arguments of `connect`. Those that the user left out are not among them."""

    def connect(self, **overrides: Any) -> AbstractAsyncContextManager[Receiver]:
        return connect(self.name, **{**self.options, **overrides})

    def open(self, **overrides: Any) -> AbstractAsyncContextManager[Opened]:
        """As `connect`, for a subcommand that needs the session or the recorder too."""
        return open_module(self.name, **{**self.options, **overrides})

    def complete(self, job: Callable[[Receiver], Awaitable[T]]) -> T:
        """Open the module, run one job on it, and close it. SIGTERM exits with 143."""

        async def connected() -> T:
            async with self.connect() as gnss:
                return await job(gnss)

        return complete(connected())


def _read_options(
    target: Annotated[
        str,
        typer.Argument(
            metavar="TARGET",
            help="A serial device, tcp://HOST:PORT, i2c:///dev/i2c-N, unix://SOCKET, "
            "sim://PROFILE or replay://FILE.",
        ),
    ],
    profile: Annotated[
        str | None,
        typer.Option(
            metavar="NAME",
            help=f"One of {PROFILE_NAMES}. If left out, the module is detected; but an SKG121 has "
            "to be named.",
            autocompletion=complete_profile,
        ),
    ] = None,
    baudrate: Annotated[
        str | None,
        typer.Option(
            metavar="N|auto",
            help="The port's rate, or 'auto' to search for it. If left out, --profile sets that "
            "module's factory default; without --profile, it is searched for.",
        ),
    ] = None,
    rtscts: Annotated[
        bool | None,
        typer.Option(help="Hardware flow control. By default on for a Teseo VI."),
    ] = None,
    no_dtr: Annotated[bool, typer.Option("--no-dtr", help="Keep the DTR line low.")] = False,
    no_rts: Annotated[bool, typer.Option("--no-rts", help="Keep the RTS line low.")] = False,
    wait: Annotated[
        bool, typer.Option("--wait", help="Keep trying until the module is there.")
    ] = False,
    reconnect: Annotated[bool, typer.Option(help="Reopen a lost link.")] = False,
    silence_timeout: Annotated[
        float | None,
        typer.Option(
            metavar="SECONDS",
            help="Count the link as lost after so long without a sentence; 'inf' is never. "
            "By default 10 with --reconnect, and never without.",
        ),
    ] = None,
    allow_missing_checksum: AllowMissingChecksum = False,
    earliest_date: EarliestDate = None,
    record: Annotated[
        str | None, typer.Option(metavar="FILE", help="Record the traffic to this file.")
    ] = None,
    overwrite: Annotated[
        bool, typer.Option("--overwrite", help="Replace the recording if it exists.")
    ] = False,
) -> Target:
    check_timeout(silence_timeout, "--silence-timeout")
    if record is not None:
        check_recording_name(record)
    options = {
        "profile": profile,
        "baudrate": None if baudrate is None else _read_baudrate(baudrate),
        "rtscts": rtscts,
        "dtr": False if no_dtr else None,
        "rts": False if no_rts else None,
        "wait": wait or None,
        "reconnect": reconnect,
        "silence_timeout": silence_timeout,
        "allow_missing_checksum": allow_missing_checksum,
        "earliest_date": earliest_date and earliest_date.date(),
        "record": record,
        "overwrite": overwrite,
    }
    return Target(target, {name: value for name, value in options.items() if value is not None})


def check_recording_name(file: str) -> None:
    """Warn of a name that would make other programs, or people, expect another format."""
    if file == "-":
        raise InputError("A recording goes to a file. Give its name.")
    if (suffix := PurePath(file).suffix.lower()) in _OTHER_FORMATS.split():
        say(
            f"Warning: {file} will hold uncompressed JSON Lines, not what {suffix} suggests. A "
            "name that ends in .jsonl fits better. For plain sentences, use `gnssdrv watch --raw`."
        )


def _read_baudrate(text: str) -> int | str:
    if text.lower() == "auto":
        return "auto"
    try:
        if 0 < int(text) < 2**31:
            return int(text)
    except ValueError:
        pass
    raise InputError(f"--baudrate is {text!a:.40}; give a whole number such as 9600, or auto.")


def takes_target(
    *, reconnect: bool = False, without: tuple[str, ...] = ()
) -> Callable[[Subcommand], Subcommand]:
    """Decorate a subcommand whose first parameter is a `Target`.

    Args:
        reconnect: The default of `--reconnect`. True suits what runs until it is stopped.
        without: Parameters of `_read_options` that make no sense for this subcommand.
    """
    shared = dict(inspect.signature(_read_options).parameters)
    shared["reconnect"] = shared["reconnect"].replace(default=reconnect)
    argument, *options = (each for name, each in shared.items() if name not in without)

    def decorate(subcommand: Subcommand) -> Subcommand:
        @functools.wraps(subcommand)
        def called(**values: Any) -> None:
            given = {each.name: values.pop(each.name) for each in (argument, *options)}
            subcommand(_read_options(**given), **values)

        _, *own = inspect.signature(subcommand, eval_str=True).parameters.values()
        parameters = [each.replace(kind=each.KEYWORD_ONLY) for each in (argument, *own, *options)]
        vars(called)["__signature__"] = inspect.Signature(parameters)
        called.__annotations__ = {each.name: each.annotation for each in parameters}
        return called

    return decorate
