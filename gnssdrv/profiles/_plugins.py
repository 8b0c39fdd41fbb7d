"""Profiles from outside the package: by import path, and by entry point.

Nothing here runs while a built-in profile will do. An import path comes only from the user. A name
from a recording or a socket can select among the installed entry points, and no more.
"""

import logging
import os
import re
from collections.abc import Collection
from functools import cache
from importlib import import_module

from gnssdrv.errors import InputError
from gnssdrv.profiles._base import Profile, spelt_plainly

log = logging.getLogger("gnssdrv")
GROUP = "gnssdrv.profiles"
_PATH = re.compile(r"([^\W\d]\w*(?:\.\w+)*) *: *(\w+(?:\.\w+)*)")


def load(path: str) -> Profile:
    """The profile at `package.module:NAME`."""
    if not (match := _PATH.fullmatch(path)):
        raise InputError(
            f"{path!a:.100} is no import path. Give one such as package.module:NAME, without "
            "folders or .py."
        )
    module, attributes = match.groups()
    try:
        found: object = import_module(module)
        for attribute in attributes.split("."):
            found = getattr(found, attribute)
    except (Exception, SystemExit) as error:
        raise InputError(f"Cannot load the profile {path:.100}: {_why(error, module)}") from error
    if not isinstance(found, Profile):
        raise InputError(
            f"{path:.100} is a {type(found).__name__}, not a profile. Name what custom.extend "
            "returned."
        )
    return found


def _why(error: BaseException, module: str) -> str:
    text = f"{type(error).__name__}: {str(error).rstrip('.'):.300}."
    if not (isinstance(error, ModuleNotFoundError) and f"{module}.".startswith(f"{error.name}.")):
        return text
    if module.endswith(".py"):
        return f"{text} Leave .py out."
    top = module.partition(".")[0]
    if os.path.exists(top) or os.path.exists(f"{top}.py"):
        return f"{text} To import it from this folder, set PYTHONPATH=. first."
    return f"{text} Install its package beside gnssdrv, or add its folder to PYTHONPATH."


def entry_points(built_in: Collection[str]) -> dict[str, str]:
    """The import paths of the installed profiles, by name. None is imported."""
    from importlib.metadata import distributions

    paths: dict[str, str] = {}
    for package in distributions():
        try:
            entries = package.entry_points.select(group=GROUP)
        except Exception as error:  # A package of any kind may have a damaged list.
            log.info("A package's entry points cannot be read: %r", error)
            continue
        for entry in entries:
            name, path = spelt_plainly(entry.name), entry.value.partition("[")[0].strip()
            if name in built_in:
                _warn(f"The plug-in {path} is ignored, as {name} is a built-in profile's name.")
            elif paths.setdefault(name, path) != path:
                _warn(f"The plug-in {path} is ignored, as {paths[name]} has the name {name} too.")
    return dict(sorted(paths.items()))


def load_entry(name: str, path: str) -> Profile:
    profile = load(path)
    if profile.name != name:
        raise InputError(
            f"The entry point {name} leads to {path}, whose name is {profile.name}. Give "
            f'custom.extend name="{name}".'
        )
    return profile


def load_all(built_in: Collection[str]) -> list[Profile]:
    """Those that work. Each of the others is a warning."""
    found = []
    for name, path in entry_points(built_in).items():
        try:
            found.append(load_entry(name, path))
        except InputError as error:
            _warn(f"The plug-in {name} is ignored. {error}")
    return found


@cache
def _warn(text: str) -> None:
    """Once, since a service may run detection again and again."""
    log.warning("%s", text)
