"""The reference page of the Python interface, from the signatures and docstrings.

It covers each public package's `__all__`, and then the classes that those hand out or hold in their
fields. Constants and type aliases are spelled out, so that a reader needs no other page.
"""

import ast
import re
import textwrap
from collections.abc import Iterator, Sequence
from enum import Enum
from importlib import import_module
from typing import Any

from gnssdrv.profiles import Profile
from gnssdrv.protocol.codecs import Codec
from gnssdrv.protocol.model import Command, Message, Record
from gnssdrv.protocol.replies import Reply
from gnssdrv.session.observer import Observer
from gnssdrv.transport.link import Link
from tools.reference.markdown import escape, table
from tools.reference.sources import (
    Attribute,
    Function,
    attributes,
    body_of,
    definitions,
    is_ours,
)
from tools.reference.spelling import Plain, default_text, double_quoted, unquoted

PACKAGES = ("", ".analysis", ".custom", ".outputs", ".sim", ".testing")
_INTRO = """\
Every public class and function, by package. The commands and messages have [pages of their own]\
(README.md). A name that is not on one of these pages may change in any release.

Start with [connect](#gnssdrvconnect), which gives a [Receiver](#gnssdrvreceiver). Every timeout \
is in seconds."""
_PROFILE_MEMBERS = {"name", "title", "baudrate", "baudrates", "supports"}
_INTERNAL = {
    "Command": {"rules"},
    "Device": {"traffic", "properties"},
    "Malformed": {"wire", "aliases"},
    "NtripClient": {"running"},
    "Observer": {"is_behind", "count_readers"},
    "Output": {"__init__", "following", "switch_receiver"},
    "Reply": {"classes", "status_needed", "echoed", "sleeps"},
    "Unknown": {"wire", "aliases"},
}
"""By class, the members that only other packages of the driver use."""
_SECTIONS = {"Args:": "Argument", "Raises:": "Raises"}
_NOT_FOLLOWED = (Command, Message, Codec, Reply, Link, Observer)
"""These have their own pages, or only the driver calls their methods."""
_WIDTH = 100


