"""Reads and checks a service file. No message shows a password that the file may hold."""

import functools
import os
import re
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeVar

from gnssdrv import profiles
from gnssdrv._util.table import FilePath, Table, Text, check_table, lower_keys
from gnssdrv._util.toml import read_toml, suggest
from gnssdrv.errors import InputError
from gnssdrv.opening.options import LinkOptions
from gnssdrv.opening.targets import resolve
from gnssdrv.outputs.base import PartTable
from gnssdrv.outputs.listener import ListenerTable, parse_address
from gnssdrv.procedures.config.model import Config
from gnssdrv.service.parts import PARTS, table_of

_TableT = TypeVar("_TableT", bound=Table)
_NAMES = ("receiver", *PARTS, "config")
_NEITHER = (None, None)
_SECRET_LINE = re.compile(r" The line is .*(?:pass|secret|url|://).*", re.IGNORECASE | re.DOTALL)
_OTHER_WAYS = {
    ("mqtt", "password"): "Keep it out of this file: use password_file or password_env.",
    ("ntrip", "password"): "Use password_file or password_env, or put it in the url.",
    ("ntrip", "user"): "It goes in the url: ntrip://USER@HOST:PORT/MOUNT.",
    ("receiver", "record"): "Use the table [record].",
    ("receiver", "overwrite"): "Use the table [record].",
}


class ReceiverTable(LinkOptions):
    target: Text
    reconnect: bool = True
    wait: bool = True
    state_folder: FilePath | None = None


@dataclass(frozen=True)
class ServiceFile:
    path: Path
    receiver: ReceiverTable
    config: Config | None
    parts: Mapping[str, PartTable]
    """The other tables that the file has, by name."""

    def import_libraries(self) -> None:
        """This blocks. The error says what to install."""
        for table in self.parts.values():
            table.import_libraries()


def read_service_file(path: str | os.PathLike[str]) -> ServiceFile:
    """This blocks. It opens neither the device nor a socket."""
    try:
        document = read_toml(path)
    except InputError as error:
        raise InputError(_SECRET_LINE.sub("", str(error))) from None
    try:
        return _interpret(Path(path).absolute(), document)
    except InputError as error:
        raise InputError(f"{os.fspath(path)}: {error}") from None


def _interpret(path: Path, document: Mapping[str, Any]) -> ServiceFile:
    given = lower_keys(document)
    for name, values in given.items():
        if name not in _NAMES:
            kind = "table" if isinstance(values, dict) else "key"
            raise InputError(f"unknown {kind} {name!a:.60}. {_place_of(name, None)}")
        if not isinstance(values, dict):
            raise InputError(f"{name} is a table: write [{name}] once, with its keys below it.")
    if "receiver" not in given:
        raise InputError(
            'the table [receiver] is missing. It needs a key such as target = "/dev/gnss".'
        )
    config = _read_config(given["config"]) if given.get("config") else None
    receiver = _read_table("receiver", ReceiverTable, given, path)
    parts = {
        name: _read_table(name, table_of(name), given, path) for name in PARTS if name in given
    }
    try:
        resolve(receiver.target, receiver.profile)
    except InputError as error:
        raise InputError(f"[receiver]: {error}") from None
    if config and config.baudrate:
        _check_baud_change(receiver, config.baudrate)
    _check_ports(parts)
    if "survey" in parts or (config and (config.hold_position, config.traim_alarm_ns) != _NEITHER):
        from gnssdrv.service._timing import take_timing  # It loads a catalogue.

        config = take_timing(config, parts)
    return ServiceFile(path, receiver, config, parts)


def _place_of(key: str, table: str | None) -> str:
    """The advice for a key that `table` lacks. `None` is the top of the file."""
    if advice := _OTHER_WAYS.get((table or "", key)):
        return advice
    tables: dict[str, type[Table]] = {"receiver": ReceiverTable}
    tables |= {name: table_of(name) for name in PARTS}
    near = suggest(key, list(tables[table].model_fields) if table else _NAMES)
    homes = [f"[{name}]" for name, model in tables.items() if key in model.model_fields]
    if key in Config.model_fields and not homes:
        return f"It belongs in [config], or is written [config.{key}] if it is a table."
    if homes and not (table and near.startswith("Did you")):
        return f"It belongs in {' or '.join(homes)}." + (f" {near}" if table else "")
    return near


def _read_config(values: Mapping[str, Any]) -> Config:
    try:
        return Config.model_validate(values)
    except InputError as error:
        text = str(error).replace("at the top of the file, above the first [table]", "in [config]")
        raise InputError(f"[config]: {text}") from None


def _read_table(name: str, model: type[_TableT], given: Mapping[str, Any], path: Path) -> _TableT:
    advise = functools.partial(_place_of, table=name)
    try:
        return check_table(model, given[name], folder=path.parent, advise=advise, secret=True)
    except InputError as error:
        raise InputError(f"[{name}]: {error}") from None


def _check_baud_change(receiver: ReceiverTable, wanted: int) -> None:
    """After a restart of the service, the module may be at the old rate or at the new one."""
    if receiver.target.startswith(("tcp://", "i2c://", "unix://")):
        raise InputError(
            "[config] sets baudrate, which the host can follow only on a serial port. Leave it out."
        )
    rate = receiver.baudrate or (profiles.get(receiver.profile).baudrate if receiver.profile else 0)
    if rate not in (0, "auto", wanted):
        raise InputError(
            f"[config] sets baudrate to {wanted}, but [receiver] opens the port at {rate}, so the "
            'module would be lost at the next start. Put baudrate = "auto" in [receiver].'
        )


def _check_ports(parts: Mapping[str, PartTable]) -> None:
    taken: dict[tuple[str, int], str] = {}
    for name, table in parts.items():
        if isinstance(table, ListenerTable) and (address := parse_address(table.listen))[1]:
            if address in taken:
                raise InputError(f"[{taken[address]}] and [{name}] both listen on {table.listen}.")
            taken[address] = name
