"""The modules. A file here that does not start with `_` is one, and defines `PROFILE`."""

import os
from collections.abc import Collection
from functools import cache
from importlib import import_module
from typing import Any

from gnssdrv.errors import InputError, UnsupportedCommandError
from gnssdrv.profiles._base import Profile
from gnssdrv.profiles._families import ANY, SETS_PARAMETER, SETS_PORT, Traits
from gnssdrv.profiles._numbering import TALKERS, Numbering
from gnssdrv.protocol.model import Command

__all__ = [
    "ANY",
    "SETS_PARAMETER",
    "SETS_PORT",
    "TALKERS",
    "Numbering",
    "Profile",
    "Traits",
    "explain_missing",
    "explain_stranger",
    "get",
    "modules",
    "names",
    "senders",
]

# Loading every catalogue takes as long as decoding a megabyte, so other makers' logs are spared it.
_OUR_VENDORS = ("PSTM", "PAIR", "PQ")


@cache
def names() -> tuple[str, ...]:
    """Every profile's name. Nothing is loaded for this."""
    stems = {file.partition(".")[0] for file in os.listdir(__path__[0])}
    return tuple(sorted(stem.replace("_", "-") for stem in stems if stem[:1].isalpha()))


def get(name: str | Profile) -> Profile:
    """Load a profile, and with it the catalogues that it needs."""
    if isinstance(name, Profile):
        return name
    key = str(name).strip().lower().replace("_", "-")
    if key not in names():
        from difflib import get_close_matches

        near = get_close_matches(key, names(), 1)
        hint = f"Did you mean {near[0]}? " if near else ""
        raise InputError(f"There is no profile {name!a}. {hint}Choose from {', '.join(names())}.")
    profile: Profile = import_module(f"{__name__}.{key.replace('-', '_')}").PROFILE
    return profile


def modules() -> list[Profile]:
    """The profiles of real modules: all but `nmea`."""
    return [profile for profile in map(get, names()) if profile.family != "nmea"]


def senders(addresses: Collection[str]) -> list[Profile]:
    """The modules that send any of these proprietary sentences."""
    ours = [address for address in addresses if address.startswith(_OUR_VENDORS)]
    return [each for each in modules() if any(map(each.dialect.forms_at, ours))] if ours else []


def explain_missing(error: Exception, command: Command[Any] | str) -> UnsupportedCommandError:
    """Add to `error` which modules do have the command. This loads every profile."""
    if isinstance(command, str):
        address = command.strip().removeprefix("$").partition("*")[0].partition(",")[0]
        address = address.strip().upper()
        having = [
            p for p in modules() if any(f.address == address for f in p.dialect.commands.values())
        ]
    else:
        having = [p for p in modules() if p.supports(type(command))]
    if having:
        return UnsupportedCommandError(f"{error} It is on {', '.join(p.name for p in having)}.")
    return UnsupportedCommandError(
        f"{error} No other module has it either. To send a command that no manual lists, use "
        "send_raw() or `gnssdrv send --raw`."
    )


def explain_stranger(profile: Profile, addresses: Collection[str]) -> str:
    """Name the modules that send such sentences, which are another family's. It loads them."""
    for address in sorted(addresses):
        family = [each for each in modules() if each.dialect.knows_vendor(address)]
        if senders := [each for each in family if each.dialect.forms_at(address)] or family:
            names = " or ".join(each.name for each in senders)
            return (
                f"The module sends {address:.40}, which is a sentence of {names}, not of "
                f"{profile.name}. Use that profile, or leave the profile out to have it detected."
            )
    return ""
