"""The modules. A file here that does not start with `_` is one, and defines `PROFILE`."""

import os
from collections.abc import Collection
from functools import cache
from importlib import import_module
from typing import Any

from gnssdrv.errors import InputError, UnsupportedCommandError
from gnssdrv.profiles._base import Profile as Profile
from gnssdrv.profiles._base import spelt_plainly as spelt_plainly
from gnssdrv.profiles._families import ANY as ANY
from gnssdrv.profiles._families import SETS_PARAMETER as SETS_PARAMETER
from gnssdrv.profiles._families import SETS_PORT as SETS_PORT
from gnssdrv.profiles._families import Traits as Traits
from gnssdrv.profiles._numbering import TALKERS as TALKERS
from gnssdrv.profiles._numbering import Numbering as Numbering
from gnssdrv.protocol.model import Command

# Loading every catalogue takes as long as decoding a megabyte, so other makers' logs are spared it.
_OUR_VENDORS = ("PSTM", "PAIR", "PQ")


@cache
def names() -> tuple[str, ...]:
    """Every built-in profile's name. Nothing is loaded for this."""
    stems = {file.partition(".")[0] for file in os.listdir(__path__[0])}
    return tuple(sorted(stem.replace("_", "-") for stem in stems if stem[:1].isalpha()))


def get(name: str | Profile) -> Profile:
    """Load a profile, and with it the catalogues that it needs.

    Args:
        name: That of a built-in or an installed profile, or an import path such as
            `package.module:NAME`. A path runs that module, so take one only from the user.
    """
    if isinstance(name, Profile):
        return name
    if ":" in str(name):
        from gnssdrv.profiles._plugins import load

        return load(str(name).strip())
    if profile := _find(name):
        return profile
    from difflib import get_close_matches

    known = all_names()
    near = get_close_matches(spelt_plainly(name), known, 1)
    hint = f"Did you mean {near[0]}? " if near else ""
    raise InputError(
        f"There is no profile {name!a}. {hint}Choose from {', '.join(known)}; or give your own as "
        "package.module:NAME."
    )


def stated(name: str, source: str) -> Profile:
    """The profile that `source`, a recording or a service, says it has. It follows no path."""
    if profile := _find(name):
        return profile
    raise InputError(
        f"{source} has the profile {name!a:.60}, which is neither built in nor installed. Install "
        f"its package, or name it with --profile or profile=: as package.module:NAME, or as one of "
        f"{', '.join(all_names())}."
    )


def _find(name: str) -> Profile | None:
    if (key := spelt_plainly(name)) in names():
        profile: Profile = import_module(f"{__name__}.{key.replace('-', '_')}").PROFILE
        return profile
    from gnssdrv.profiles._plugins import entry_points, load_entry

    path = entry_points(names()).get(key)
    return None if path is None else load_entry(key, path)


def all_names() -> list[str]:
    """Those of the built-in profiles, then of the installed ones. This reads packages' metadata."""
    from gnssdrv.profiles._plugins import entry_points

    return [*names(), *entry_points(names())]


def installed() -> list[Profile]:
    """The profiles that other packages offer. This imports them, and warns of a broken one."""
    from gnssdrv.profiles._plugins import load_all

    return load_all(names())


def installed_for(firmware: str) -> Profile | None:
    """The installed profile whose own identity fits most of this version."""
    fits = [
        (len(start), profile)
        for profile in installed()
        for start in (profile.identity.starts if profile.identity else ())
        if firmware.startswith(start)
    ]
    return max(fits, key=lambda each: each[0])[1] if fits else None


def modules() -> list[Profile]:
    """The built-in profiles of real modules: all but `nmea`."""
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
