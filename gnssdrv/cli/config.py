"""`gnssdrv config`: show, compare and apply settings."""

from collections.abc import Callable
from pathlib import Path
from typing import Annotated

import typer

import gnssdrv
from gnssdrv.cli._common import BaudrateOption, ProfileOption, Target, emit, printable, say
from gnssdrv.cli._job import complete

File = Annotated[Path, typer.Argument(metavar="FILE", help="A TOML file.", readable=False)]
Force = Annotated[
    bool, typer.Option("--force", help="Write and save settings even if they read as wanted.")
]
_DIFF = "Print what `apply` would write, and change nothing. Exits with 1 if there is anything."
_APPLY = "Apply, save and verify the settings in a file, and print how each stands."


def register(app: typer.Typer) -> None:
    verbs = typer.Typer(no_args_is_help=True, help="Show, compare and apply a module's settings.")
    verbs.command()(show)
    verbs.command("diff", help=_DIFF)(_with_file(apply=False))
    verbs.command("apply", help=_APPLY)(_with_file(apply=True))
    app.add_typer(verbs, name="config")


def show(target: Target, profile: ProfileOption = None, baudrate: BaudrateOption = None) -> None:
    """Print the settings that can be read back, as TOML that `apply` accepts."""

    async def job(gnss: gnssdrv.Receiver) -> str:
        config = await gnss.read_config()
        return f"# {gnss.profile.title}: the settings that can be read back\n{config.to_toml()}"

    emit(complete(job, target, profile, baudrate).rstrip())


def _with_file(*, apply: bool) -> Callable[..., None]:
    def verb(
        target: Target,
        file: File,
        profile: ProfileOption = None,
        baudrate: BaudrateOption = None,
        force: Force = False,
    ) -> None:
        config = gnssdrv.Config.from_toml(file)
        if apply:
            report = complete(
                lambda gnss: gnss.configure(config, force=force), target, profile, baudrate
            )
            _tell(str(report), report.notes)
        else:
            plan = complete(
                lambda gnss: gnss.plan_config(config, force=force), target, profile, baudrate
            )
            _tell(str(plan), plan.notes)
            raise typer.Exit(1 if plan.changes else 0)

    return verb


def _tell(text: str, notes: tuple[str, ...]) -> None:
    if text:
        emit(printable(text))
    else:
        say("The file has no settings.")
    for note in notes:
        say(note)
