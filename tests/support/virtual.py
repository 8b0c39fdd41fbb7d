"""An event loop whose clock jumps to the next timer, so that tests of timing take no time."""

import asyncio
import functools
import selectors
import threading


class _Selector(selectors.DefaultSelector):
    now = 0.0

    def select(self, timeout=None):
        # Time stands still while one of the driver's threads works.
        working = any(thread.name.startswith("gnssdrv") for thread in threading.enumerate())
        ready = super().select(0.01 if working and timeout != 0 else 0)
        if not (ready or working):
            assert timeout is not None, "every task waits, and no timer is left to wake one"
            self.now += timeout
        return ready


class _Loop(asyncio.SelectorEventLoop):
    def __init__(self):
        super().__init__(_Selector())

    def time(self):
        return self._selector.now


def virtual_time(test):
    """Run an async test on that loop. An error that reaches the loop's handler fails it."""

    @functools.wraps(test)
    def run(*args, **kwargs):
        faults = []
        with asyncio.Runner(loop_factory=_Loop) as runner:
            runner.get_loop().set_exception_handler(lambda _, context: faults.append(context))
            runner.run(test(*args, **kwargs))
        assert not faults

    return run


def now():
    return asyncio.get_running_loop().time()
