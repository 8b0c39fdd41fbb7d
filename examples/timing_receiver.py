"""Shape the pulse, survey the antenna and hold it: python timing_receiver.py [TARGET [SAMPLES]]

The module keeps the pulse's settings and the held position until its next reset.
"""

import asyncio
import sys

import gnssdrv

PULSE = {"mode": "always", "width_ms": 100, "time_scale": "utc"}


def progress(done, total):
    if done % max(total // 10, 1) == 0:
        print(f"Surveyed {done} of {total}", file=sys.stderr)


async def main(target, samples=3600):
    async with gnssdrv.connect(target) as gnss:
        print(await gnss.configure({"pps": PULSE}))
        site = await gnss.survey_in(int(samples), progress=progress)
        # Keep this: after a reset, `hold_position(*site)` saves another survey.
        print(f"Site: {site.latitude:.6f} {site.longitude:.6f} {site.altitude_m:.1f}")
        health = await gnss.timing_health()
    print(f"Holding: {health.holding}, pulse valid: {health.pps_valid}, healthy: {health.ok}")


if __name__ == "__main__":
    try:
        asyncio.run(main(*sys.argv[1:] or ["sim://l26-p?speed=5", 5]))
    except gnssdrv.GnssError as error:
        sys.exit(str(error))
