"""Reads a TOML file that a person wrote, however their editor saved it.

tomllib's time and memory grow with the square of a key's length, and it spends about a kilobyte on
each table. So the shape of the text is measured before tomllib sees it.
"""

import codecs
import os
import re
import tomllib
from collections.abc import Collection
from difflib import get_close_matches
from typing import Any

from gnssdrv.errors import InputError

MAX_BYTES = 1 << 20
_MAX_DEPTH = 32
_MAX_TABLES = 20_000
_MAX_WORD = 10_000
_STRING_OR_COMMENT = re.compile(
    r"""\"{3}.*?(?:"{3,5}|\Z)|'{3}.*?(?:'{3,5}|\Z)|"[^"\n]*"?|'[^'\n]*'?|#[^\n]*""", re.DOTALL
)
_KEY_OR_VALUE = re.compile(r"[^\s=,\[\]{}][^\n=,\[\]{}]*")
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),  # it starts as UTF-16's does
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def read_toml(path: str | os.PathLike[str]) -> dict[str, Any]:
    """The file's tables. This blocks.

    A byte of a legacy code page is read as U+FFFD, which does no harm in a comment.
    """
    name = os.fspath(path)
    try:
        with open(path, "rb") as file:
            data = file.read(MAX_BYTES + 1)
    except (OSError, ValueError) as error:
        why = getattr(error, "strerror", None) or error
        raise InputError(f"Cannot read {name!a}: {why}.") from None
    if len(data) > MAX_BYTES:
        raise InputError(f"{name} is over 1 MiB. Is it the right file?")
    text = data.decode(_encoding(data), "replace").replace("\xa0", " ")
    text = re.sub(r"\r\r?\n|\r", "\n", text).lstrip("\ufeff").rstrip("\x1a")
    try:
        _check_shape(text)
        document = tomllib.loads(text)
        _check_size(document)
        return document
    except (ValueError, RecursionError) as error:
        why = str(error)
        if len(why) > 200:  # tomllib quotes a key whole
            why = f"{why[:120]}...{why[-60:]}"
        at = re.search(r"\(at line (\d+)[^(]*$", why)
        line = text.split("\n")[int(at[1]) - 1] if at else ""
        key = re.match(r"\s*([a-z_.]{1,40}) += ", line)  # The rest may hold a password.
        shown = f" That line sets {key[1]}." if key else ""
        hint = " Put text with a backslash in 'single quotes'." if "\\" in line else ""
        if set(line) & set("\u201c\u201d\u2018\u2019"):
            hint = " Use straight quotes."
        raise InputError(f"{name} is not valid TOML: {why}.{shown}{hint}") from None


def suggest(name: str, known: Collection[str]) -> str:
    """The end of a message about a name that is not among `known`."""
    name = name[:200]
    near = get_close_matches(name, known, 1) or [each for each in known if name and name in each]
    return f"Did you mean {near[0]}?" if near else f"Choose from {', '.join(known)}."


def _check_shape(text: str) -> None:
    # Without these two escapes, a string ends at its next closing quote.
    text = text.replace("\\\\", "__").replace('\\"', "__")
    bare = _STRING_OR_COMMENT.sub(lambda found: "_" + "\n" * found[0].count("\n"), text)
    for word in _KEY_OR_VALUE.finditer(bare):
        if word[0].count(".") > _MAX_DEPTH:
            fault = f"a key is nested over {_MAX_DEPTH} deep"
        elif len(word[0].rstrip()) > _MAX_WORD:
            fault = f"a key or a number has over {_MAX_WORD:,} characters"
        else:
            continue
        line = bare.count("\n", 0, word.start()) + 1
        raise ValueError(f"{fault} (at line {line})")
    if sum(map(bare.count, ".[{")) > _MAX_TABLES:
        raise ValueError(f"it has over {_MAX_TABLES:,} tables, lists and dots")


def _check_size(value: object, key: str = "", depth: int = 0) -> None:
    """tomllib lets through values so large that `repr` fails, and no error could show them."""
    if depth > _MAX_DEPTH:
        raise ValueError(f"{key!a:.60} is nested over {_MAX_DEPTH} deep")
    if isinstance(value, int) and value.bit_length() > 64:
        raise ValueError(f"the number for {key!a:.60} is over 64 bits")
    if isinstance(value, dict):
        for name, each in value.items():
            _check_size(each, name, depth + 1)
    elif isinstance(value, list):
        for each in value:
            _check_size(each, key, depth + 1)


def _encoding(data: bytes) -> str:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    # TOML starts with an ASCII character, whose zero byte shows the order.
    return {0: "utf-16-be", 1: "utf-16-le"}.get(data.find(b"\0", 0, 2), "utf-8")
