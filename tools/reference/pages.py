"""Writes the reference pages from the classes: `python -m tools.reference.pages FOLDER`."""

import sys
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

from gnssdrv import nmea, pair, pqtm, profiles, pstm
from gnssdrv.cli._describe import (
    Field,
    class_name,
    classes_in,
    describe_command,
    fields_of,
    summary,
)
from gnssdrv.protocol.forms import CommandForm, MessageForm
from gnssdrv.protocol.layout import Layout
from gnssdrv.protocol.model import Command, Message, Record
from gnssdrv.pstm import orbit_fields
from tools.reference.markdown import cell, table
from tools.reference.python import Page

MARK = "<!-- Written from the classes by `make docs`. Edit those, not this page. -->"
_INTRO = """\
These tables show which module has each command and message. A class's link leads to its fields,
and to what differs between modules. `gnssdrv commands PROFILE` prints one module's commands, and
the rest of the library is on the page of [the Python interface](python.md). All of this follows the
vendors' manuals.

A command takes its fields as keyword arguments, or is given as text in its wire form. Every message
also has `type`, `raw` and `extra`, which holds any trailing fields that no manual lists. A standard
sentence has `talker` too. A number in brackets after a value is its code on the wire.

In a message, an empty field is `None`, and so is a code or flag of -1 that the manual does not
explain. Any other code that the manual does not list is kept as text, and an unlisted bit of a mask
is named like `bit_12`. A proprietary sentence with both an unlisted code and an unlisted number of
fields is taken for another module's layout, and comes out as `Malformed`. Every command and message
can be written with `model_dump_json()` and read back with `model_validate_json()`.
"""
_TESEO_III = '"Teseo III" is the chip in the L26-T, L26-P, L89 and SKG121.'

Forms = dict[str, CommandForm | MessageForm]
"""One class's forms, by profile name."""


def _by_module(texts: Mapping[str, str]) -> list[str]:
    """One text if the modules agree; else each distinct text, after the modules that have it."""
    groups: dict[str, list[str]] = {}
    for module, text in texts.items():
        groups.setdefault(text, []).append(module)
    if len(groups) == 1:
        return list(filter(None, groups))
    return [f"**{', '.join(names)}:** {text or 'any'}" for text, names in groups.items()]


def _field_table(model: type[Record], fields: Mapping[str, tuple[Field, ...]]) -> Iterator[str]:
    rows = []
    for name in model.__pydantic_fields__:
        found = {module: f for module, each in fields.items() for f in each if f.name == name}
        if not found:
            continue
        values = dict.fromkeys(fields, "no such field")
        for module, field in found.items():
            values[module] = "; ".join(filter(None, (field.optional * "optional", field.allowed)))
        rows.append((f"`{name}`", f"`{field.type}`", " / ".join(_by_module(values)), field.meaning))
    if rows:
        yield table(("Field", "Type", "Values", "Meaning"), rows)


def _command(model: type[Record], forms: Mapping[str, CommandForm]) -> Iterator[str]:
    texts = {module: describe_command(form) for module, form in forms.items()}
    facts = {
        "On the wire": {module: f"`{text.synopsis}`" for module, text in texts.items()},
        "Returns": {
            m: t.reply.replace(", from ", ", when the module sends ") for m, t in texts.items()
        },
        "Effect": {module: text.effect for module, text in texts.items()},
        "Sent again if no reply comes": {
            m: "yes" if t.repeatable else "no" for m, t in texts.items()
        },
    }
    if any(text.rules for text in texts.values()):
        facts["Limits"] = {m: "; ".join(text.rules) or "none" for m, text in texts.items()}
    lines = [f"- Modules: {', '.join(forms)}"]
    for label, by_module in facts.items():
        first, *more = variants = [cell(text) for text in _by_module(by_module)]
        lines.append("\n  - ".join([f"- {label}:", *variants]) if more else f"- {label}: {first}")
    yield "\n".join(lines)
    yield from _field_table(model, {module: text.fields for module, text in texts.items()})


