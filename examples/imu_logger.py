"""Log an L26-P's IMU and raw measurements: python imu_logger.py [TARGET [SECONDS]] > log.jsonl"""

import asyncio
import sys
from collections import Counter

import gnssdrv
from gnssdrv import pstm

# A new L26-P sends all of these. The last two are as printed: `gnss.observations()` converts them.
KINDS = (pstm.SensorAcceleration, pstm.SensorAngularRate, pstm.RawEpoch, pstm.RawMeasurement)


async def main(target="sim://l26-p", seconds=2):
    counts = Counter()
    async with (
        gnssdrv.connect(target, profile="l26-p", silence_timeout=5) as gnss,
        gnss.subscribe(*KINDS, maxsize=10_000) as messages,
    ):
        # Closing ends the loop once what is queued has been written.
        asyncio.get_running_loop().call_later(float(seconds), messages.close)
        async for message in messages:
            counts[type(message)] += 1
            # In a thread, so that a slow disk fills the queue and does not stall the link.
            await asyncio.to_thread(print, message.model_dump_json(exclude={"raw"}))
    for kind in KINDS:
        print(f"{kind.__name__}: {counts[kind]}", file=sys.stderr)
    print(f"Dropped: {messages.dropped}, damaged: {gnss.stats.bad_checksums}", file=sys.stderr)


if __name__ == "__main__":
    try:
        asyncio.run(main(*sys.argv[1:]))
    except gnssdrv.GnssError as error:
        sys.exit(str(error))
