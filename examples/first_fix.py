"""Wait for a position and print it: python first_fix.py [TARGET]"""

import asyncio
import sys

import gnssdrv


async def main(target="sim://l89-r2"):
    async with gnssdrv.connect(target) as gnss:  # module and baud rate are detected
        print("Module:", gnss.profile.title)
        fix = await gnss.wait_for_fix(timeout=120)
    print("Time:", fix.time)
    print(f"Position: {fix.latitude:.6f} {fix.longitude:.6f}")
    print("Satellites used:", fix.satellites_used)


if __name__ == "__main__":
    try:
        asyncio.run(main(*sys.argv[1:]))
    except gnssdrv.GnssError as error:
        sys.exit(str(error))
