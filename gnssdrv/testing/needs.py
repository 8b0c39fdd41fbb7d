"""The `gnss_requires` mark."""

from collections.abc import Iterator, Sequence
from difflib import get_close_matches
from typing import Any

import pytest

from gnssdrv import profiles
from gnssdrv.profiles import Profile


def check_needs(item: pytest.Item, profile: Profile, in_rig: Sequence[Profile]) -> None:
    """Skip if the module lacks something; fail if every module does, as that is a slip."""
    needs = [need for mark in item.iter_markers("gnss_requires") for need in mark.args]
    lacking = [need for need in needs if not profile.supports(need)]
    for need in lacking:
        if not any(each.supports(need) for each in _all_profiles(in_rig)):
            pytest.fail(f"gnss_requires: no module has {_name(need)}. {_hint(need)}", pytrace=False)
    if lacking:
        hint = ". If the module was not recognised, name its profile" * (profile.family == "nmea")
        reason = f"{profile.name} lacks {', '.join(map(_name, lacking))}{hint}"
        raise pytest.skip.Exception(reason, _use_item_location=True)


def _all_profiles(in_rig: Sequence[Profile]) -> Iterator[Profile]:
    yield from (*profiles.modules(), *in_rig)
    yield from profiles.installed()  # They are loaded only if none of those will do.


def _name(need: Any) -> str:
    return need.__name__ if isinstance(need, type) else str(need)


def _hint(need: Any) -> str:
    wires = {
        spelling.upper(): wire
        for profile in profiles.modules()
        for kind in (*profile.dialect.commands, *profile.dialect.messages)
        for wire in [getattr(kind, "wire", "").removeprefix("--").partition(",")[0]]
        for spelling in (wire, kind.__name__)
    }
    near = get_close_matches(_name(need).upper().partition(",")[0], wires)
    guess = f"Did you mean {' or '.join(sorted({wires[n] for n in near}))}? " if near else ""
    return f"{guess}Give a wire name or a class; `gnssdrv commands PROFILE` lists them."
