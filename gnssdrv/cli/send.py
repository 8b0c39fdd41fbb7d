"""`gnssdrv send`: commands in, replies out."""

from typing import Annotated

import typer

from gnssdrv import Profile, connect, profiles
from gnssdrv.cli._common import BaudrateOption, ProfileOption, Target, emit, run
from gnssdrv.logs.writers import to_json
from gnssdrv.protocol.dialect import MissingCommandError
from gnssdrv.session.core import check_timeout


def register(app: typer.Typer) -> None:
    app.command()(send)


def send(
    target: Target,
    commands: Annotated[
        list[str],
        typer.Argument(metavar="COMMAND...", help="Wire text, as PAIR050,500; no checksum needed."),
    ],
    profile: ProfileOption = None,
    baudrate: BaudrateOption = None,
    timeout: Annotated[float | None, typer.Option(help="Seconds for each command.")] = None,
) -> None:
    """Run commands in order and print each reply as JSON. All are checked before the first."""

    async def job() -> None:
        async with connect(target, profile=profile, baudrate=baudrate) as gnss:
            _check(commands, gnss.profile, gnss.firmware)
            for command in commands:
                emit(to_json(await gnss.execute(command, timeout=timeout)))

    check_timeout(timeout, "--timeout")
    if profile:
        _check(commands, profiles.get(profile), None)
    run(job())


def _check(commands: list[str], profile: Profile, firmware: str | None) -> None:
    for command in commands:
        try:
            profile.dialect.prepare(command, firmware)
        except MissingCommandError as error:
            raise profiles.explain_missing(error, command) from None
