"""The options of `connect`, which the command line, the service file and the rig file share.

A field's `description` says what to give, for errors. Its `Flag` makes it an option of every
subcommand that takes a target. The session gets each one that `session.core.SessionOptions` names.
"""

import os
from collections.abc import Awaitable, Callable
from datetime import date
from typing import Annotated, Any, Literal, NamedTuple, Self

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from gnssdrv._util.table import Seconds, Table, Text

_SWITCH = "true or false"


class Flag(NamedTuple):
    """How an option looks on the command line."""

    help: str
    metavar: str | None = None
    """For one that takes a value; the others are switches."""
    kind: type = str
    only: bool | None = None
    """The one value that a switch can give, if it has no opposite."""


def read_baudrate(value: object) -> int | Literal["auto"]:
    text = str(value).strip().lower()
    if text != "auto" and not (text.isdecimal() and 0 < int(text) < 2**31):
        raise ValueError(f'give a whole number such as 9600, or "auto", not {value!a:.40}.')
    return "auto" if text == "auto" else int(text)


def _lower_unless_path(profile: str) -> str:
    return profile if ":" in profile else profile.lower()


class LinkOptions(Table):
    """Those that a file can give too."""

    profile: Annotated[Text, AfterValidator(_lower_unless_path)] | None = Field(
        None, description='text, such as "l89"'
    )
    baudrate: Annotated[
        Annotated[int | Literal["auto"], BeforeValidator(read_baudrate)] | None,
        Field(description='a whole number such as 9600, or "auto"'),
        Flag(
            "The port's rate, or 'auto' to search for it. If left out, --profile sets that "
            "module's factory default; without --profile, it is searched for.",
            "N|auto",
        ),
    ] = None
    rtscts: Annotated[bool | None, Flag("Hardware flow control. By default on for a Teseo VI.")] = (
        Field(None, description=_SWITCH)
    )
    dtr: Annotated[bool | None, Flag("Keep the DTR line low.", only=False)] = None
    rts: Annotated[bool | None, Flag("Keep the RTS line low.", only=False)] = None
    wait: Annotated[bool, Flag("Keep trying until the module is there.", only=True)] = False
    reconnect: Annotated[bool, Flag("Reopen a lost link.")] = False
    silence_timeout: Annotated[
        Seconds | None,
        Flag(
            "How long the module may send nothing; 'inf' is for ever, and the default. With "
            "--reconnect the default is 10 or more, and the module is asked before the link "
            "counts as lost.",
            "SECONDS",
            float,
        ),
    ] = None
    allow_missing_checksum: bool = False
    earliest_date: date | None = None

    @model_validator(mode="after")
    def _agree(self) -> Self:
        if self.rtscts and self.rts is False:
            raise ValueError("RTS cannot stay low while flow control drives it. Leave out rtscts.")
        return self

    def given(self) -> dict[str, Any]:
        """The link's options that a file has set, as keyword arguments of `connect`."""
        return {key: getattr(self, key) for key in self.model_fields_set & _LINK_KEYS}


class Options(LinkOptions):
    """All of them. A program's values are taken as they are, so `profile` may be a `Profile`."""

    record: Annotated[
        str | os.PathLike[str] | None, Flag("Record the traffic to this file.", "FILE")
    ] = None
    overwrite: Annotated[bool, Flag("Replace the recording if it exists.", only=True)] = False
    on_reconnect: Callable[[Any], Awaitable[None]] | None = None
    on_reboot: Callable[[Any], Awaitable[None]] | None = None


_LINK_KEYS = frozenset(LinkOptions.model_fields)
