"""The frame of the command line: help, version, completion, and what each call imports."""

import os
import re
import subprocess
import sys

import pytest
import typer

import gnssdrv
from gnssdrv import cli
from tests.support import ROOT, line
from tests.support.cli import COMMAND, called

NAMES = sorted(path.stem for path in (ROOT / "gnssdrv/cli").glob("[!_]*.py"))
SPY = """
import atexit, sys, typer
by_typer = {"rich"} & set(sys.modules)  # as its older releases do
atexit.register(lambda: print(*set(sys.modules) - by_typer, file=sys.stderr))
from gnssdrv.cli import main
main()
"""


@pytest.mark.parametrize(
    ("args", "unwanted"),
    [
        ("--help", "pydantic asyncio rich gnssdrv.cli.watch"),
        ("--version", "pydantic asyncio rich"),
        ("ports", "asyncio rich gnssdrv.profiles"),
        ("decode - --fixes", "asyncio rich gnssdrv.session gnssdrv.cli.watch"),
    ],
)
def test_a_call_imports_only_what_it_needs(args, unwanted):
    done = subprocess.run(
        [sys.executable, "-c", SPY, *args.split()], input=line("GPTXT,1,1,2,x"), capture_output=True
    )
    loaded = set(done.stderr.decode().splitlines()[-1].split())
    assert (done.returncode, "typer" in loaded) == (0, True)
    assert loaded & set(unwanted.split()) == set()


def test_version():
    assert called("--version") == (0, f"gnssdrv {gnssdrv.__version__}\n", "")


@pytest.mark.parametrize("name", NAMES)
def test_every_subcommand_is_in_the_help_and_has_its_own(name):
    assert re.search(rf"^  {name} +[A-Z]", called("-h")[1], re.M)
    code, out, _ = called(name, "-h")
    assert (code, out.startswith(f"Usage: gnssdrv {name} ")) == (0, True)


def test_the_docs_name_every_subcommand():
    page = (ROOT / "docs/command-line.md").read_text()
    root = typer.main.get_command(cli._app())
    paths = [
        f"{name} {inner}".strip()
        for name, command in root.commands.items()
        for inner in getattr(command, "commands", [""])
    ]
    assert len(paths) > len(NAMES)
    assert [path for path in paths if not re.search(rf"^\| .*`{path}[ `]", page, re.M)] == []


@pytest.mark.parametrize(
    "args",
    ["-v send sim://l89-r2 PAIR051", "send sim://l89-r2 -v PAIR051", "config -v show sim://l89-r2"],
)
def test_verbose_stands_on_either_side(args):
    assert "> PAIR051" in called(*args.split())[2]
    assert "> PAIR051" not in called(*args.replace("-v", "").split())[2]


@pytest.mark.parametrize(
    ("words", "offered"),
    [("gnssdrv res", "restart"), ("gnssdrv watch x --profile l26", "l26-p l26-t")],
)
def test_completion(words, offered):
    shell = {"COMP_WORDS": words, "COMP_CWORD": str(words.count(" "))}
    environment = {**os.environ, **shell, "_GNSSDRV_COMPLETE": "complete_bash"}
    assert subprocess.check_output(COMMAND, env=environment, text=True).split() == offered.split()
