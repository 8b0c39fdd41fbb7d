"""A profile that is another one plus its differences."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Any

from gnssdrv import profiles
from gnssdrv.custom._declarations import DeclarationError, Declared, check
from gnssdrv.profiles import Profile
from gnssdrv.protocol import model
from gnssdrv.protocol.dialect import Entry, model_of
from gnssdrv.protocol.forms import CommandForm
from gnssdrv.protocol.layout import ABSENT
from gnssdrv.protocol.replies import Data

_NAME = re.compile(r"[a-z0-9][a-z0-9.-]{0,39}")
_FIRMWARE = re.compile(r"(?:(?![,$*])[ -~]){1,60}")
_SELECT_CONSTELLATIONS = ("SetConstellations", "ConfigureConstellations")
_NEEDED_TO_SAVE = {"reboot", "suspend", "resume"}
"""A configuration is saved with the engine stopped, or comes into force by a reboot."""


def extend(
    profile: str | Profile,
    *classes: Declared,
    name: str | None = None,
    title: str | None = None,
    baudrate: int | None = None,
    identity: str | Sequence[str] | None = None,
    without: Iterable[str | type[model.Command[Any]]] = (),
    any_constellations: bool = False,
) -> Profile:
    """A profile with more commands and messages, for wherever a profile's name is taken.

    It keeps whatever is not given from the one that it extends, which is left as it was. The
    messages that a command's reply names are added with it.

    Args:
        profile: The name of a profile, or one that was extended before.
        classes: Your own classes, or those of another module, such as `pair.GetFixRate`.
        name: What recordings and `--profile` call it: up to 40 letters, digits, dots and hyphens.
            It is put in lower case, and cannot be a built-in profile's.
        title: What reports call it. With a `name`, the default is that.
        baudrate: The module's factory default rate.
        identity: How its firmware versions begin, such as `"LC29HDA"`; or several beginnings.
        without: Commands that the module lacks, as classes or by wire name. They are dropped
            before `classes` are added, so a class given in both loses the parent's limits.
        any_constellations: Allow every set of constellations that the commands can express, and
            leave it to the module to refuse one.

    Raises:
        InputError: There is no such profile, or one of the differences cannot be applied to it.
    """
    parent = profiles.get(profile)
    entries: Iterable[Entry] = parent.entries
    if any_constellations:
        entries = map(_with_any_constellations, entries)
    dropped = _commands_named(parent, without)
    child = replace(
        parent,
        entries=tuple(entry for entry in entries if model_of(entry) not in dropped),
        built_in=parent.built_in or parent,
    )
    child = _with_remaining_actions(_with_classes(child, classes))
    if name is not None:
        child = replace(child, name=_checked_name(name), title=name.strip())
    if title is not None:
        if not (isinstance(title, str) and title.strip() and title.isprintable()):
            raise DeclarationError(f"title is {title!a:.60}; give one line of text.")
        child = replace(child, title=title)
    if baudrate is not None:
        child = _with_baudrate(child, baudrate)
    return child if identity is None else _with_identity(child, identity)


def _checked_name(name: str) -> str:
    plain = profiles.spelt_plainly(name)
    if not (isinstance(name, str) and _NAME.fullmatch(plain)):
        raise DeclarationError(
            f'name is {name!a:.60}; give up to 40 letters, digits, dots and hyphens, as in "lc29h".'
        )
    if plain in profiles.names():
        raise DeclarationError(f"{plain} is a built-in profile's name. Choose another.")
    return plain


def _with_baudrate(profile: Profile, rate: int) -> Profile:
    if not (type(rate) is int and 0 < rate < 2**31):
        raise DeclarationError(f"baudrate is {rate!r:.40}; give a whole number such as 115200.")
    rates = profile.baudrates and tuple(sorted({*profile.baudrates, rate}))
    return replace(profile, baudrate=rate, baudrates=rates)


def _with_identity(profile: Profile, identity: str | Sequence[str]) -> Profile:
    starts = tuple(identity) if isinstance(identity, list | tuple) else (identity,)
    texts = tuple(each for each in starts if isinstance(each, str) and _FIRMWARE.fullmatch(each))
    if not starts or texts != starts:
        raise DeclarationError(
            f'identity is {identity!a:.60}; give the start of a firmware version, as in "LC29HDA".'
        )
    if not profile.identity:
        parent = (profile.built_in or profile).name
        raise DeclarationError(
            f"identity needs a version query, and {parent} has none. Leave identity out, and name "
            "the profile when you connect."
        )
    if profile.family == "teseo6" and not all(each.startswith("BINIMG") for each in texts):
        raise DeclarationError(
            f"identity is {identity!a:.60}, but a Teseo VI's version is that of its binary image. "
            'Give one such as "BINIMG_STA8135".'
        )
    pattern = "|".join(map(re.escape, sorted(texts, key=len, reverse=True)))
    return replace(profile, identity=profile.identity._replace(pattern=pattern, starts=texts))


def _commands_named(
    profile: Profile, without: Iterable[str | type[model.Command[Any]]]
) -> set[type]:
    dropped: set[type] = set()
    is_one = isinstance(without, str | type) or not isinstance(without, Iterable)
    for each in [without] if is_one else without:
        start = f"{each.strip().removeprefix('$').upper()}," if isinstance(each, str) else None
        kinds = [
            kind
            for kind in profile.dialect.commands
            if kind is each or (start and f"{kind.wire},".startswith(start))
        ]
        if not kinds:
            raise DeclarationError(
                f"without names {getattr(each, '__name__', each)!a:.60}, which is no command of "
                f"{profile.name}. `gnssdrv commands {profile.name}` lists them."
            )
        dropped.update(kinds)
    return dropped


def _with_remaining_actions(profile: Profile) -> Profile:
    """A job whose command is gone then says that the profile cannot do it, and sends nothing."""
    if (profile.identity or "probe" in profile.actions) and not profile.supports(profile.probe):
        raise DeclarationError(
            f"{profile.probe.wire} cannot be dropped, as the driver learns by it that the module "
            "listens. For a module that lacks it, extend nmea."
        )
    lost = {job for job, command in profile.actions.items() if not profile.supports(type(command))}
    if lost & _NEEDED_TO_SAVE:
        lost.add("save")
    if lost & {"suspend", "resume"}:  # An engine must never be left stopped.
        lost |= {"suspend", "resume"}
        stop = type(profile.actions["suspend"])
        profile = replace(profile, entries=tuple(e for e in profile.entries if model_of(e) != stop))
    return replace(profile, actions={j: c for j, c in profile.actions.items() if j not in lost})


def _with_any_constellations(entry: Entry) -> Entry:
    if not (isinstance(entry, CommandForm) and entry.model.__name__ in _SELECT_CONSTELLATIONS):
        return entry
    # A field that the parent's command lacks stays off the wire.
    absent: Any = {name: each for name, each in entry.layout.codecs.items() if each is ABSENT}
    return CommandForm(entry.model, reply=entry.reply, effect=entry.effect, **absent)


def _with_classes(base: Profile, classes: Sequence[Declared]) -> Profile:
    for kind in classes:
        _check_class(kind)
    commands = [kind for kind in classes if issubclass(kind, model.Command)]
    messages = [kind for kind in classes if issubclass(kind, model.Message)]
    messages += [m for kind in commands if isinstance(kind.reply, Data) for m in kind.reply.classes]
    commands = [kind for kind in commands if not base.supports(kind)]
    messages = [kind for kind in dict.fromkeys(messages) if not base.supports(kind)]
    _check_messages(base, messages)
    # Where a name is taken already, the earlier entry is tried first. A new message says what this
    # module really sends, while the text of a listed command must keep its meaning.
    return replace(base, entries=(*messages, *base.entries, *commands))


def _check_class(kind: object) -> None:
    if not (isinstance(kind, type) and issubclass(kind, model.Command | model.Message)):
        raise DeclarationError(
            f"extend is given {kind!r:.60}. Give the classes themselves, one an argument, each "
            "derived from custom.Command or custom.Message."
        )
    if not (kind.__module__.startswith("gnssdrv.") and hasattr(kind, "wire") and kind.wire):
        check(kind)


def _check_messages(base: Profile, messages: list[type[model.Message]]) -> None:
    seen: dict[tuple[str, int], type] = {}
    for kind in messages:
        for form in base.dialect.forms_at(kind.wire.partition(",")[0].replace("--", "GN")):
            if form.model.__module__.startswith("gnssdrv.nmea."):
                raise DeclarationError(
                    f"{kind.__name__}: {base.name} reads {form.type} already, and a standard "
                    "sentence cannot be replaced. Any further fields of it are in `extra`."
                )
        twin = seen.setdefault((kind.wire, len(kind.__pydantic_fields__)), kind)
        if twin is not kind:
            raise DeclarationError(
                f"{twin.__name__} and {kind.__name__} have the same wire, {kind.wire}, and as many "
                "fields, so their sentences cannot be told apart."
            )
