"""The whole catalogue: which module has what, and that every class is complete."""

import csv
import pkgutil
from importlib import import_module

import anyio
import pytest

import gnssdrv
from gnssdrv import nmea, pair, pqtm, profiles, pstm
from gnssdrv.cli._describe import classes_in, meaning, own_fields
from gnssdrv.errors import UnsupportedCommandError
from gnssdrv.protocol.model import Command, Message, Record
from gnssdrv.protocol.replies import Data
from tests.support import shared

MODULES = [profile.name for profile in profiles.modules()]
DIALECTS = [profiles.get(name).dialect for name in profiles.names()]
LISTED = {model for d in DIALECTS for model in (*d.commands, *d.messages)}
REPLIES = {
    model
    for dialect in DIALECTS
    for form in dialect.commands.values()
    if isinstance(form.reply, Data)
    for model in form.reply.classes
}


def cells(kind):
    """Each name of that kind, with the modules that have it."""
    with shared("catalogue.tsv").open(encoding="utf-8") as file:
        rows = [row for row in csv.DictReader(file, delimiter="\t") if row["kind"] == kind]
    return {row["name"]: [module for module in MODULES if row[module] == "x"] for row in rows}


def declared():
    """Every command and message class, with its package."""
    for package in (nmea, pair, pqtm, pstm):
        for info in pkgutil.iter_modules(package.__path__, f"{package.__name__}."):
            for kind in vars(import_module(info.name)).values():
                is_class = isinstance(kind, type) and issubclass(kind, Command | Message)
                if is_class and kind.__module__ == info.name and getattr(kind, "wire", ""):
                    yield package, kind


class Tap(anyio.abc.ByteStream):
    """A silent module that keeps what it is sent."""

    def __init__(self):
        self.written = b""

    async def receive(self, max_bytes=65536):
        await anyio.sleep_forever()

    async def send(self, item):
        self.written += item

    async def send_eof(self):
        pass

    async def aclose(self):
        pass


@pytest.mark.parametrize("module", MODULES)
def test_a_module_has_the_commands_of_its_column_and_no_other_listed_one(module):
    table = cells("command")
    assert (len(table), sum(map(len, table.values()))) == (112, 220)
    addresses = {form.address for form in profiles.get(module).dialect.commands.values()}
    column = {name for name, having in table.items() if module in having}
    assert addresses & table.keys() == column
    assert all(map(profiles.get(module).supports, column))


@pytest.mark.parametrize("module", MODULES)
def test_a_module_decodes_the_messages_of_its_column(module):
    table = cells("message")
    assert (len(table), sum(map(len, table.values()))) == (70, 147)
    dialect = profiles.get(module).dialect
    column = [name for name, having in table.items() if module in having]
    addresses = {
        name: f"GP{name}" if len(name) == 3 else name.replace("--", "GP") for name in column
    }
    assert [name for name in column if not dialect.forms_at(addresses[name])] == []


@pytest.mark.parametrize("module", [*MODULES, "nmea"])
async def test_a_command_of_other_modules_is_refused_unwritten_and_they_are_named(module):
    tap = Tap()
    async with gnssdrv.connect(tap, profile=module) as gnss:
        for name, having in cells("command").items():
            if module not in having:
                with pytest.raises(UnsupportedCommandError, match=f"The {module} ") as caught:
                    await gnss.execute(name)
                assert str(caught.value).endswith(f"It is on {', '.join(having)}.")
        for model in LISTED:
            if issubclass(model, Command) and not gnss.profile.supports(model):
                with pytest.raises(UnsupportedCommandError, match="It is on "):
                    await gnss.execute(model.model_construct())
    assert tap.written == b""


def test_every_class_is_exported_and_used():
    classes = list(declared())
    public = [(package, kind) for package, kind in classes if not kind.__name__.startswith("_")]
    assert {kind for _, kind in public} >= LISTED
    assert [
        kind for package, kind in public if getattr(package, kind.__name__, None) is not kind
    ] == []
    assert [kind for _, kind in public if kind not in LISTED | REPLIES] == []


def test_every_class_and_field_is_described():
    models, waiting = set(), list(LISTED | REPLIES)
    while waiting:
        model = waiting.pop()
        models.add(model)
        for info in model.__pydantic_fields__.values():
            waiting += [k for k in classes_in(info.annotation) if issubclass(k, Record)]
    assert [model for model in models if not (model.__doc__ or model.__name__[0] == "_")] == []
    assert [
        f"{model.__name__}.{name}"
        for model in models
        for name, info in own_fields(model).items()
        if not meaning(info)
    ] == []


def test_every_proprietary_sentence_is_traced_to_its_module():
    for module in profiles.modules():
        for form in module.dialect.messages.values():
            addresses = [prefix[0] for prefix in form.prefixes if prefix[0].startswith("P")]
            assert all(module in profiles.senders([each]) for each in addresses)
    assert profiles.senders(["PUBX"]) == []
