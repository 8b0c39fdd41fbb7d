"""`gnssdrv status`: print a module's fix, health and counters once.

The job gathers one `Status`. Its JSON has a key for each field, and its text has the rows that
`_rows` gives. A new subject is a field, and a few rows there.
"""

import asyncio
import contextlib
import dataclasses
import json
from collections.abc import Iterator
from typing import TYPE_CHECKING, Annotated, Any

import typer
from pydantic import BaseModel

from gnssdrv import (
    CommandRejectedError,
    CommandTimeoutError,
    Fix,
    GnssError,
    LinkError,
    LinkState,
    Receiver,
    Stats,
    Subscription,
    TimingHealth,
)
from gnssdrv.cli import _words
from gnssdrv.cli._common import AsJson, complete, emit, printable, say
from gnssdrv.cli._target import Target, takes_target
from gnssdrv.cli._timing import timing_rows
from gnssdrv.health import SUBJECTS, Health
from gnssdrv.procedures.evidence import take
from gnssdrv.procedures.jobs import EPOCH_WAIT_S
from gnssdrv.service.problems import problems

if TYPE_CHECKING:
    from gnssdrv.control.client.remote import Remote

# The first epoch may be joined halfway, and health reports come after an epoch's position.
_EPOCHS = 3
_INDENT = 13


@dataclasses.dataclass(frozen=True)
class Status:
    profile: str | None
    firmware: str | None
    baudrate: int | None
    link: LinkState
    fix: Fix | None
    health: Health
    stats: Stats
    timing: TimingHealth | None
    parts: dict[str, dict[str, Any]] | None = None
    """Through a control socket: each part's `state`, `detail` and counters, by its name."""


@takes_target()
def status(
    target: Target,
    as_json: AsJson = False,
    timing: Annotated[
        bool, typer.Option("--timing", help="Also ask for the pulse, position hold and TRAIM.")
    ] = False,
    check: Annotated[
        bool,
        typer.Option(
            "--check",
            help="Exit with 1, and say why, if the link is down, a part is failing, a setting is "
            "not in force, or the module reports an antenna fault or an alarm.",
        ),
    ] = False,
) -> None:
    """Print the fix, the health and the link, and a service's parts. It changes nothing."""

    async def job() -> Status:
        async with target.open() as opened:
            if opened.remote:
                return await _gather_from_service(opened.receiver, opened.remote, timing)
            return await _gather(opened.receiver, timing)

    try:
        found = complete(job())
    except LinkError as error:
        if check:
            raise GnssError(f"The check fails. {error}") from None
        raise
    if as_json:
        emit(json.dumps(found, default=_as_json))
    else:
        rows = (f"{name + ':':<{_INDENT - 1}} {text}" for name, text in _rows(found))
        emit(printable("\n".join(rows)))
    if check and (reasons := _problems(found)):
        raise GnssError("\n".join(["The check fails.", *reasons]))


def _problems(status: Status) -> list[str]:
    is_up = status.link is LinkState.CONNECTED
    link = [] if is_up else [f"The link is {status.link}."]
    return problems(status.parts or {}, status.health) or link


async def _gather(gnss: Receiver, timing: bool) -> Status:
    async with gnss.fixes() as fixes:
        if gnss.firmware is None and gnss.profile.identity:
            try:
                await gnss.version()
            except (CommandTimeoutError, CommandRejectedError) as error:
                if not gnss.stats.sentences:
                    raise
                say(f"The firmware is unknown. {error}")
        await _listen(fixes)
    if not (gnss.stats.sentences or gnss.latest_fix):
        raise CommandTimeoutError(f"No good sentence came. {_words.why_unheard(gnss.stats)}")
    return _status_of(gnss, await gnss.timing_health() if timing else None)


async def _gather_from_service(gnss: Receiver, remote: "Remote", timing: bool) -> Status:
    """A module that is absent, silent or busy with a job must not hide how the service is doing."""
    pulse = None
    if gnss.link_state is LinkState.CONNECTED:
        async with gnss.fixes() as fixes:
            if gnss.firmware is None and gnss.profile.identity:
                with contextlib.suppress(GnssError, TimeoutError):
                    await asyncio.wait_for(gnss.version(), EPOCH_WAIT_S)
            await _listen(fixes)
        pulse = await gnss.timing_health() if timing else None
    told = await remote.service_status()
    return dataclasses.replace(
        _status_of(gnss, pulse),
        profile=told["profile"],
        health=Health(**told["health"] or {}),
        stats=Stats(**told["stats"] or {}),
        parts=told["parts"],
    )


async def _listen(fixes: Subscription[Fix]) -> None:
    for _epoch in range(_EPOCHS):
        if await take(fixes, EPOCH_WAIT_S) is None:
            break


def _status_of(gnss: Receiver, timing: TimingHealth | None) -> Status:
    return Status(
        timing=timing,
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
    yield "profile", status.profile or "unknown"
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
        if not (subject == "timing" and status.timing):
            yield subject, getattr(status.health, subject) or "not reported"
    if status.timing:
        yield from timing_rows(status.timing, status.profile)
    yield "received", _words.traffic(status.stats)
    if status.parts:
        failing = [name for name, part in status.parts.items() if part["state"] == "failing"]
        otherwise = " ".join(_problems(status)) or "no part is failing"
        yield "service", f"failing: {', '.join(failing)}" if failing else otherwise
    for name, part in (status.parts or {}).items():
        yield f" {name}", _part(part)


def _part(part: dict[str, Any]) -> str:
    facts = (
        f"{key.replace('_', ' ')} {_fact(value)}"
        for key, value in part.items()
        if key not in ("state", "detail") and value is not None
    )
    head = _words.joined(part.get("state") or "", *facts)
    return f"{head}\n{'':<{_INDENT}}{part['detail']}" if part.get("detail") else head


def _fact(value: object) -> object:
    return ("yes" if value else "no") if isinstance(value, bool) else value
