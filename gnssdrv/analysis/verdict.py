"""Limits on figures, such as `cep95_m<2.5`, and whether they are met."""

import difflib
import operator
import re
from collections.abc import Iterable, Iterator, Mapping
from typing import Any, NamedTuple, get_args, get_origin

from gnssdrv.errors import InputError
from gnssdrv.nmea import Quality
from gnssdrv.protocol.model import Record

_OPERATORS = {"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge}
_FORM = re.compile(
    r"([\w.*]{1,200}) *([<>]=?) *([-+]?(?:\d{1,30}(?:\.\d{0,30})?|\.\d{1,30})(?:[eE][-+]?\d\d?)?)",
    re.ASCII,
)
_EACH = "*"


class Requirement(NamedTuple):
    path: tuple[str, ...]
    """Keys and indexes into the JSON. `*` stands for each item of a list."""
    operator: str
    limit: float
    text: str


class Check(NamedTuple):
    require: str
    figure: str
    """Its whole dotted path."""
    value: float | None
    passed: bool
    log: str | None = None
    """In a comparison, the name of the log whose figure it is."""


def read_requirement(text: str, model: type[Record], within: str | None = None) -> Requirement:
    """`model` describes the JSON. A name may leave out the list called `within`."""
    if not (match := _FORM.fullmatch(text.strip())):
        raise InputError(
            f"--require is {text!a:.60}; give a figure, one of < <= > >= and a number, in quotes "
            "for the shell, as in --require 'cep95_m<2.5'."
        )
    name, sign, limit = match.groups()
    given, known = name.split("."), list(_paths(model))
    for parts in (given, [within, *given]) if within else (given,):
        for path in known:
            if found := _fitted(parts, path):
                return Requirement(found, sign, float(limit), f"{name}{sign}{limit}")
    names = {".".join(part for part in path if part not in (_EACH, within)) for path in known}
    inner = sorted(each for each in names if each.startswith(f"{name}."))
    close = inner or difflib.get_close_matches(name, sorted(names))
    hint = f"Did you mean {' or '.join(close[:3])}?" if close else "--json shows their names."
    raise InputError(f"--require names {name:.60}, which is not a number among the figures. {hint}")


def _paths(kind: Any) -> Iterator[tuple[str, ...]]:
    """Of every number that a value of this type can hold."""
    inner = get_args(kind)
    if kind in (int, float):
        yield ()
    elif get_origin(kind) is dict:
        yield from ((str(each),) for each in (*Quality, "unknown"))
    elif get_origin(kind) is tuple:
        items = [(_EACH, inner[0])] if ... in inner else enumerate(inner)
        yield from ((str(key), *path) for key, item in items for path in _paths(item))
    elif inner:
        yield from (path for each in inner for path in _paths(each))
    elif isinstance(kind, type) and issubclass(kind, Record):
        for name, field in kind.model_fields.items():
            yield from ((name, *path) for path in _paths(field.annotation))


def _fitted(parts: list[str], path: tuple[str, ...]) -> tuple[str, ...] | None:
    """`path` with the indexes that `parts` gives, if they name the same figure."""
    rest, found = list(parts), []
    for step in path:
        if rest and (rest[0] == step or (step == _EACH and rest[0].isdigit())):
            found.append(rest.pop(0))
        elif step == _EACH:
            found.append(step)
        else:
            return None
    return None if rest else tuple(found)


def judge(requirements: Iterable[Requirement], figures: Mapping[str, Any]) -> list[Check]:
    """One check for each figure that a requirement names. One that is missing fails."""
    checks = []
    for path, sign, limit, text in requirements:
        for where, value, log in _values(figures, path, None):
            passed = value is not None and _OPERATORS[sign](value, limit)
            checks.append(Check(text, ".".join(where), value, passed, log))
    return checks


def _values(
    node: Any, path: tuple[str, ...], name: str | None
) -> Iterator[tuple[tuple[str, ...], Any, str | None]]:
    """Each with its path, and the name of the nearest object around it that has one."""
    if not path:
        yield (), node, name
        return
    items = {str(n): each for n, each in enumerate(node)} if isinstance(node, list) else node or {}
    for key in items if path[0] == _EACH and items else path[:1]:
        for where, value, inner in _values(items.get(key), path[1:], items.get("name", name)):
            yield (key, *where), value, inner
