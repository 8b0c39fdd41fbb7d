"""Every value survives JSON."""

import datetime
import json
import random
import types
import typing
from enum import Enum

import pytest
from pydantic import ValidationError

import gnssdrv
from gnssdrv import InvalidCommandError, nmea, pair, pqtm, profiles, pstm
from gnssdrv.health import Health
from gnssdrv.protocol.codecs import VariableCodec
from gnssdrv.protocol.model import Command, Record, build
from gnssdrv.protocol.replies import Data
from gnssdrv.pstm import orbit_fields
from gnssdrv.session.events import Event
from tests.support import shared
from tests.support.cells import decode

DIALECTS = [profiles.get(name).dialect for name in profiles.names()]
TEXTS = ("1", "0", "2", "7", "13", "4099", "ZZ", "x", "", "1.5", "00ff7e", "A", "N", "E")
TEXTS += ("101500.250", "300626", "4530.0000", "2022/07/28", "P01", "L02", "F03")
PLAIN = {
    bool: (True, False),
    int: (1, 0, 5, 12, 100, 1000, 9600),
    float: (1.0, 0.1 + 0.2, 1e-7, 12.5),
    str: ("A1", "text"),
    bytes: (bytes(range(250, 218, -1)), b"\x02abcd" * 7, b"ab"),
    datetime.datetime: (datetime.datetime(2026, 6, 30, 10, 15, tzinfo=datetime.UTC),),
    datetime.date: (datetime.date(2026, 6, 30),),
    datetime.time: (datetime.time(10, 15, 0, 250000, datetime.UTC),),
}


def survives(value):
    text = value.model_dump_json(warnings="error")
    back = type(value).model_validate_json(text)
    assert back == value
    assert back.model_dump_json() == text


def any_value(kind, rng):
    origin, parts = typing.get_origin(kind), typing.get_args(kind)
    if origin is typing.Annotated:
        return any_value(parts[0], rng)
    if origin in (typing.Union, types.UnionType):
        return any_value(rng.choice(parts), rng)
    if origin is typing.Literal:
        return rng.choice(parts)
    if origin is dict:
        return {"a": 1}
    if origin is frozenset:
        return frozenset({rng.choice(list(parts[0])), parts[0].unlisted("bit_12")})
    if origin is tuple and parts[-1] is not ...:
        return tuple(any_value(part, rng) for part in parts)
    if origin is tuple:
        return tuple(any_value(parts[0], rng) for _ in range(rng.choice((1, 2, 3, 4, 5, 12, 14))))
    if issubclass(kind, Enum):
        return rng.choice([*kind, kind.unlisted("77")] if hasattr(kind, "unlisted") else [*kind])
    if issubclass(kind, Record):
        return build(kind, any_fields(kind, rng))
    if issubclass(kind, tuple):
        return kind(*(any_value(each, rng) for each in kind.__annotations__.values()))
    return None if kind is types.NoneType else rng.choice(PLAIN[kind])


def any_fields(model, rng):
    return {name: any_value(info.annotation, rng) for name, info in model.model_fields.items()}


def every_record():
    """Those of the catalogues, and the fix and the reports."""
    homes = (gnssdrv, nmea, pair, pqtm, pstm, orbit_fields)
    names = {getattr(home, name) for home in homes for name in home.__all__}
    found = {kind for kind in names if isinstance(kind, type) and issubclass(kind, Record)}
    found = found - {gnssdrv.Config} | {Health, Event}
    for dialect in DIALECTS:
        found |= {*dialect.commands, *dialect.messages}
        replies = (form.reply for form in dialect.commands.values())
        found |= {kind for reply in replies if isinstance(reply, Data) for kind in reply.classes}
    return sorted(found, key=str)


def any_command(model, rng):
    """Each field is drawn until its codec allows it."""
    values = {}
    for name, info in model.model_fields.items():
        for _ in range(200):
            values[name] = any_value(info.annotation, rng)
            try:
                for codec in info.metadata:
                    if values[name] is not None and not getattr(codec, "per_module", True):
                        codec.check(values[name])
                break
            except ValueError:
                continue
    return model(**values)


def test_every_class_with_values_of_its_declared_types():
    rng = random.Random(1)
    models = every_record()
    assert len(models) > 250
    for model in models:
        for _ in range(4):
            survives((any_command if issubclass(model, Command) else any_value)(model, rng))


def test_every_set_is_written_in_order():
    """A set's own order changes from run to run. With many members, it is never the sorted one."""
    names = [f"bit_{n}" for n in range(10, 40)]
    sets = [
        (model, name)
        for model in (*every_record(), gnssdrv.Config)
        for name, info in model.model_fields.items()
        if "frozenset" in str(info.annotation)
    ]
    assert len(sets) > 20
    for model, name in sets:
        value = model.model_construct(**{name: frozenset(names)})
        assert json.loads(value.model_dump_json(include={name})) == {name: names}, model


def any_fields_text(slot, rng):
    codec = slot.codec
    if isinstance(codec, VariableCodec):
        return [rng.choice(("1", "1", "2"))] * rng.choice((0, 1, 2, 3, 4, 8, 12, 14))
    for _ in range(30):
        texts = rng.choices(TEXTS, k=codec.width)
        try:
            if codec.width:
                codec.read(*texts)
            return [*slot.before, *texts, *slot.after]
        except ValueError:
            continue
    return [""] * codec.width


def test_every_message_as_it_is_read_from_the_wire():
    rng = random.Random(2)
    forms = {(d.module, m): form for d in DIALECTS for m, form in d.messages.items()}
    unread = {model for _, model in forms}
    for (module, model), form in forms.items():
        for attempt in range(1000):
            if attempt >= 4 and model not in unread:
                break
            texts = [text for slot in form.layout.slots for text in any_fields_text(slot, rng)]
            message = decode(module, ",".join([model.wire.replace("--", "GP"), *texts]))
            survives(message)
            unread.discard(type(message))
    assert unread == set()


def test_the_fixes_and_messages_of_the_real_logs():
    for name in ("st-teseo-liv4f.log", "teseo-liv3f-raw.txt"):
        path = shared("captures", name)
        for value in (*gnssdrv.decode_file(path, "l26-p"), *gnssdrv.fixes_from_file(path)):
            survives(value)


def test_bytes_and_bits_are_written_as_ever():
    row = decode("l89", "PSTMEPHEM,12,3,0f06bc")
    assert json.loads(row.model_dump_json())["data"] == "0f06bc"
    assert pstm.Ephemeris.model_validate_json(row.model_dump_json()).data == b"\x0f\x06\xbc"
    status = decode("teseo-vi", "PSTMRSS,9,0,48")
    written = json.loads(status.model_dump_json())
    assert written["error"] == "9"
    assert written["monitors_in_alarm"] == ["bit_6", "wideband_interference"]


def test_a_command_still_refuses_what_is_misspelt_or_unlisted():
    with pytest.raises((InvalidCommandError, ValidationError), match="source"):
        pair.SetDgpsMode.model_validate_json('{"source": "sbass"}')
    with pytest.raises(InvalidCommandError, match="source"):
        pair.SetDgpsMode(source="7")
    command = pair.SetDgpsMode.model_validate_json('{"source": "7"}')
    with pytest.raises(InvalidCommandError, match="source cannot be '7'"):
        profiles.get("l89-r2").dialect.prepare(command)
