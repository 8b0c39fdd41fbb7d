"""`gnssdrv commands`: list the commands that a module has."""

import json
import shutil
import textwrap
from collections.abc import Iterator
from dataclasses import asdict
from typing import Annotated

import typer

from gnssdrv import profiles
from gnssdrv.cli._common import emit, say
from gnssdrv.cli._describe import CommandText, describe_command
from gnssdrv.cli._profiles import PROFILE_NAMES, complete_profile
from gnssdrv.errors import InputError


def commands(
    profile: Annotated[
        str,
        typer.Argument(
            metavar="PROFILE", help=f"One of {PROFILE_NAMES}.", autocompletion=complete_profile
        ),
    ],
    word: Annotated[
        str, typer.Argument(metavar="WORD", help="Only commands that mention this, such as baud.")
    ] = "",
    as_json: Annotated[bool, typer.Option("--json", help="One JSON object a command.")] = False,
) -> None:
    """List a module's commands, with their fields, ranges, replies and effects."""
    module = profiles.get(profile)
    texts = sorted(map(describe_command, module.dialect.commands.values()), key=_wire_order)
    if not texts:
        say(f"The {module.name} profile only reads sentences; it has no commands.")
        return
    wanted = word.removeprefix("$").casefold()
    texts = [t for t in texts if wanted in f"{t.name} {t.synopsis} {t.summary}".casefold()]
    if not texts:
        raise InputError(f"No {module.name} command mentions {word!a}. Leave it out to list all.")
    width = min(max(shutil.get_terminal_size((100, 24)).columns, 60), 120)
    for text in texts:
        emit(json.dumps(asdict(text)) if as_json else "\n".join(_lines(text, width)))


def _wire_order(text: CommandText) -> list[str]:
    return [part.zfill(4) for part in text.synopsis.replace("[", "").split(",")]


def _lines(text: CommandText, width: int) -> Iterator[str]:
    yield f"{text.synopsis}    {text.name}"
    items = [text.summary]
    for field in text.fields:
        facts = filter(None, (field.type, "optional" if field.optional else "", field.allowed))
        items.append(f"- {field.name} ({'; '.join(facts)}): {field.meaning}")
    items += [f"Limit: {rule}" for rule in text.rules]
    items += [f"Reply: {text.reply}", f"Effect: {text.effect}"]
    for item in items:
        yield textwrap.fill(
            item, width, initial_indent="    ", subsequent_indent="      ", break_on_hyphens=False
        )
    yield ""
