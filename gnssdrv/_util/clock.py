"""The clock by which the age of a fix is measured."""

import time

_HAS_BOOTTIME = hasattr(time, "CLOCK_BOOTTIME")


def now() -> float:
    """Seconds by a clock that is never set, and that runs on while the host is suspended."""
    if _HAS_BOOTTIME:
        return time.clock_gettime(time.CLOCK_BOOTTIME)
    return time.monotonic()
