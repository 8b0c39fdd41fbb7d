"""Benchmarks. Each module has `run()`, which yields `Result`s; `make bench` prints them all."""

from dataclasses import dataclass

from tests.support import ROOT

CAPTURES = ROOT.parent / "shared" / "captures"


@dataclass
class Result:
    measure: str
    figure: str
    target: str = ""
    met: bool | None = None
    """`None` for a comparison that has no target."""


def capture(name):
    """The sentences of a real log, without its header."""
    lines = (CAPTURES / f"{name}.log").read_bytes().splitlines()
    return b"".join(b"$" + each.lstrip(b"$") + b"\r\n" for each in lines if each.startswith(b"$"))
