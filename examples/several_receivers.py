"""Three epochs from each of several modules at once: python several_receivers.py [TARGET...]"""

import asyncio
import sys

import gnssdrv

SIMULATORS = ["sim://l26-t?speed=3", "sim://l89-r2?speed=3", "sim://teseo-vi?speed=3"]


async def follow(target):
    """Whether it worked. An error stays here, so that one module cannot stop the others."""
    try:
        async with (
            gnssdrv.connect(target) as gnss,
            gnss.fixes() as fixes,
            asyncio.timeout(30),
        ):
            for _ in range(3):
                fix = await anext(fixes)
                where = f"{fix.latitude:.6f} {fix.longitude:.6f}" if fix.valid else "no fix"
                print(target, gnss.profile.name, fix.time, where)
    except (gnssdrv.GnssError, TimeoutError, StopAsyncIteration) as error:
        print(f"{target}: {str(error) or 'Too few epochs came.'}", file=sys.stderr)
        return False
    return True


async def main(targets):
    return all(await asyncio.gather(*map(follow, targets)))


if __name__ == "__main__":
    sys.exit(0 if asyncio.run(main(sys.argv[1:] or SIMULATORS)) else 1)
