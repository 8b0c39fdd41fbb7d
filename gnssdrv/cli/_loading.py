"""Finds the subcommands, and imports only the one that is called.

Importing a subcommand brings pydantic and often asyncio, which takes several times as long as all
else in `gnssdrv --help`. So each starts as a placeholder, made of its file's name and first line.
That is enough for the help, for completion and for "Did you mean". The real command takes its
place when the command line names it.
"""

import pkgutil
from collections.abc import Callable
from importlib import import_module
from pathlib import Path
from typing import Any

import typer
from typer.core import TyperCommand, TyperGroup

_FOLDER = Path(__file__).parent


def _summary(name: str) -> str:
    """What follows the name in the first line of the file's docstring."""
    try:
        with open(_FOLDER / f"{name}.py", encoding="utf-8") as source:
            line = source.readline().strip().strip('"')
    except OSError:  # The package was installed without its source.
        line = (import_module(f"{__package__}.{name}").__doc__ or "").partition("\n")[0]
    summary = line.partition("`: ")[2]
    return summary[:1].upper() + summary[1:]


def group(help: str, *subcommands: Callable[..., None]) -> typer.Typer:
    app = typer.Typer(no_args_is_help=True, subcommand_metavar="SUBCOMMAND [ARGS]...", help=help)
    for subcommand in subcommands:
        app.command()(subcommand)
    return app


class LazyGroup(TyperGroup):
    def __init__(self, **settings: Any) -> None:
        super().__init__(**settings)
        for module in pkgutil.iter_modules([str(_FOLDER)]):
            if not module.name.startswith("_"):
                self.add_command(TyperCommand(module.name, short_help=_summary(module.name)))

    def resolve_command(self, ctx: Any, args: list[str]) -> Any:
        if args[0] in self.commands:
            self.load(args[0])
        return super().resolve_command(ctx, args)

    def load(self, name: str) -> None:
        app = typer.Typer(rich_markup_mode=None)
        command = getattr(import_module(f"{__package__}.{name}"), name)
        if isinstance(command, typer.Typer):
            app.add_typer(command, name=name)
        else:
            app.command()(command)
        self.commands[name] = typer.main.get_group(app).commands[name]
        self._share_verbose(self.commands[name])

    def _share_verbose(self, command: Any) -> None:
        """Let `-v` stand after the subcommand too."""
        command.params += [each for each in self.params if each.name == "verbose"]
        for inner in getattr(command, "commands", {}).values():
            self._share_verbose(inner)


class EagerGroup(LazyGroup):
    """Has every subcommand loaded, for whatever describes the command line."""

    def __init__(self, **settings: Any) -> None:
        super().__init__(**settings)
        for name in list(self.commands):
            self.load(name)
