"""Configuration files as editors save them."""

import codecs
import os
import tomllib
from collections.abc import Mapping
from typing import Any

import tomlkit

from gnssdrv.errors import InputError

MAX_BYTES = 1 << 20


def read(path: str | os.PathLike[str]) -> dict[str, Any]:
    name = os.fspath(path)
    try:
        with open(name, "rb") as file:
            data = file.read(MAX_BYTES + 1)
    except (OSError, ValueError) as error:
        raise InputError(f"Cannot read {name:.200}: {getattr(error, 'strerror', error)}.") from None
    if len(data) > MAX_BYTES:
        raise InputError(f"{name} is over 1 MiB, so it is no configuration file.")
    # Every key and value is ASCII, so a legacy code page can only matter in a comment.
    text = data.decode(_encoding(data), "replace").replace("\xa0", " ")
    text = text.lstrip("\ufeff").removesuffix("\x1a").replace("\r\n", "\n").replace("\r", "\n")
    try:
        return tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        hint = ' Use straight quotes: "gps".' if set(text) & set("\u201c\u201d\u2018\u2019") else ""
        raise InputError(f"{name} is not valid TOML: {error}.{hint}") from None


def _encoding(data: bytes) -> str:
    if data.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return "utf-32"
    if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return "utf-16"
    # TOML starts with an ASCII character, whose zero byte shows the order.
    return {0: "utf-16-be", 1: "utf-16-le"}.get(data.find(b"\0", 0, 2), "utf-8")


def write(values: Mapping[str, Any]) -> str:
    return tomlkit.dumps(_plain(values))


def spell(value: Any) -> str:
    """One value as a file has it, on one line."""
    array = tomlkit.array()
    array.append(_plain(value))
    return array.as_string()[1:-1]


def _plain(value: Any) -> Any:
    if hasattr(value, "model_dump"):
        value = value.model_dump()
    if isinstance(value, Mapping):
        return {key: _plain(each) for key, each in value.items()}
    if isinstance(value, set | frozenset):
        return sorted(map(str, value))
    if isinstance(value, tuple):
        return list(map(_plain, value))
    if isinstance(value, float) and value.is_integer():
        return int(value)
    return str(value) if isinstance(value, str) else value
