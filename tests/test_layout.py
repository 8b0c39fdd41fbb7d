"""The rules of docs/architecture.md that import-linter and ruff cannot hold."""

import ast
import re
from importlib import import_module

import gnssdrv
from gnssdrv.session.core import Session
from gnssdrv.session.for_jobs import JobSession
from tests.support import ROOT

SOURCES = sorted((ROOT / "gnssdrv").rglob("*.py"))


def imported_by(path):
    for node in ast.walk(ast.parse(path.read_text())):
        if isinstance(node, ast.ImportFrom):
            yield from (f"{node.module}.{each.name}" for each in node.names)
        elif isinstance(node, ast.Import):
            yield from (each.name for each in node.names)


def lines_with(pattern, paths):
    return [
        f"{path.relative_to(ROOT)}: {line.strip()}"
        for path in paths
        for line in path.read_text().splitlines()
        if re.search(pattern, line, re.I)
    ]


def test_a_name_with_an_underscore_is_imported_only_within_its_package():
    strays = []
    for path in SOURCES:
        here = ".".join(path.relative_to(ROOT).with_suffix("").parts)
        for name in imported_by(path):
            owner = re.match(r"(gnssdrv.*?\.)_[a-z]", name)
            if owner and not here.startswith(owner[1]):
                strays.append(f"{here} imports {name}")
    assert strays == []


def test_type_checkers_see_the_same_exports_as_programs():
    typed = {}
    for node in ast.walk(ast.parse((ROOT / "gnssdrv/__init__.py").read_text())):
        if isinstance(node, ast.ImportFrom):
            typed |= {each.asname: node.module for each in node.names if each.asname}
    assert typed.keys() - {"__version__"} == set(gnssdrv.__all__)
    for name, home in typed.items():
        assert getattr(gnssdrv, name) is getattr(import_module(home), name)


def test_only_the_session_touches_its_line_and_router():
    outside = [path for path in SOURCES if path.parent != ROOT / "gnssdrv/session"]
    assert lines_with(r"session\.(line|router)\b", outside) == []


def test_the_session_and_the_transports_know_no_listener():
    inside = [
        path for path in SOURCES if {"session", "transport"} & set(path.relative_to(ROOT).parts)
    ]
    assert inside
    assert lines_with(r"recorder|replay(?!://)|playback|gnssdrv\.(outputs|recording)", inside) == []


def test_the_session_stays_narrow_and_jobs_see_less():
    def public(kind):
        return {name for name in vars(kind) if not name.startswith("_")}

    assert public(JobSession) < public(Session) and len(public(Session)) <= 25
    jobs = [path for path in SOURCES if "procedures" in path.relative_to(ROOT).parts]
    assert [path for path in jobs if "gnssdrv.session.core.Session" in imported_by(path)] == []
