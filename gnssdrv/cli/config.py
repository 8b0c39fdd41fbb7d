"""`gnssdrv config`: show, compare and apply a module's settings."""

from pathlib import Path
from typing import Annotated

import typer

import gnssdrv
from gnssdrv.cli._common import emit, printable, say
from gnssdrv.cli._loading import group
from gnssdrv.cli._target import Target, takes_target

File = Annotated[Path, typer.Argument(metavar="FILE", help="A TOML file.", readable=False)]
Force = Annotated[
    bool,
    typer.Option(
        "--force",
        help="Write and save settings even if the module seems to have them already, and power "
        "the antenna even if the module reports a short.",
    ),
]


@takes_target()
def show(target: Target) -> None:
    """Print the settings that can be read back, as TOML that `apply` accepts."""

    async def job(gnss: gnssdrv.Receiver) -> str:
        config = await gnss.read_config()
        return f"# {gnss.profile.title}: the settings that can be read back\n{config.to_toml()}"

    emit(target.complete(job).rstrip())


@takes_target()
def diff(target: Target, file: File, force: Force = False) -> None:
    """Print what `apply` would write, and change nothing. Exits with 1 if there is anything."""
    config = gnssdrv.Config.from_toml(file)
    plan = target.complete(lambda gnss: gnss.plan_config(config, force=force))
    _tell(str(plan), plan.notes)
    raise typer.Exit(1 if plan.changes else 0)


@takes_target()
def apply(target: Target, file: File, force: Force = False) -> None:
    """Apply, save and verify the settings in a file, and print how each stands."""
    config = gnssdrv.Config.from_toml(file)
    report = target.complete(lambda gnss: gnss.configure(config, force=force))
    _tell(str(report), report.notes)


def _tell(text: str, notes: tuple[str, ...]) -> None:
    if text:
        emit(printable(text))
    else:
        say("The file has no settings.")
    for note in notes:
        say(note)


config = group("Show, compare and apply a module's settings.", show, diff, apply)
