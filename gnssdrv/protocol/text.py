"""Checksums, and the guard that keeps a user's text inside one sentence."""

from functools import reduce
from operator import xor

from gnssdrv.errors import InvalidCommandError

MAX_SENTENCE = 1024
"""Bytes from `$` to the end of the checksum."""
MAX_BODY = MAX_SENTENCE - len("$*00")


def checksum(body: str) -> int:
    """XOR of the characters between `$` and `*`."""
    return reduce(xor, body.encode("ascii"), 0)


def frame(body: str) -> bytes:
    """The whole wire line for `body`."""
    return f"${body}*{checksum(body):02X}\r\n".encode("ascii")


def check_body(body: str) -> None:
    """Refuse what would end the sentence early, or start a second one."""
    if not (body.isascii() and body.isprintable()) or "$" in body or "*" in body:
        bad = next(c for c in body if c in "$*" or not " " <= c <= "~")
        raise InvalidCommandError(
            f"{body[:80]!a} holds {bad!a}, which a sentence cannot carry. Give one command, "
            "in printable ASCII, with no line end and no '$' or '*' inside a field."
        )
    if len(body) > MAX_BODY:
        raise InvalidCommandError(f"The command has {len(body)} characters; {MAX_BODY} fit.")
    if not body[:1].isalpha():
        raise InvalidCommandError(f"{body[:80]!a} does not start with a name, as 'PAIR051' does.")


def body_of(text: str) -> str:
    """Take the optional `$` and checksum off a command given as text."""
    body = text.strip(" ").removeprefix("$")
    head, star, given = body.rpartition("*")
    has_checksum = star and len(given) == 2 and all(c in "0123456789abcdefABCDEF" for c in given)
    if has_checksum:
        body = head
    check_body(body)
    if has_checksum and int(given, 16) != checksum(body):
        raise InvalidCommandError(
            f"{text[:80]!a} ends in *{given}, but its checksum is {checksum(body):02X}. "
            "Check the text, or leave the checksum off."
        )
    return body


def has_prefix(fields: list[str], prefix: tuple[str, ...]) -> bool:
    """Whether the fields start so. Numbers match whatever their leading zeros."""
    if len(fields) < len(prefix):
        return False
    for got, want in zip(fields, prefix, strict=False):
        if got != want:
            got = got.strip()
            if got != want and not (got.isdigit() and got.lstrip("0") == want.lstrip("0")):
                return False
    return True
