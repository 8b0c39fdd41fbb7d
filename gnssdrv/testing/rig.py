"""From the command line and rig files to the list of modules."""

import os
import re
from collections.abc import Sequence
from dataclasses import replace
from typing import Annotated, Any

from pydantic import Field

from gnssdrv import profiles
from gnssdrv._util.table import check_table
from gnssdrv._util.toml import read_toml, suggest
from gnssdrv.analysis.geodesy import checked_truth
from gnssdrv.errors import InputError
from gnssdrv.opening.options import LinkOptions
from gnssdrv.procedures.jobs import Position
from gnssdrv.testing.device import Listing
from gnssdrv.testing.power import COMMAND_TIMEOUT_S, CommandSwitch

_EXAMPLE = 'Give each module a table such as [devices.bench-1] with target = "/dev/ttyUSB0".'
_COMMAND = 'a list of the program and its arguments, such as ["relay", "1", "on"]'


class DeviceTable(LinkOptions):
    target: str = Field(description='text, such as "/dev/ttyUSB0"')
    power_off: list[Any] | None = Field(None, description=_COMMAND)
    power_on: list[Any] | None = Field(None, description=_COMMAND)
    power_timeout_s: Annotated[float, Field(gt=0, le=3600, strict=True)] | None = Field(
        None, description="a number of seconds, above 0 and up to 3600"
    )
    position: list[Any] | None = Field(
        None, description="latitude, longitude and altitude, such as [47.1, 8.5, 430]"
    )
    extra: dict[str, Any] = Field({}, description="a table of your own keys")

    @classmethod
    def _advise(cls, key: str) -> str:
        return f"{super()._advise(key)} Keys of your own go into the device's extra table."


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
        chosen = [each.strip() if ":" in each else profiles.get(each).name for each in names]
        chosen = chosen or [profile.name for profile in profiles.modules()]
        targets, names = [f"sim://{name}" for name in chosen], []
    found = [
        _listing(target, target, check_table(LinkOptions, {"profile": name, "baudrate": rate}))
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
            near = (
                "" if key in DeviceTable.model_fields else f"{suggest(key.lower(), ['devices'])} "
            )
            raise InputError(f"{path}: unknown key {key!a:.60}. {near}{_EXAMPLE}")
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
    device = check_table(DeviceTable, table)
    listing = _listing(name, device.target, device)
    position = listing.position if device.position is None else _position(device.position)
    return replace(listing, switch=_switch(device), position=position, extra=device.extra)


def _wrong(key: str, value: object) -> InputError:
    return InputError(f"{key} is {value!a:.60}; give {DeviceTable.model_fields[key].description}.")


def _switch(device: DeviceTable) -> CommandSwitch | None:
    if not any(key.startswith("power_") for key in device.model_fields_set):
        return None
    commands = []
    for key, words in ("power_off", device.power_off), ("power_on", device.power_on):
        if words is None:
            raise InputError(f"it has no {key}. Give both power_off and power_on, or neither.")
        is_text = all(isinstance(word, str) and "\0" not in word for word in words)
        if not (words and is_text and words[0].strip()):
            raise InputError(f"{_wrong(key, words)} Put each in quotes.")
        commands.append(tuple(words))
    if device.target.strip().startswith("replay://"):
        raise InputError("a replay has no power to switch. Leave power_off and power_on out.")
    return CommandSwitch(commands[0], commands[1], device.power_timeout_s or COMMAND_TIMEOUT_S)


def _position(value: list[Any]) -> Position:
    latitude, longitude, altitude_m = checked_truth(value, "position")
    if altitude_m is None:
        raise _wrong("position", value)
    return Position(latitude, longitude, altitude_m)


def _simulated_position(target: str) -> Position | None:
    """Where the target tells a simulator to stand."""
    if not (target.startswith("sim://") and re.search(r"[?&]position=", target)):
        return None
    from gnssdrv.sim import from_url

    return from_url(target).true_position


def _listing(name: str, target: str, options: LinkOptions) -> Listing:
    given = options.given()
    profile = given.pop("profile", None)
    return Listing(
        name=name,
        target=target.strip(),
        profile=profile and profiles.get(profile),
        baudrate=given.pop("baudrate", None),
        rtscts=given.pop("rtscts", None),
        options=given,
        position=_simulated_position(target.strip()),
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
