"""The reference page of the Python interface. `test_commands.py` checks that it is current."""

import re
from importlib import import_module

import pytest

from tools.reference.python import Page

PACKAGES = ("", ".custom", ".outputs", ".sim", ".testing")


@pytest.fixture(scope="module")
def page():
    return "\n\n".join(Page().blocks())


def section(page, title):
    return page.partition(f"# {title}\n")[2].partition("\n#")[0]


def test_every_public_name_has_a_section_and_every_link_leads_to_one(page):
    titles = re.findall(r"(?m)^### (.+)$", page)
    for package in (import_module(f"gnssdrv{suffix}") for suffix in PACKAGES):
        assert {f"{package.__name__}.{name}" for name in package.__all__} <= set(titles)
    anchors = {title.replace(".", "").lower() for title in titles}
    assert set(re.findall(r"\]\(#(.+?)\)", page)) <= anchors


@pytest.mark.parametrize(
    ("title", "fact"),
    [
        ("Receiver.wait_for_fix", "await wait_for_fix(*, timeout: float | None = 120) -> Fix"),
        ("Receiver.execute", "await execute(command: str, *"),
        ("gnssdrv.connect", "async with connect(\n    target: str | os.PathLike[str] |"),
        ("gnssdrv.connect", "| `overwrite` | Let"),
        ("gnssdrv.LinkState", '| `RECONNECTING` | `"reconnecting"` |'),
        ("gnssdrv.Stats", "| `bad_checksums` | `int` | `0` |"),
        ("gnssdrv.Fix", "| `time` | `datetime \\| None` | `None` | UTC"),
        ("gnssdrv.sim.Simulator", "    speed: float = 1,"),
        ("Quality", '| `RTK_FIXED` | `"rtk_fixed"` |'),
        ("Pps", "| `width_ms` |"),
        ("gnssdrv.NtripClient", '| `state` | `Literal["connecting", '),
        ("gnssdrv.sim.Simulator", "| `profile` | `Profile` |"),
    ],
)
def test_it_has_signatures_defaults_fields_and_members(page, title, fact):
    assert fact in section(page, title)


def test_it_names_nothing_that_a_reader_cannot_look_up(page):
    code = "\n".join(re.findall(r"(?s)```text\n(.*?)```", page))
    assert re.findall(r"= (?:\w+\.)?_?[A-Z]{2}[A-Z_]+\b|[ \[]_[A-Za-z]\w*", code) == []
    assert "entries" not in section(page, "gnssdrv.Profile")
    assert "Output(" not in section(page, "gnssdrv.outputs.Output")


def test_every_public_class_and_function_has_a_docstring():
    page = Page()
    list(page.blocks())
    assert page.undocumented == []
