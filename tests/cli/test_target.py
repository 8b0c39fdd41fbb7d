import inspect
import math
from datetime import date

import pytest
import typer

import gnssdrv
from gnssdrv import cli
from gnssdrv.cli import _target
from gnssdrv.opening.options import Options
from tests.support import ROOT
from tests.support.cli import called

EVERY_OPTION = (
    "--profile l89 --baudrate auto --no-rtscts --no-dtr --no-rts --wait --reconnect "
    "--silence-timeout inf --allow-missing-checksum --earliest-date 2024-01-02 --record r.jsonl "
    "--overwrite"
)
FLAGS = {word for word in EVERY_OPTION.split() if word.startswith("--")}


def test_every_option_of_connect_is_passed_on(monkeypatch):
    given = {}

    def connect(target, **options):
        given.update(options)
        raise gnssdrv.LinkError("It was asked.")

    monkeypatch.setattr(_target, "open_module", connect)
    assert called("status", "/dev/gnss", *EVERY_OPTION.split())[0] == 3
    assert given == {
        "profile": "l89",
        "baudrate": "auto",
        "rtscts": False,
        "dtr": False,
        "rts": False,
        "wait": True,
        "reconnect": True,
        "silence_timeout": math.inf,
        "allow_missing_checksum": True,
        "earliest_date": date(2024, 1, 2),
        "record": "r.jsonl",
        "overwrite": True,
    }
    parameters = inspect.signature(gnssdrv.connect).parameters
    assert {name: field.default for name, field in Options.model_fields.items()} == {
        name: each.default for name, each in parameters.items() if name != "target"
    }
    assert {name for name in parameters if not name.startswith("on_")} == {"target", *given}


def test_every_subcommand_with_a_target_has_them_all():
    todo, lacking = [typer.main.get_command(cli._app())], {}
    for command in todo:
        todo += getattr(command, "commands", {}).values()
        flags = {flag for each in command.params for flag in each.opts + each.secondary_opts}
        if "target" in flags:
            lacking[command.name] = FLAGS - flags
    assert {name: flags for name, flags in lacking.items() if flags} == {"record": {"--record"}}


def test_the_docs_name_them_all():
    page = (ROOT / "docs/reference/subcommands.md").read_text()
    assert {flag for flag in FLAGS if f"`{flag}" not in page} == set()


@pytest.mark.parametrize(
    "option",
    ["--baudrate=0", "--baudrate=fast", "--silence-timeout=nan", "--earliest-date=2024-02-30"],
)
def test_a_bad_value_names_its_option(option):
    code, _, err = called("status", "sim://l89", option)
    assert (code, option.partition("=")[0] in err) == (2, True)