def _section(model: type[Record], forms: Mapping[str, Any]) -> Iterator[str]:
    yield f"## {model.__name__}"
    yield cell(summary(model))
    if issubclass(model, Command):
        yield from _command(model, forms)
    elif issubclass(model, Message):
        wires = " or ".join(f"`{wire}`" for wire in (model.wire, *model.aliases))
        yield f"- Modules: {', '.join(forms)}\n- On the wire: {wires}"
        yield from _field_table(model, {m: fields_of(form.layout) for m, form in forms.items()})
    else:
        yield from _field_table(model, {"": fields_of(Layout(model))})


def _page_of(model: type) -> str:
    _, package, *subject = model.__module__.split(".")
    return "-".join([package, *(part.strip("_").replace("_", "-") for part in subject)]) + ".md"


def _catalogue() -> dict[type[Record], Forms]:
    """Every class in some profile, then the records that are parts of those or results."""
    found: dict[type[Record], Forms] = {}
    for profile in map(profiles.get, profiles.names()):
        forms: list[CommandForm | MessageForm] = [*profile.dialect.commands.values()]
        for form in (*forms, *profile.dialect.messages.values()):
            found.setdefault(form.model, {})[profile.name] = form
    modules = (nmea, pair, pqtm, pstm, orbit_fields)
    waiting = [getattr(m, name) for m in modules for name in getattr(m, "__all__", ())]
    waiting += found
    seen = set()
    while waiting:
        kind = waiting.pop()
        if isinstance(kind, type) and issubclass(kind, Record) and kind not in seen:
            seen.add(kind)
            if not issubclass(kind, Command | Message):
                found[kind] = {}
            for info in kind.__pydantic_fields__.values():
                waiting += classes_in(info.annotation)
    return found


def _matrix(base: Any, catalogue: Mapping[type[Any], Forms], names: Sequence[str]) -> str:
    def order(model: type[Any]) -> list[str]:
        return [*(part.zfill(4) for part in model.wire.split(",")), model.__name__]

    rows = [
        (
            f"`{model.wire.removeprefix('--')}`",
            f"[{class_name(model)}]({_page_of(model)}#{model.__name__.lower()})",
            *("yes" if name in catalogue[model] else "" for name in names),
        )
        for model in sorted((model for model in catalogue if issubclass(model, base)), key=order)
    ]
    return table(("Wire", "Class", *names), rows)


def pages() -> dict[str, str]:
    """The text of every page, by file name."""
    catalogue = _catalogue()
    modules = [profile.name for profile in profiles.modules()]
    parts = {
        "README.md": [
            "# Commands and messages",
            _INTRO.rstrip(),
            "## Commands",
            _matrix(Command, catalogue, modules),
            "## Messages",
            _matrix(Message, catalogue, [*modules, "nmea"]),
        ],
        "python.md": list(Page().blocks()),
    }
    for model in sorted(catalogue, key=lambda m: (not issubclass(m, Command), m.__name__)):
        module = sys.modules[model.__module__]
        head = [
            f"# {module.__name__}",
            cell(summary(module)),
            "[All commands and messages](README.md)",
        ]
        parts.setdefault(_page_of(model), head).extend(_section(model, catalogue[model]))
    for blocks in parts.values():
        if any("Teseo III" in block for block in blocks):
            blocks.insert(2, _TESEO_III)  # After the title and the first paragraph.
    return {name: "\n\n".join([*blocks, MARK]) + "\n" for name, blocks in parts.items()}


def written(folder: Path) -> dict[str, str]:
    """The generated pages that `folder` has now."""
    texts = {path.name: path.read_text("utf-8") for path in folder.glob("*.md")}
    return {name: text for name, text in texts.items() if MARK in text}


def write(folder: Path) -> None:
    fresh = pages()
    folder.mkdir(parents=True, exist_ok=True)
    for name in written(folder).keys() - fresh.keys():
        (folder / name).unlink()
    for name, text in fresh.items():
        (folder / name).write_text(text, "utf-8", newline="\n")


if __name__ == "__main__":
    write(Path(sys.argv[1]))
