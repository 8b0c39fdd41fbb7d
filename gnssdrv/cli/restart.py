"""`gnssdrv restart`: restart a module, or restore its factory defaults."""

from enum import StrEnum, auto
from typing import Annotated

import typer

from gnssdrv import CommandTimeoutError, Receiver
from gnssdrv.cli._common import complete, say
from gnssdrv.cli._outcome import execute_watched, what_to_check
from gnssdrv.cli._target import Target, takes_target
from gnssdrv.procedures.basics import restart_command
from gnssdrv.procedures.restart_watch import Outcome
from gnssdrv.session.core import Session


class Kind(StrEnum):
    HOT = auto()
    WARM = auto()
    COLD = auto()
    REBOOT = auto()
    FACTORY = auto()


@takes_target()
def restart(
    target: Target,
    kind: Annotated[
        Kind,
        typer.Argument(
            metavar="KIND",
            case_sensitive=False,
            help="hot, warm or cold restart the positioning engine, which keeps all, some or none "
            "of what it knows. reboot resets the module, and loses unsaved settings. factory "
            "erases the saved settings too.",
        ),
    ],
) -> None:
    """Restart a module, and check that it happened."""

    async def job() -> str:
        async with target.open() as opened:
            if opened.remote:
                await opened.remote.require_module()
            return await _restart(opened.receiver, opened.session, kind)

    say(complete(job()))


async def _restart(gnss: Receiver, session: Session, kind: Kind) -> str:
    if kind is Kind.FACTORY:
        if notes := (await gnss.factory_reset()).notes:
            return " ".join(("The module has restored its factory defaults.", *notes))
        rate = f", and talks at {gnss.baudrate} baud" if gnss.baudrate else ""
        return f"The module has its factory defaults{rate}."
    if kind is Kind.REBOOT:
        await gnss.reboot()
        return "The module has rebooted."
    _, outcome = await execute_watched(session, await restart_command(session, kind))
    if outcome is Outcome.TAKEN:
        return f"The module took the {kind} restart."
    why = (
        f"The module kept its fix, so it did not do the {kind} restart."
        if outcome is Outcome.MISSED
        else f"Nothing shows that the module did the {kind} restart: it gave no reply and no "
        "echo, and lost no fix."
    )
    raise CommandTimeoutError(f"{why} {what_to_check(gnss.stats)}")
