"""`gnssdrv send`: run commands, and print their replies."""

import asyncio
import contextlib
from typing import Annotated, Any

import typer

from gnssdrv import (
    Command,
    CommandRejectedError,
    CommandTimeoutError,
    Observer,
    Profile,
    Receiver,
    profiles,
)
from gnssdrv.cli._common import complete, emit, say
from gnssdrv.cli._outcome import CHECK_THE_WIRE, Outcome, execute_watched
from gnssdrv.cli._pending import pending_notes
from gnssdrv.cli._target import Target, takes_target
from gnssdrv.logs.writers import to_json
from gnssdrv.procedures.evidence import Traffic
from gnssdrv.protocol.collector import Request
from gnssdrv.protocol.dialect import MissingCommandError
from gnssdrv.protocol.framer import Sentence
from gnssdrv.protocol.text import body_of
from gnssdrv.session.core import Session, check_timeout

_LISTEN_S = 2.0


def register(app: typer.Typer) -> None:
    app.command()(send)


@takes_target()
def send(
    target: Target,
    commands: Annotated[
        list[str],
        typer.Argument(metavar="COMMAND...", help="Wire text, as PAIR050,500; no checksum needed."),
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
    """Run commands in order and print each reply as JSON. All are checked before the first."""

    async def job() -> None:
        async with target.open() as opened, contextlib.AsyncExitStack() as stack:
            if opened.remote:  # No other client's command may come between these.
                await stack.enter_async_context(opened.remote.exclusively())
            gnss = opened.receiver
            sent: list[Command[Any]] = []
            try:
                if raw:
                    await _send_raw(gnss, commands, timeout or _LISTEN_S, sent)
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
            raise CommandTimeoutError(f"{doubt}, and answers no query. {CHECK_THE_WIRE}")
        say(f"{doubt}. It hears the host, but only reading back can show that it took this.")


async def _answers_a_query(session: Session) -> bool:
    """This tells a module whose echo is switched off from one that cannot hear the host."""
    profile = session.profile
    # The one module without a version query can tell the state of its pulse.
    query = profile.identity.query if profile.identity else profile.dialect.parse("PSTMPPS,1,7")
    try:
        await session.execute(query, optional=True)
    except CommandRejectedError:
        return True
    except CommandTimeoutError:
        return False
    return True


class _VendorSentences(Observer):
    """Prints them as they come. By the NMEA standard, their addresses begin with P."""

    def __init__(self, profile: Profile) -> None:
        self.any_new = False
        """Whether one came that the module does not send in every epoch by default."""
        self._periodic = profile.default_sentences

    def sentences(self, sentences: list[Sentence]) -> None:
        for raw, body, _ in sentences:
            if body.startswith("P"):
                _print(raw)
                self.any_new |= body.partition(",")[0] not in self._periodic


async def _send_raw(
    gnss: Receiver, commands: list[str], listen_s: float, sent: list[Command[Any]]
) -> None:
    for text in commands:
        request = gnss.profile.dialect.prepare_raw(text)
        traffic, answers = Traffic([request.body]), _VendorSentences(gnss.profile)
        with gnss.observe(traffic), gnss.observe(answers):
            await gnss.send_raw(text)
            with contextlib.suppress(TimeoutError):
                await asyncio.wait_for(gnss.ended(), listen_s)
        if not (traffic.echoed or answers.any_new):
            raise CommandTimeoutError(
                f"Neither an answer nor an echo followed {request.body:.100} within "
                f"{listen_s:g} s, so nothing shows that the module took it. {CHECK_THE_WIRE}"
            )
        if request.command:
            sent.append(request.command)
