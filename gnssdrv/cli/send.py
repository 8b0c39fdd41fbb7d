"""`gnssdrv send`: run commands, and print their replies."""

import contextlib
from typing import Annotated, Any

import typer

from gnssdrv import Command, CommandRejectedError, CommandTimeoutError, Profile, profiles
from gnssdrv.cli._common import complete, emit, say
from gnssdrv.cli._outcome import CHECK_THE_WIRE, execute_watched, what_to_check
from gnssdrv.cli._pending import pending_notes
from gnssdrv.cli._raw import send_raw
from gnssdrv.cli._target import Target, takes_target
from gnssdrv.logs.writers import to_json
from gnssdrv.procedures.jobs import running_job
from gnssdrv.procedures.restart_watch import Outcome
from gnssdrv.protocol.collector import Request
from gnssdrv.protocol.dialect import MissingCommandError
from gnssdrv.protocol.text import body_of
from gnssdrv.session.core import Session, check_timeout

_LISTEN_S = 2.0


@takes_target()
def send(
    target: Target,
    commands: Annotated[
        list[str],
        typer.Argument(metavar="COMMAND", help="Such as PAIR050,500. The checksum is optional."),
    ],
    timeout: Annotated[
        float | None,
        typer.Option(
            metavar="SECONDS",
            help=f"The time for each command. With --raw, how long to listen: {_LISTEN_S:g} s.",
        ),
    ] = None,
    raw: Annotated[
        bool,
        typer.Option(
            "--raw", help="Send text that no manual lists; print the vendor sentences that follow."
        ),
    ] = False,
) -> None:
    """Run commands in order and print each reply as JSON. All are checked before any is sent."""

    async def job() -> None:
        async with target.open() as opened, contextlib.AsyncExitStack() as stack:
            if opened.remote:  # No other client's command may come between these.
                await stack.enter_async_context(opened.remote.exclusively())
            gnss = opened.receiver
            sent: list[Command[Any]] = []
            try:
                if raw:
                    for text in commands:
                        if listed := await send_raw(gnss, text, timeout or _LISTEN_S, _print):
                            sent.append(listed)
                else:
                    await _send(opened.session, commands, timeout, sent)
            finally:
                for note in pending_notes(gnss.profile, sent):
                    say(note)

    check_timeout(timeout, "--timeout")
    if raw:
        for command in commands:
            body_of(command)
    elif name := target.options.get("profile"):
        _check(commands, profiles.get(name), None)
    complete(job())


def _check(commands: list[str], profile: Profile, firmware: str | None) -> list[Request]:
    requests = []
    for command in commands:
        try:
            requests.append(profile.dialect.prepare(command, firmware))
        except MissingCommandError as error:
            raise profiles.explain_missing(error, command) from None
    return requests


def _print(line: str) -> None:
    # A reader that has gone, such as `head`, must not leave the other commands unsent.
    with contextlib.suppress(BrokenPipeError):
        emit(line)


async def _send(
    session: Session,
    commands: list[str],
    timeout: float | None,
    sent: list[Command[Any]],
) -> None:
    hears_us = False
    unconfirmed = []
    for request in _check(commands, session.profile, session.firmware):
        assert request.command
        result, outcome = await execute_watched(session, request.command, timeout)
        if outcome is Outcome.MISSED:
            raise CommandTimeoutError(
                f"The module kept its fix after {request.body}, so it did not carry that out. "
                f"{CHECK_THE_WIRE}"
            )
        _print(to_json(result))
        sent.append(request.command)
        if outcome is Outcome.TAKEN:
            hears_us = True
        else:
            unconfirmed.append(request.body)
    if unconfirmed:
        doubt = f"The module gave no reply and no echo for {'; '.join(unconfirmed):.200}"
        if not (hears_us or await _answers_a_query(session)):
            sent.clear()
            advice = what_to_check(session.stats)
            raise CommandTimeoutError(f"{doubt}, and answers no query. {advice}")
        say(f"{doubt}. It hears the host, but only reading back can show that it took this.")


async def _answers_a_query(session: Session) -> bool:
    """This tells a module whose echo is switched off from one that cannot hear the host."""
    try:
        with running_job(session):
            await session.execute(session.profile.probe)
    except CommandRejectedError:
        return True
    except CommandTimeoutError:
        return False
    return True
