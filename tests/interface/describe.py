"""The public interface as text. `python -m tests.interface.describe` rewrites `pinned.txt`."""

import dataclasses
import enum
import inspect
import re
from importlib import import_module
from pathlib import Path

import pydantic
import typer

import gnssdrv
from gnssdrv import cli, profiles
from gnssdrv.outputs import Output, Server
from tools.reference.python import is_public
from tools.reference.sources import attributes, body_of, is_ours

PINNED = Path(__file__).with_name("pinned.txt")
MODULES = (
    "",
    ".nmea",
    ".pair",
    ".pqtm",
    ".pstm",
    ".sim",
    ".testing",
    ".custom",
    ".outputs",
    ".analysis",
)
# Users get these from the driver, and do not make them.
GIVEN = (gnssdrv.Receiver, gnssdrv.Subscription, gnssdrv.NtripClient, Output, Server)
PROFILE_MEMBERS = ("name", "title", "baudrate", "baudrates", "supports")


def call(function):
    """Names, kinds and defaults. Annotations print differently from one Python to the next."""
    signature = inspect.signature(function)
    bare = [
        p.replace(annotation=p.empty) for p in signature.parameters.values() if p.name != "self"
    ]
    text = str(signature.replace(parameters=bare, return_annotation=signature.empty))
    return text + " async" * inspect.iscoroutinefunction(function)


def nested_models(annotation):
    if isinstance(annotation, type) and issubclass(annotation, pydantic.BaseModel | enum.Enum):
        yield annotation
    for argument in getattr(annotation, "__args__", ()):
        yield from nested_models(argument)


def members(kind):
    if kind is gnssdrv.Profile:
        yield from PROFILE_MEMBERS
        return
    if issubclass(kind, enum.Enum):
        yield from (f"{member.name}={member.value}" for member in kind)
        return
    if issubclass(kind, pydantic.BaseModel):
        yield from (name + "?" * (not f.is_required()) for name, f in kind.model_fields.items())
    elif dataclasses.is_dataclass(kind):
        yield from (f.name for f in dataclasses.fields(kind) if is_public(kind, f.name))
    elif issubclass(kind, Exception):
        yield from (f"is:{base.__name__}" for base in kind.__bases__)
    elif issubclass(kind, tuple):
        yield from kind._fields
    elif kind not in GIVEN:
        yield call(kind)
    ours = [base for base in reversed(kind.__mro__) if base.__module__.startswith("gnssdrv")]
    for name, member in {k: v for base in ours for k, v in vars(base).items()}.items():
        if not is_public(kind, name):
            continue
        if isinstance(member, property):
            yield name
        elif inspect.isfunction(getattr(member, "__func__", member)):
            yield name + call(getattr(kind, name))


def documented_attributes(kind):
    """Those that a constructor sets, which no class shows."""
    for base in filter(is_ours, kind.__mro__):
        for node in body_of(base):
            if getattr(node, "name", "") == "__init__":
                found = attributes(node.body, "self")
                yield from (a.name for a in found if a.meaning and is_public(kind, a.name))


def library():
    named = {}
    for suffix in MODULES:
        module = import_module(f"gnssdrv{suffix}")
        named |= {f"gnssdrv{suffix}.{n}": getattr(module, n) for n in sorted(module.__all__)}
    todo = list(named.items())
    yield f"(serve): {' '.join(each for each in members(Server) if '(' not in each)}"
    known = [value for _, value in todo]
    for name, value in todo:
        if not isinstance(value, type):
            yield name + call(value)
            continue
        wire = f" [{value.wire}]" if getattr(value, "wire", "") else ""
        found = list(members(value))
        if any("(" in each for each in found):
            yield from (f"{name}{wire}: {each}" for each in found)
        else:
            yield f"{name}{wire}: {' '.join(found)}".rstrip()
        yield from (f"{name}.{each}" for each in documented_attributes(value))
        # What a field holds shows in JSON, whether or not its class has a public name.
        for field, info in getattr(value, "model_fields", {}).items():
            for inner in nested_models(info.annotation):
                if inner not in known:
                    known.append(inner)
                    todo.append((f"{name}.{field}", inner))


def spellings(parameter):
    first, *others = parameter.opts
    if not first.startswith("-"):
        return [parameter.name.upper()]
    aliases = [each for each in others if each.startswith("--")]
    shorts = [each for each in others if each not in aliases]
    return ["/".join([first, *shorts, *parameter.secondary_opts]), *aliases]


def subcommands(command, path):
    words = [word for parameter in command.params for word in spellings(parameter)]
    yield re.sub(" +$", "", f"{path} {' '.join(words)}")
    for name, inner in sorted(getattr(command, "commands", {}).items()):
        yield from subcommands(inner, f"{path} {name}")


def grown_at_its_end(line, pinned):
    """Options and attributes have no order, so new ones go last and a line only ever grows."""
    words = line.split()
    for old in map(str.split, pinned):
        if head(old) == head(words) and set(old) <= set(words):
            return " ".join([*old, *(each for each in words if each not in old)])
    return line


def head(words):
    """What a line is about. A subcommand's arguments belong to that, since their order counts."""
    if words[0] == "$":
        return [each for each in words if not each.startswith("-")]
    return words[:1] if words[0] == "(serve):" else words


def describe():
    app = typer.main.get_command(cli._app())
    lines = [f"profiles: {' '.join(profiles.names())}", *subcommands(app, "$ gnssdrv"), *library()]
    pinned = PINNED.read_text().splitlines()
    return [grown_at_its_end(line, pinned) for line in lines]


if __name__ == "__main__":
    PINNED.write_text("\n".join(describe()) + "\n")
