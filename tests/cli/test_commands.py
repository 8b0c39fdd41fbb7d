"""`gnssdrv commands`, and the reference pages."""

import json
import re
import subprocess
import sys

import pytest

from gnssdrv import profiles
from gnssdrv.cli._describe import describe_command
from tests.support import ROOT
from tools.reference import pages as reference


def commands(*arguments):
    command = [sys.executable, "-m", "gnssdrv", "commands", *arguments]
    return subprocess.run(command, cwd=ROOT, capture_output=True, text=True)


def test_it_lists_fields_ranges_limits_reply_and_effect():
    done = commands("l89-r2")
    assert (done.returncode, done.stderr) == (0, "")
    (block,) = (text for text in done.stdout.split("\n\n") if text.startswith("PAIR050"))
    for fact in (
        "pair.SetFixRate",
        "interval_ms (int; 100 to 1000)",
        "A05S",
        "PAIR001,050",
        "at once",
    ):
        assert fact in " ".join(block.split())
    assert "PSTM" not in done.stdout


def test_a_word_narrows_the_list_and_json_has_an_object_a_line():
    found = [json.loads(line) for line in commands("l89-r2", "BAUD", "--json").stdout.splitlines()]
    assert [each["synopsis"] for each in found] == ["PAIR864,0,0,<baudrate>", "PAIR865,0,0"]
    assert found[0]["fields"][0]["allowed"].startswith("4800, 9600")


@pytest.mark.parametrize(
    ("arguments", "code", "said"),
    [
        (["l89r2"], 2, "Did you mean l89-r2?"),
        (["l89-r2", "odometer"], 2, "No l89-r2 command mentions 'odometer'"),
        (["nmea"], 0, "has no commands"),
    ],
)
def test_an_empty_list_is_explained(arguments, code, said):
    done = commands(*arguments)
    assert (done.returncode, done.stdout) == (code, "")
    assert said in done.stderr
    assert "Traceback" not in done.stderr


def test_a_module_shows_its_own_fields_only():
    def cold_start(module):
        forms = profiles.get(module).dialect.commands.values()
        return next(describe_command(form) for form in forms if form.address == "PSTMCOLD")

    assert cold_start("l89").fields == ()
    assert [field.optional for field in cold_start("skg121").fields] == [True]


@pytest.fixture(scope="module")
def pages():
    return reference.pages()


def test_the_reference_pages_are_current(pages):
    have = reference.written(ROOT / "docs" / "reference")
    stale = sorted(name for name in {*have, *pages} if have.get(name) != pages.get(name))
    assert not stale, f"Run `make docs`: docs/reference is stale in {', '.join(stale)}"


def test_every_link_of_the_matrix_leads_to_a_section(pages):
    links = re.findall(r"\[\w+\.(\w+)\]\((.+?)#(\w+)\)", pages["README.md"])
    assert len(links) > 200
    for name, page, anchor in links:
        assert anchor == name.lower()
        assert f"\n## {name}\n" in pages[page]


def test_differences_between_modules_are_shown(pages):
    (page,) = (text for name, text in pages.items() if "pstm" in name and "## ColdStart" in text)
    assert "**l26-p, l26-t, l89:** no such field" in page


def test_writing_removes_old_generated_pages_and_no_others(tmp_path):
    (tmp_path / "old.md").write_text(reference.MARK)
    (tmp_path / "own.md").write_text("# By hand")
    reference.write(tmp_path)
    assert not (tmp_path / "old.md").exists()
    assert (tmp_path / "own.md").read_text() == "# By hand"
    assert (tmp_path / "README.md").exists()
