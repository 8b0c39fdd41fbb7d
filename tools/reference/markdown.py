"""Tables for the reference pages."""

from collections.abc import Iterable, Sequence


def escape(text: str) -> str:
    # Within backticks Markdown takes "<" literally; a bare one would open an HTML tag.
    parts = text.split("`")
    parts[::2] = (part.replace("<", "&lt;") for part in parts[::2])
    return "`".join(parts)


def cell(text: str) -> str:
    return escape(text).replace("|", "\\|")


def table(head: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    lines = [f"| {' | '.join(map(cell, row))} |" for row in (head, *rows)]
    return "\n".join([lines[0], "|---" * len(head) + "|", *lines[1:]])
