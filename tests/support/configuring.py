"""What the tests of configuration share."""

import asyncio
from contextlib import asynccontextmanager

import gnssdrv
from gnssdrv.sim import Simulator
from tests.support.script import Scripted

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
    *("PAIR059", "PAIR063", "PAIR067", "PAIR073", "PAIR075", "PAIR401", "PAIR411", "PAIR865"),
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


class Scripted3:
    """A Teseo III as its manual and ST's parameter table describe it, without an echo.

    `replies` maps the start of a command to what answers it. A `PSTMCFG` command or a save is
    acknowledged, any other parameter is refused, and the rest gets no reply.
    """

    def __init__(self, **parameters):
        given = {name.removeprefix("p"): text for name, text in parameters.items()}
        values = {"1101": "0x01", "1201": "0x00180056", "1228": "0x7ec22000"} | given
        self.replies = {f"PSTMGETPAR,{id}": [f"PSTMSETPAR,{id},{v}"] for id, v in values.items()}

    def __call__(self, body):
        address = body.partition(",")[0]
        for start, reply in self.replies.items():
            if body.startswith(start):
                return reply
        if address == "PSTMGETPAR":
            return ["PSTMGETPARERROR"]
        return [f"{address}OK"] if address.startswith(("PSTMCFG", "PSTMSAVEPAR")) else []


class _SerialScript(Scripted):
    async def set_baudrate(self, baudrate):
        self.baudrate = baudrate


@asynccontextmanager
async def scripted(name, answer, *, sends=(), every_s=1.0, baudrate=115200, **options):
    """A receiver on a script, which also sends the sentences `sends` once in `every_s`."""

    async def talk():
        while True:
            await asyncio.sleep(every_s)
            link.say(*sends)

    link = _SerialScript(answer, baudrate=baudrate)
    talking = asyncio.create_task(talk())
    try:
        async with gnssdrv.connect(link, profile=name, **options) as gnss:
            yield link, gnss
    finally:
        talking.cancel()


def written(link):
    return [body for body in link.bodies if not is_query(body)]


def noted(result, *words):
    """Whether one note has all the words."""
    return any(all(word in note for word in words) for note in result.notes)
