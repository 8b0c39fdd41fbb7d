"""What several test files share."""

import asyncio
import os
import shutil
from functools import reduce
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[2]


def _missing(reason):
    if os.environ.get("CI"):
        pytest.fail(reason)
    pytest.skip(reason)


def shared(*parts):
    """A path in the reference material beside the checkout. Absent, it skips; in CI it fails."""
    path = ROOT.parent.joinpath("shared", *parts)
    if not path.exists():
        _missing(f"needs ../shared/{'/'.join(parts)}, which is not part of the project")
    return path


def program(name):
    """The path of an installed program. Absent, it skips; in CI it fails."""
    return shutil.which(name) or shutil.which(name, path="/usr/sbin") or _missing(f"needs {name}")


def line(body):
    """A wire line, made without the driver's own code."""
    return f"${body}*{reduce(lambda a, b: a ^ b, body.encode(), 0):02X}\r\n".encode()


def run_aside(work):
    """As `asyncio.run`, which would unset the loop that pytest-asyncio keeps, leaving it open."""
    with asyncio.Runner(loop_factory=asyncio.new_event_loop) as runner:
        return runner.run(work)