class Page:
    """`undocumented` lists what lacks a docstring, once `blocks` has been read."""

    def __init__(self) -> None:
        self.undocumented: list[str] = []
        self._packages = [import_module(f"gnssdrv{suffix}") for suffix in PACKAGES]
        self._names: dict[Any, str] = {}
        for package in self._packages:
            for name in getattr(package, "__all__", ()):
                self._names.setdefault(getattr(package, name), f"{package.__name__}.{name}")
        self._others: list[type] = []

    def blocks(self) -> Iterator[str]:
        yield "# The Python interface"
        yield _INTRO
        exports = {each: sorted(getattr(each, "__all__", ())) for each in self._packages}
        links = {
            package.__name__: ", ".join(f"[{n}](#{_anchor(package.__name__ + n)})" for n in names)
            for package, names in exports.items()
        }
        yield table(("Package", "Names"), ((f"`{name}`", text) for name, text in links.items()))
        for package, names in exports.items():
            yield f"## {package.__name__}"
            yield escape((package.__doc__ or "").strip().partition("\n\n")[0])
            for name in sorted(names, key=lambda n: (n[0].isupper(), n)):
                thing, title = getattr(package, name), f"{package.__name__}.{name}"
                yield f"### {title}"
                if self._names[thing] != title:
                    yield f"The same as [{self._names[thing]}](#{_anchor(self._names[thing])})."
                elif isinstance(thing, type):
                    yield from self._class(thing, name)
                elif callable(thing) and is_ours(thing):
                    yield from self._function(definitions(thing), thing.__module__, name, title)
                else:
                    yield f"Its value is `{thing!r}`."
        yield "## Types that the above hand out"
        yield "You get these as results and as the values of fields, and need not import them."
        for kind in self._others:  # The list grows as it is read.
            yield f"### {kind.__name__}"
            yield from self._class(kind, kind.__name__)

    def _type(self, node: ast.expr | None, module: str, *, follow: bool) -> tuple[str, str]:
        """A type as text, and the description that it carries."""
        if node is None:
            return "", ""
        plain = Plain(module)
        text = double_quoted(ast.unparse(plain.visit(unquoted(node))))
        for kind in plain.classes if follow else ():
            listed = kind in self._names or kind in self._others
            if not (listed or issubclass(kind, _NOT_FOLLOWED)):
                self._others.append(kind)
        return text, plain.meaning

    def _signature(self, node: Function, module: str, name: str) -> str:
        given = node.args
        positional = [*given.posonlyargs, *given.args]
        defaults = [*[None] * (len(positional) - len(given.defaults)), *given.defaults]

        def part(argument: ast.arg, default: ast.expr | None = None, stars: str = "") -> str:
            kind = self._type(argument.annotation, module, follow=False)[0]
            text = f"{stars}{argument.arg}: {kind}".removesuffix(": ")
            return f"{text} = {default_text(default, module)}" if default else text

        parts = [part(*pair) for pair in zip(positional, defaults, strict=True)]
        if given.posonlyargs:
            parts.insert(len(given.posonlyargs), "/")
        if given.vararg or given.kwonlyargs:
            parts.append(part(given.vararg, stars="*") if given.vararg else "*")
        parts += map(part, given.kwonlyargs, given.kw_defaults)
        parts += [part(given.kwarg, stars="**")] if given.kwarg else []
        parts = [each for each in parts if each.partition(":")[0] not in ("self", "cls")]
        result = "" if node.name == "__init__" else self._type(node.returns, module, follow=True)[0]
        head, tail = f"{name}(", f") -> {result}" if result else ")"
        if "asynccontextmanager" in _decorators(node):
            head = f"async with {head}"
            tail = re.sub(r"-> Async\w+\[(.+?)(, None)?\]$", r"as \1", tail).removesuffix(
                " as None"
            )
        elif result == "Opening":
            head, tail = f"async with {head}", ") as Receiver"
        elif isinstance(node, ast.AsyncFunctionDef):
            head = f"await {head}"
        line = head + ", ".join(parts) + tail
        return (
            line
            if len(line) <= _WIDTH
            else ",\n    ".join(parts).join((f"{head}\n    ", f",\n{tail}"))
        )

    def _function(self, nodes: list[Function], module: str, name: str, title: str) -> Iterator[str]:
        shown = nodes[:-1] or nodes  # Overloads say more than what implements them.
        yield "\n".join(["```text", *(self._signature(n, module, name) for n in shown), "```"])
        text = ast.get_docstring(nodes[-1])
        if not (text or nodes[-1].name == "__init__"):
            self.undocumented.append(title)
        yield from _prose(text or "")

    def _class(self, kind: type, name: str) -> Iterator[str]:
        (node,) = definitions(kind)
        if not ast.get_docstring(node):
            self.undocumented.append(name)
        yield from _prose(ast.get_docstring(node) or "")
        if issubclass(kind, Enum):
            notes = {each.name: each.meaning for each in attributes(body_of(kind))}
            members = [
                (f"`{m.name}`", f"`{double_quoted(repr(m.value))}`", notes[m.name]) for m in kind
            ]
            yield from _table(("Member", "Value", "Meaning"), members)
            return
        if issubclass(kind, Exception):
            yield f"It is a kind of {' and '.join(f'`{b.__name__}`' for b in kind.__bases__)}."
        bases = [base for base in reversed(kind.__mro__) if is_ours(base) and base is not Record]
        if issubclass(kind, Exception):
            bases = [kind]
        methods: dict[str, tuple[list[Function], str]] = {}
        fields: dict[str, tuple[Attribute, str]] = {}
        for base in bases:
            own: dict[str, list[Function]] = {}
            for each in body_of(base):
                if isinstance(each, Function) and "setter" not in _decorators(each):
                    own.setdefault(each.name, []).append(each)
            methods |= {key: (nodes, base.__module__) for key, nodes in own.items()}
            found = [each for each in attributes(body_of(base)) if each.type]
            for init in own.get("__init__", ()):
                found += (
                    each._replace(value=None)
                    for each in attributes(init.body, "self")
                    if each.type or each.meaning
                )
            fields |= {each.name: (each, base.__module__) for each in found}
        if "__init__" in methods and self._is_made_by_users(kind, *methods["__init__"]):
            yield from self._function(*methods["__init__"], name, name)
        if issubclass(kind, Codec):
            return  # Only the driver calls its methods.
        for key, (nodes, module) in list(methods.items()):
            if _decorators(nodes[0]) & {"property", "cached_property"}:
                text = " ".join((ast.get_docstring(nodes[0]) or "").split())
                fields[key] = Attribute(key, nodes[0].returns, None, text), module
                del methods[key]
        rows = []
        for key, (field, module) in fields.items():
            if is_public(kind, key) and (field.meaning or field.type):
                text, meaning = self._type(field.type, module, follow=True)
                default = (
                    default_text(field.value, module) if field.value and kind is not Profile else ""
                )
                rows.append((f"`{key}`", _code(text), _code(default), field.meaning or meaning))
        yield from _table(("Attribute", "Type", "Default", "Meaning"), rows)
        for key, (nodes, module) in methods.items():
            if is_public(kind, key):
                yield f"#### {name}.{key}"
                yield from self._function(nodes, module, key, f"{name}.{key}")

    def _is_made_by_users(self, kind: type, nodes: list[Function], module: str) -> bool:
        """Not if its constructor takes one of the driver's own parts."""
        if "__init__" in _INTERNAL.get(kind.__name__, ()):
            return False
        plain = Plain(module)
        for argument in (*nodes[-1].args.args, *nodes[-1].args.kwonlyargs):
            if argument.annotation:
                plain.visit(unquoted(argument.annotation))
        made = kind in self._names and not issubclass(kind, Record | Exception)
        return made and all(each in self._names for each in plain.classes)


def is_public(kind: type, name: str) -> bool:
    """Whether a member of a public class is promised. The pinned interface goes by this too."""
    if kind is Profile:
        return name in _PROFILE_MEMBERS
    if any(name in _INTERNAL.get(base.__name__, ()) for base in kind.__mro__):
        return False
    return not (name.startswith(("_", "model_")) or issubclass(kind, Codec))


def _decorators(node: Function) -> set[str]:
    return {ast.unparse(each).rpartition(".")[2] for each in node.decorator_list}


def _code(text: str) -> str:
    return f"`{text}`" if text else ""


def _anchor(title: str) -> str:
    return title.replace(".", "").lower()


def _table(head: Sequence[str], rows: Sequence[Sequence[str]]) -> Iterator[str]:
    """Without the columns that are empty."""
    used = [at for at in range(len(head)) if any(row[at] for row in rows)]
    if used:
        yield table([head[at] for at in used], ([row[at] for at in used] for row in rows))


def _prose(docstring: str) -> Iterator[str]:
    for block in filter(None, docstring.split("\n\n")):
        first, _, rest = block.partition("\n")
        if first in _SECTIONS:
            items = re.split(r"\n(?=\S)", textwrap.dedent(rest))
            pairs = (" ".join(item.split()).partition(": ") for item in items)
            head = _SECTIONS[first], "Meaning" if first == "Args:" else "When"
            yield table(head, ((f"`{name}`", text) for name, _, text in pairs))
        elif block.startswith("    "):
            yield f"```text\n{textwrap.dedent(block)}\n```"
        else:
            yield escape(block)
