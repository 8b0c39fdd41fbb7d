"""Commands on an L89 R2.0, and how they fail: python commands_and_errors.py [TARGET]"""

import asyncio
import sys

import gnssdrv
from gnssdrv import pair, pstm
from gnssdrv.sim import Simulator


async def commands(gnss):
    before = await gnss.execute(pair.GetElevationMask())
    try:
        await gnss.execute(pair.SetElevationMask(elevation_deg=15))
        now = await gnss.execute("PAIR073")  # the same query as text, with the same typed reply
        print(f"Elevation mask: {before.elevation_deg} -> {now.elevation_deg}")
    finally:
        await gnss.execute(pair.SetElevationMask(elevation_deg=before.elevation_deg))


async def mistakes(gnss):
    """Neither of these reaches the module."""
    try:
        await gnss.execute(pair.SetElevationMask(elevation_deg=100))
    except gnssdrv.InvalidCommandError as error:
        print("Invalid:", error)
    try:
        await gnss.execute(pstm.ToggleSbas())
    except gnssdrv.UnsupportedCommandError as error:
        print("Unsupported:", error)


async def faults(gnss, simulator):
    simulator.refuse(pair.GetFixRate)
    try:
        await gnss.execute(pair.GetFixRate())
    except gnssdrv.CommandRejectedError as error:
        print(f"Rejected: {error.reason} ({error.reply})")

    simulator.ignore(pair.GetFixRate, times=None)
    try:
        await gnss.execute(pair.GetFixRate(), timeout=0.5)
    except gnssdrv.CommandTimeoutError as error:
        print("Timed out:", error)

    simulator.unplug()
    try:
        await gnss.version()
    except gnssdrv.LinkError as error:
        print("Link lost:", error)


async def main(target=None):
    simulator = Simulator("l89-r2")
    async with gnssdrv.connect(target or simulator, profile="l89-r2") as gnss:
        await commands(gnss)
        await mistakes(gnss)
        if not target:  # a real module does not fail on demand
            await faults(gnss, simulator)


if __name__ == "__main__":
    try:
        asyncio.run(main(*sys.argv[1:]))
    except gnssdrv.GnssError as error:  # the base of them all
        sys.exit(str(error))
