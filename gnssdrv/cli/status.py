"""`gnssdrv status`: print a module's fix, health and counters once.

The job gathers one `Status`. Its JSON has a key for each field, and its text has the rows that
`_rows` gives. A new subject is a field, and a few rows there.
"""

import dataclasses
import json
from collections.abc import Iterator
from typing import Annotated

import typer
from pydantic import BaseModel

from gnssdrv import (
    CommandRejectedError,
    CommandTimeoutError,
    Fix,
    LinkState,
    Receiver,
    Stats,
    TimingHealth,
)
from gnssdrv.cli import _words
from gnssdrv.cli._common import emit, printable, say
from gnssdrv.cli._target import Target, takes_target
from gnssdrv.health import SUBJECTS, Health
from gnssdrv.procedures.evidence import take
from gnssdrv.procedures.jobs import EPOCH_WAIT_S

# The first epoch may be joined halfway, and health reports come after an epoch's position.
_EPOCHS = 3


@dataclasses.dataclass(frozen=True)
class Status:
    profile: str
    firmware: str | None
    baudrate: int | None
    link: LinkState
    fix: Fix | None
    health: Health
    stats: Stats
    timing: TimingHealth | None


def register(app: typer.Typer) -> None:
    app.command()(status)


@takes_target()
def status(
    target: Target,
    as_json: Annotated[bool, typer.Option("--json", help="Print one JSON object.")] = False,
    timing: Annotated[
        bool, typer.Option("--timing", help="Also ask for the pulse, position hold and TRAIM.")
    ] = False,
) -> None:
    """Listen for a few epochs, and print the fix, the health and the link. It changes nothing."""
    found = target.complete(lambda gnss: _gather(gnss, timing))
    if as_json:
        emit(json.dumps(found, default=_as_json))
    else:
        emit(printable("\n".join(f"{name + ':':<13}{text}" for name, text in _rows(found))))


async def _gather(gnss: Receiver, timing: bool) -> Status:
    async with gnss.fixes() as fixes:
        if gnss.firmware is None and gnss.profile.identity:
            try:
                await gnss.version()
            except (CommandTimeoutError, CommandRejectedError) as error:
                if not gnss.stats.sentences:
                    raise
                say(f"The firmware is unknown. {error}")
        for _epoch in range(_EPOCHS):
            if await take(fixes, EPOCH_WAIT_S) is None:
                break
    if not (gnss.stats.sentences or gnss.latest_fix):
        raise CommandTimeoutError(f"No good sentence came. {_words.why_unheard(gnss.stats)}")
    return Status(
        timing=await gnss.timing_health() if timing else None,
        profile=gnss.profile.name,
        firmware=gnss.firmware,
        baudrate=gnss.baudrate,
        link=gnss.link_state,
        fix=gnss.latest_fix,
        health=gnss.health,
        stats=gnss.stats,
    )


def _as_json(value: object) -> object:
    if isinstance(value, BaseModel):
        return json.loads(value.model_dump_json())
    assert dataclasses.is_dataclass(value)
    return {field.name: getattr(value, field.name) for field in dataclasses.fields(value)}


def _rows(status: Status) -> Iterator[tuple[str, str]]:
    yield "profile", status.profile
    yield "firmware", status.firmware or "unknown"
    yield "link", f"{status.link}{_words.known(', {} baud', status.baudrate)}"
    if fix := status.fix:
        yield "time", _words.when(fix)
        yield "fix", _words.joined(_words.quality(fix), _words.age(fix))
        if fix.valid:
            yield "position", _words.position(fix)
        yield "satellites", _words.joined(_words.sky(fix), _words.known("HDOP {:.1f}", fix.hdop))
    else:
        yield "fix", "no position sentence came"
    for subject in SUBJECTS:
        yield subject, getattr(status.health, subject) or "not reported"
    if timing := status.timing:
        yield "timing", {True: "ok", False: "fault", None: "not reported"}[timing.ok]
        held = "{:.8f},{:.8f},{:.3f}".format(*timing.position) if timing.position else "off"
        yield "hold", "not reported" if timing.holding is None else held
        traim = "off" if timing.traim_enabled is False else timing.traim_solution
        yield "TRAIM", (traim or "not reported").replace("_", " ")
    yield "received", _words.traffic(status.stats)
