"""No message may advise what only a Python program can do, since the command line shows them."""

import ast
import inspect
import re

import pytest

import gnssdrv
from gnssdrv.sim import Simulator
from tests.support import ROOT
from tests.support.cli import called
from tests.support.virtual import virtual_time

OPTIONS = [name for name in inspect.signature(gnssdrv.connect).parameters if name[:3] != "on_"]
METHODS = "|".join(name for name in [*dir(gnssdrv.Receiver), "connect"] if name[0] != "_")


def python_only(message):
    """The remedies in it that lack their counterpart on the command line."""
    if re.match(
        r"\w+ is (\{\}|None)|\{\} is not (text|a command)", message
    ):  # This is about a bad argument of a call.
        return []
    found = [
        name
        for name in OPTIONS
        if re.search(rf"(?<![?&\w]){name}" + ("" if "_" in name else "="), message)
        and not re.search(
            rf"--(no-)?{name.replace('_', '-')}\b|--force|`gnssdrv |\[receiver", message
        )
    ]
    if not re.search(r" --\w|`gnssdrv ", message):
        found += re.findall(rf"\b(?:{METHODS})\((?!\{{)|\b\w+=(?:True|False|None)\b", message)
    return found


def messages(node):
    """The sentences among the strings of a syntax tree, docstrings aside."""
    if isinstance(node, ast.Expr) and isinstance(node.value, ast.Constant):
        return
    if isinstance(node, ast.JoinedStr | ast.Constant):
        parts = getattr(node, "values", [node])
        text = "".join(str(p.value) if isinstance(p, ast.Constant) else "{}" for p in parts)
        if text.count(" ") >= 2:
            yield text
        return
    for child in ast.iter_child_nodes(node):
        yield from messages(child)


@pytest.mark.parametrize(
    ("bad", "good"),
    [
        ("Please connect with rtscts=False.", "Use rtscts=False or --no-rtscts."),
        ("If quiet, raise silence_timeout.", "Raise silence_timeout or --silence-timeout."),
        ("No {x}; send_raw() sends it.", "Use send_raw() or `gnssdrv send --raw`."),
        ("Try baudrate='auto' or --profile.", "Try baudrate='auto' or --baudrate auto."),
    ],
)
def test_the_check_itself(bad, good):
    found = [python_only(*messages(ast.parse(f'raise E(f"{text}")'))) for text in (bad, good)]
    assert list(map(bool, found)) == [True, False]


def test_no_message_advises_only_python():
    package = ROOT / "gnssdrv"
    offending = [
        f"{path.relative_to(package)}: {message}"
        for path in package.rglob("*.py")
        if path.parent.name != "testing" and path.name != "connect.py"  # Their users write Python.
        for message in messages(ast.parse(path.read_text()))
        if python_only(message)
    ]
    assert not offending, "\n".join(offending)


@pytest.mark.parametrize(
    ("subcommand", "arguments"),
    [
        ("send", "PSTMCOLD"),
        ("send", "PSTMSAVEPAR"),
        ("send", "--raw PSTMNEW"),
        ("restart", "hot"),
        ("restart", "reboot"),
        ("restart", "factory"),
        ("probe", ""),
        ("status", ""),
        ("assist save", "orbits.txt"),
    ],
)
def test_noise_suggests_the_search_for_the_rate(subcommand, arguments, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    words = [*arguments.split(), "--profile=l89", "--baudrate=9600"]
    code, _, err = called(*subcommand.split(), Simulator("l89", baudrate=115200), *words)
    assert (code, err.count("--baudrate auto")) == (1, 1)


@pytest.mark.parametrize(("job", "argument"), [("standby", 5), ("time_to_first_fix", "hot")])
@virtual_time
async def test_a_job_that_hears_only_noise_suggests_it_too(job, argument):
    async with gnssdrv.connect(Simulator("l89", baudrate=115200), baudrate=9600) as gnss:
        with pytest.raises(TimeoutError, match='baudrate="auto"'):
            await getattr(gnss, job)(argument)
