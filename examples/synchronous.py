"""A program without asyncio. The driver runs on a thread, behind anyio's blocking portal."""

import sys

from anyio.from_thread import start_blocking_portal

import gnssdrv

target = sys.argv[1] if len(sys.argv) > 1 else "sim://l89-r2?speed=10"

with (
    start_blocking_portal() as portal,
    portal.wrap_async_context_manager(gnssdrv.connect(target)) as gnss,
):
    # Every call goes through the portal. For keyword arguments, use functools.partial.
    print("Firmware", portal.call(gnss.version))
    portal.call(gnss.wait_for_fix)
    with portal.wrap_async_context_manager(portal.call(gnss.fixes)) as fixes:
        for _ in range(3):
            fix = portal.call(anext, fixes)
            print(fix.time, fix.latitude, fix.longitude)
