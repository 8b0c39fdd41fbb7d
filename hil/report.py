"""Writes report.md for each module when the run ends."""

import platform
import re
import zlib
from contextlib import suppress
from importlib import metadata

from gnssdrv import profiles
from hil.forms import NONE_OF_THESE, findings
from hil.sides import OPEN_QUESTIONS

MAX_CELL = 400


def slug(name):
    """A folder's name. The number tells apart names that differ only in punctuation."""
    words = "-".join(re.findall(r"[A-Za-z0-9]+", name))[-40:].strip("-")
    return name if words == name else f"{words}-{zlib.crc32(name.encode()) & 0xFFFF:04x}"


class Reporter:
    """A plugin. Under pytest-xdist it is on the controller, which all results reach."""

    def __init__(self, folder):
        self._folder = folder
        self._devices = {}
        self._answers = {}
        self._written = []

    def pytest_runtest_logreport(self, report):
        facts = dict(report.user_properties)
        if "gnss_device" not in facts:
            return
        known, tests = self._devices.setdefault(facts["gnss_device"], ({}, {}))
        known |= facts
        answers = self._answers.setdefault(facts["gnss_device"], {})
        answers |= {each: None for each in report.user_properties if each[0] in OPEN_QUESTIONS}
        outcome, why, _ = tests.get(report.nodeid, ("interrupted", "", []))
        if report.failed:
            crash = getattr(report.longrepr, "reprcrash", None)
            outcome, why = "FAILED", f"{why} {crash.message if crash else report.longrepr}"
        elif report.skipped:
            outcome, why = "skipped", report.longrepr[2].removeprefix("Skipped: ")
        elif report.when == "call":
            outcome = "passed"
        notes = [value for name, value in report.user_properties if name == "hil_note"]
        tests[report.nodeid] = outcome, why.strip(), notes

    def pytest_sessionfinish(self):
        for name, (facts, tests) in self._devices.items():
            folder = self._folder / slug(name)
            folder.mkdir(exist_ok=True)
            lines = [*heading(facts), *results(name, tests), *sides(self._answers[name])]
            lines += forms(facts, folder)
            (folder / "report.md").write_text("\n".join(lines) + "\n", encoding="utf-8")
            self._written.append(folder / "report.md")
        if not self._written:
            with suppress(OSError):
                self._folder.rmdir()

    def pytest_terminal_summary(self, terminalreporter):
        for path in self._written:
            terminalreporter.write_line(f"Report: {path}")


def heading(facts):
    version = "not installed"
    with suppress(metadata.PackageNotFoundError):
        version = metadata.version("gnssdrv")
    target = facts["gnss_target"]
    return [
        f"# {facts.get('gnss_module', 'A module that could not be opened')}",
        "",
        f"- Profile: {cell(facts.get('gnss_profile', 'unknown'))}",
        f"- Firmware: {cell(facts.get('gnss_firmware', 'unknown'))}",
        f"- Target: {cell(target)}{', a simulator' * target.startswith('sim://')}",
        f"- Host: gnssdrv {version}, Python {platform.python_version()}, {platform.platform()}",
    ]


def results(device, tests):
    yield from ("", "## Tests", "", "Those for commands that the module lacks are left out.", "")
    yield from (row("Test", "Outcome", "Details"), "|---|---|---|")
    for nodeid, (outcome, why, notes) in tests.items():
        if not (outcome == "skipped" and re.match(r"\S+ lacks ", why)):
            name, _, case = nodeid.partition("::test_")[2].partition("[")
            case = case.rpartition("]")[0].replace(device, "", 1).strip("-")
            yield row(f"{name} {case}".strip(), outcome, "; ".join(filter(None, (*notes, why))))


def sides(answers):
    yield from ("", "## What the manuals leave open", "", "The driver works with either side.", "")
    yield from (row("Question", "This module"), "|---|---|")
    for question in OPEN_QUESTIONS:
        found = [text for asked, text in answers if asked == question]
        yield row(question, "; ".join(found) or "not tested")


def forms(facts, folder):
    if facts.get("gnss_profile") not in profiles.all_names():  # none, or given by import path
        return
    yield from ("", "## Reply forms", "", "The driver accepts every form listed here.")
    recordings = sorted(folder.glob("recordings/*.jsonl"))
    for finding in findings(profiles.get(facts["gnss_profile"]), recordings):
        yield from ("", f"### {finding.question.title}", "")
        if not finding.asked:
            yield from ("The command was not sent in this run.", "")
        yield from (row("Form", "Seen", "Example", "Recording"), "|---|---|---|---|")
        for form in (*finding.question.forms, *{NONE_OF_THESE}.intersection(finding.counts)):
            recording, lines = finding.examples.get(form, ("", []))
            yield row(form, finding.counts[form] or "never seen", " then ".join(lines), recording)


def row(*cells):
    return f"| {' | '.join(map(cell, cells))} |"


def cell(value):
    """What a device sent stays text, in a terminal and in Markdown."""
    text = str(value).replace("\n", " ")[:MAX_CELL].encode("unicode_escape").decode()
    text = text.replace("|", r"\|").replace("`", r"\x60")
    return f"`{text}`" if re.search(r"[$*<\[&]", text) else text
