"""`sim://` targets."""

import re
from collections.abc import Callable
from datetime import datetime
from difflib import get_close_matches
from typing import Any
from urllib.parse import parse_qsl

from gnssdrv import profiles
from gnssdrv.errors import InputError
from gnssdrv.sim.core.faults import KINDS, Faults
from gnssdrv.sim.simulator import Simulator

OPTIONS: dict[str, Any] = {
    "speed": float,
    "seed": int,
    "echo": bool,
    "baudrate": int,
    "firmware": str,
    "position": tuple,
    "route": str,
    "route_speed_mps": float,
    "start": datetime,
    "scatter_m": float,
}
_SWITCHES: dict[str, Any] = {"antenna": str, "jammed": bool, "sky_blocked": bool, "powered": bool}
_TRUTH = {"1": True, "true": True, "on": True, "0": False, "false": False, "off": False}
_READERS: dict[type, tuple[Callable[[str], Any], str]] = {
    float: (float, "a number"),
    int: (int, "a whole number"),
    bool: (lambda text: _TRUTH[text.lower()], "true or false"),
    str: (str, "text"),
    tuple: (lambda text: tuple(map(float, text.split(","))), "LAT,LON,ALT, such as 47.1,8.5,430"),
    datetime: (datetime.fromisoformat, "a time such as 2026-12-31T23:59:50Z"),
}
_KEEPS_PLUS = re.compile(r"(?:^|(?<=&))(?:start|route|position)=[^&]*")
"""A plus in a query is a space, but in a time zone, a path or a number it is meant as it stands."""


def from_url(url: str) -> Simulator:
    """A new simulator for a target such as `sim://l89?speed=10&seed=1&flip_bit=0.01`.

    The options are the arguments of `Simulator`, the fields of `Faults`, and the switches
    `antenna`, `jammed`, `sky_blocked` and `powered`.
    """
    name, _, query = url.removeprefix("sim://").partition("?")
    if not (url.startswith("sim://") and name):
        raise InputError(
            f"{url!a:.80} names no module. Give sim://PROFILE, with one of "
            f"{', '.join(profiles.all_names())}."
        )
    query = _KEEPS_PLUS.sub(lambda match: match[0].replace("+", "%2B"), query)
    values = read_options(parse_qsl(query, keep_blank_values=True), OPTIONS | _SWITCHES | KINDS)
    faults = Faults(**{key: values.pop(key) for key in KINDS if key in values})
    switches = {key: values.pop(key) for key in _SWITCHES if key in values}
    simulator = Simulator(name.removesuffix("/"), faults=faults, **values)
    for key, value in switches.items():
        setattr(simulator, key, value)
    return simulator


def read_options(pairs: list[tuple[str, str]], kinds: dict[str, Any]) -> dict[str, Any]:
    """Turn names and texts into values of the given types."""
    values: dict[str, Any] = {}
    for key, text in pairs:
        if key not in kinds:
            near = get_close_matches(key, kinds, 1) or kinds
            raise InputError(f"The simulator has no option {key!a:.40}. Try {', '.join(near)}.")
        if key in values:
            raise InputError(f"The simulator's option {key} is given twice. Give it once.")
        read, wanted = _READERS[kinds[key]]
        try:
            values[key] = read(text)
        except (ValueError, KeyError):
            raise InputError(f"The simulator's {key} is {text!a:.40}; give {wanted}.") from None
    return values
