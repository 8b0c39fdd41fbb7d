"""The TARGET argument and the options of `connect`, declared once for every subcommand.

    @takes_target()
    def version(target: Target, short: bool = False) -> None:
        emit(target.complete(lambda gnss: gnss.version()))

Typer reads a command's options from its signature. So the decorator replaces the first parameter
with one for each `Flag` of `opening/options.py`, and gathers their values into one `Target`.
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
from gnssdrv.opening.options import Flag, Options, read_baudrate
from gnssdrv.session.core import check_timeout

T = TypeVar("T")
Subcommand = Callable[..., None]
_BY_NAME = inspect.Parameter.KEYWORD_ONLY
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


_TARGET = typer.Argument(
    metavar="TARGET",
    help="A serial device, tcp://HOST:PORT, i2c:///dev/i2c-N, unix://SOCKET, sim://PROFILE or "
    "replay://FILE.",
)
_PROFILE = typer.Option(
    metavar="NAME",
    help=f"One of {PROFILE_NAMES}. If left out, the module is detected; but an SKG121 has to be "
    "named.",
    autocompletion=complete_profile,
)
# These have no `Flag`, as they need more of typer, or subcommands without a target share them.
_DECLARED_HERE = {
    "profile": Annotated[str | None, _PROFILE],
    "allow_missing_checksum": AllowMissingChecksum,
    "earliest_date": EarliestDate,
}
_FLAGS = {
    name: flag
    for name, field in Options.model_fields.items()
    for flag in field.metadata
    if isinstance(flag, Flag)
}


def _parameter(name: str, default: object) -> inspect.Parameter:
    annotation: Any = _DECLARED_HERE.get(name)
    if flag := _FLAGS.get(name):
        kind: Any = (flag.kind if flag.metavar else bool) | None
        spellings = []
        if flag.only is not None:
            spellings, default = [f"--{'' if flag.only else 'no-'}{name.replace('_', '-')}"], False
        annotation = Annotated[kind, typer.Option(*spellings, metavar=flag.metavar, help=flag.help)]
    return inspect.Parameter(name, _BY_NAME, default=default, annotation=annotation)


def _read_options(target: str, values: dict[str, Any]) -> Target:
    for name, flag in _FLAGS.items():
        if flag.only is not None and name in values:
            values[name] = flag.only if values[name] else None
    options = {name: value for name, value in values.items() if value is not None}
    check_timeout(options.get("silence_timeout"), "--silence-timeout")
    if "record" in options:
        check_recording_name(options["record"])
    if "earliest_date" in options:
        options["earliest_date"] = options["earliest_date"].date()
    if "baudrate" in options:
        try:
            options["baudrate"] = read_baudrate(options["baudrate"])
        except ValueError as error:
            raise InputError(f"--baudrate: {error}") from None
    return Target(target, options)


def check_recording_name(file: str) -> None:
    """Warn of a name that would make other programs, or people, expect another format."""
    if file == "-":
        raise InputError("A recording goes to a file. Give its name.")
    if (suffix := PurePath(file).suffix.lower()) in _OTHER_FORMATS.split():
        say(
            f"Warning: {file} will hold uncompressed JSON Lines, not what {suffix} suggests. A "
            "name that ends in .jsonl fits better. For plain sentences, use `gnssdrv watch --raw`."
        )


def takes_target(
    *, reconnect: bool = False, without: tuple[str, ...] = ()
) -> Callable[[Subcommand], Subcommand]:
    """Decorate a subcommand whose first parameter is a `Target`.

    Args:
        reconnect: The default of `--reconnect`. True suits what runs until it is stopped.
        without: Options that make no sense for this subcommand.
    """
    argument = inspect.Parameter("target", _BY_NAME, annotation=Annotated[str, _TARGET])
    options = [
        _parameter(name, reconnect if name == "reconnect" else field.default)
        for name, field in Options.model_fields.items()
        if name not in without and (name in _FLAGS or name in _DECLARED_HERE)
    ]

    def decorate(subcommand: Subcommand) -> Subcommand:
        @functools.wraps(subcommand)
        def called(target: str, **values: Any) -> None:
            given = {each.name: values.pop(each.name) for each in options}
            subcommand(_read_options(target, given), **values)

        _, *own = inspect.signature(subcommand, eval_str=True).parameters.values()
        parameters = [argument, *(each.replace(kind=_BY_NAME) for each in own), *options]
        vars(called)["__signature__"] = inspect.Signature(parameters)
        called.__annotations__ = {each.name: each.annotation for each in parameters}
        return called

    return decorate
