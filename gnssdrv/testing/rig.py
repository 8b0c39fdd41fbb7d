"""From the command line and rig files to the list of modules."""

import os
import re
from collections.abc import Sequence
from typing import Any

from gnssdrv import profiles
from gnssdrv._toml import read_toml, suggest
from gnssdrv.errors import InputError
from gnssdrv.testing.device import Listing

_KEYS = {
    "target": (str, 'text, such as "/dev/ttyUSB0"'),
    "profile": (str, 'text, such as "l89"'),
    "baudrate": (int, "a whole number, such as 9600"),
    "rtscts": (bool, "true or false"),
}
_EXAMPLE = 'Give each module a table such as [devices.bench-1] with target = "/dev/ttyUSB0".'


def listings(
    targets: Sequence[str], names: Sequence[str], rates: Sequence[str], rigs: Sequence[str]
) -> list[Listing]:
    """The arguments are the values of --gnss, --gnss-profile, --gnss-baudrate and --gnss-rig."""
    if rigs and not targets and (names or rates):
        raise InputError(
            "--gnss-profile and --gnss-baudrate go with --gnss. In a rig file, give each device "
            "its own profile and baudrate."
        )
    if not (targets or rigs):
        if rates:
            raise InputError("--gnss-baudrate needs a device: add --gnss=TARGET.")
        chosen = map(profiles.get, names) if names else profiles.modules()
        targets, names = [f"sim://{profile.name}" for profile in chosen], []
    found = [
        _listing(target, target=target, profile=name, baudrate=rate)
        for target, name, rate in zip(
            targets,
            _spread(names, len(targets), "--gnss-profile"),
            _spread(rates, len(targets), "--gnss-baudrate"),
            strict=True,
        )
    ]
    found = list(dict.fromkeys([*found, *(each for rig in rigs for each in read_rig(rig))]))
    _check_distinct(found)
    return found


def read_rig(path: str) -> list[Listing]:
    document = read_toml(path)
    for key in document:
        if key != "devices":
            near = _EXAMPLE if key in _KEYS else f"{suggest(key.lower(), ['devices'])} {_EXAMPLE}"
            raise InputError(f"{path}: unknown key {key!a:.60}. {near}")
    devices = document.get("devices")
    if not (devices and isinstance(devices, dict)):
        raise InputError(f"{path} names no device. {_EXAMPLE}")
    found = []
    for name, table in devices.items():
        try:
            found.append(_from_table(name, table))
        except InputError as error:
            raise InputError(f"{path}, device {name!a:.60}: {error}") from None
    return found


def _from_table(name: str, table: Any) -> Listing:
    if not isinstance(table, dict):
        raise InputError(f"it is no table. {_EXAMPLE}")
    if not (name.strip() and name.isprintable()):
        raise InputError("give it a name of printable characters.")
    if "\ufffd" in f"{name}{table}":
        raise InputError("it has characters that are not UTF-8. Save the file as UTF-8.")
    for key, value in table.items():
        if key not in _KEYS:
            raise InputError(f"unknown key {key!a:.60}. {suggest(key.lower(), _KEYS)}")
        kind, wanted = _KEYS[key]
        if type(value) is not kind and not (kind is int and isinstance(value, str)):
            raise InputError(f"{key} is {value!a:.60}; give {wanted}.")
    if "target" not in table:
        raise InputError('it has no target. Add one, as in target = "/dev/ttyUSB0".')
    return _listing(name, **table)


def _listing(
    name: str,
    *,
    target: str,
    profile: str | None = None,
    baudrate: str | int | None = None,
    rtscts: bool | None = None,
) -> Listing:
    if baudrate is not None and not re.fullmatch(r"\s*[1-9][0-9]{0,8}\s*", str(baudrate)):
        raise InputError(f"baudrate is {baudrate!a:.60}; give {_KEYS['baudrate'][1]}.")
    return Listing(
        name=name,
        target=target.strip(),
        profile=None if profile is None else profiles.get(profile),
        baudrate=None if baudrate is None else int(baudrate),
        rtscts=rtscts,
    ).checked()


def _spread(values: Sequence[str], count: int, option: str) -> Sequence[str | None]:
    if len(values) <= 1:
        return [values[0] if values else None] * count
    if len(values) != count:
        raise InputError(
            f"{option} is given {len(values)} times and --gnss {count}. Give it once for all "
            "targets or once for each, or list the devices in a file for --gnss-rig."
        )
    return values


def _check_distinct(found: list[Listing]) -> None:
    """Two workers must not reach one module under two names."""
    names = set()
    places: dict[str, str] = {}
    for each in found:
        if each.name in names:
            raise InputError(f"Two devices are named {each.name!a}. Keep one, or rename one.")
        names.add(each.name)
        if not each.target.startswith(("sim://", "replay://")):
            place = each.target if "://" in each.target else os.path.realpath(each.target)
            if (first := places.setdefault(place, each.name)) != each.name:
                raise InputError(f"{first!a} and {each.name!a} are both {place!a}. Keep one.")
