"""What a session might leave behind."""

import asyncio
import contextlib
import os
import threading


def resources():
    return {
        "tasks": len(asyncio.all_tasks()),
        "threads": threading.active_count(),
        "descriptors": len(os.listdir("/dev/fd")),
    }


@contextlib.contextmanager
def nothing_left():
    before = resources()
    yield
    assert resources() == before
