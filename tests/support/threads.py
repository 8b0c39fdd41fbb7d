"""A host that is short of threads."""

import contextlib
import threading
from unittest import mock


@contextlib.contextmanager
def no_threads():
    error = RuntimeError("can't start new thread")
    with mock.patch.object(threading.Thread, "start", side_effect=error):
        yield
