"""What the tests of configuration share."""

from contextlib import asynccontextmanager

import gnssdrv
from gnssdrv.sim import Simulator

MODULES = ("l26-t", "l26-p", "l89", "l89-r2", "skg121", "teseo-vi")
EXAMPLE = {
    "constellations": ["gps", "galileo"],
    "fix_interval_ms": 200,
    "sentences": ["RMC", "GGA", "GSV"],
    "baudrate": 115200,
    "elevation_mask_deg": 10,
}
_QUERIES = (
    *("PSTMGETPAR", "PSTMGETSWVER", "PSTMPPS,1,", "PQTMVERNO", "PQTMCFGANTENNA,0", "PAIR051"),
    *("PAIR059", "PAIR063", "PAIR067", "PAIR073", "PAIR075", "PAIR411", "PAIR865"),
)


@asynccontextmanager
async def bench(name, *, reconnect=False, **options):
    sim = Simulator(name, **options)
    async with gnssdrv.connect(sim, reconnect=reconnect) as gnss:
        yield sim, gnss


def is_query(line):
    return line.startswith(_QUERIES)


def writes(sim):
    """The commands heard since the last call, but for queries."""
    lines = [line for line in sim.received if not is_query(line)]
    sim.received.clear()
    return lines


async def output(gnss):
    """The types of the sentences in two seconds, and the time between fixes in milliseconds."""
    types, times = set(), []
    async with gnss.subscribe() as messages:
        async for message in messages:
            types.add(message.type)
            if message.type == "GGA":
                t = message.time
                times.append(
                    ((t.hour * 60 + t.minute) * 60 + t.second) * 1000 + t.microsecond // 1000
                )
                if times[-1] - times[0] >= 2000:
                    return types, times[-1] - times[-2]
    raise AssertionError("the session ended")
