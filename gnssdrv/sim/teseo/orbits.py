"""A Teseo's store of ephemeris and almanac."""

import struct
from collections.abc import Iterator
from datetime import datetime, timedelta
from typing import Any

from gnssdrv import pstm
from gnssdrv.sim.core.engine import GPS_EPOCH, Fact
from gnssdrv.sim.core.module import SimulatedModule, Solution, handles

# What it learns from the sky are the manuals' examples, not the orbits of the satellites in view.
# Only their dates follow its clock, since a host would not load rows from 2009.
_FROM_SKY: dict[Fact, dict[int, str]] = {
    "ephemeris": {
        1: "0f06bc34bc345f5f5f84f400dea4ff00f9f63c239f0a35f81400fbff33420000"
        "ee632f27698ef001afa50da16cfcfa22e0b65a3e7a3cee27d700f7ffc616fe03",
        2: "0f06bc34bc344f4f4f78110019a5ff00b004fa1d1e0e3f04c8ffcaff19370000"
        "33515726556ba9048eae0da1b6c346bd8f985c93ade10c76db001d00f8c7c503",
        4: "0f06bb34bb344b4b4b98050038a4ff000005351e110eea041b00b8ffd0370000"
        "20b84e26b5138b0425580ca16b211030e68b1a949cac9615f30066ffea92f603",
        9: "0f06bc34bc341818189c0a0069aaff005f06eb249a09ca0477ff6c00f72e0000"
        "5131d827592b950a91010da1c7af88538e7ca1122fb9be3df4001300c4a0c203",
    },
    "almanac": {
        1: "011a06903f1f9f0d58fd0800d90ca1418713060099ee260034024200b4ffff00",
        2: "021a0690944b78fe37fd0800770da141ef0c5b0060487700989bd800d8088000",
        3: "031a06904f68a2f540fd0800f60ca141922a2c003cae27009496cf00020a8000",
        4: "041a0690a94aeffd36fd0800390ca141afc95b00de7a1700dfc74e004ddebf00",
        5: "051a0690940eee0b5efd0800900ca141582b8600d3000b0060641200e40f8000",
    },
}
_ENOUGH_FOR_A_FIX = 4


def _dated(fact: Fact, digits: str, now: datetime) -> str:
    """A row with its week and its reference times set to the start of the present hour."""
    week, rest = divmod(now - GPS_EPOCH, timedelta(weeks=1))
    seconds = rest // timedelta(hours=1) * 3600
    row = bytearray.fromhex(digits)
    if fact == "ephemeris":
        struct.pack_into("<3H", row, 0, week % 65536, seconds // 16, seconds // 16)
    else:
        struct.pack_into("<HB", row, 1, week % 65536, seconds // 4096)
    return row.hex()


class Orbits(SimulatedModule):
    """The store is non-volatile: a reset keeps it."""

    def __init__(self, *arguments: Any, **options: Any) -> None:
        self._learnt = set(_FROM_SKY)
        self._loaded: dict[Fact, dict[int, str]] = {fact: {} for fact in _FROM_SKY}
        super().__init__(*arguments, **options)

    def forget(self, *facts: Fact) -> None:
        """Use this in place of `engine.forget`, which would leave the rows."""
        self.engine.forget(*facts)
        for fact in _FROM_SKY.keys() & facts:
            self._learnt.discard(fact)
            self._loaded[fact].clear()

    def on_fix(self, fix: Solution) -> None:
        super().on_fix(fix)
        if fix.valid:
            self._learnt.update(filter(self.engine.knows, _FROM_SKY))

    @handles(pstm.ClearEphemeris, pstm.ClearAlmanac)
    def clear_orbits(self, command: pstm.ClearEphemeris | pstm.ClearAlmanac) -> None:
        self.forget("ephemeris" if isinstance(command, pstm.ClearEphemeris) else "almanac")

    @handles(pstm.LoadEphemeris, pstm.LoadAlmanac)
    def load_orbit(self, command: pstm.LoadEphemeris | pstm.LoadAlmanac) -> None:
        fact: Fact = "ephemeris" if isinstance(command, pstm.LoadEphemeris) else "almanac"
        self._loaded[fact][command.satellite_id] = command.data.hex()
        if len(self._loaded[fact]) >= _ENOUGH_FOR_A_FIX:
            self.engine.assist(fact)

    @handles(pstm.DumpEphemeris)
    def dump_ephemeris(self, command: pstm.DumpEphemeris) -> Iterator[str]:
        return self._rows("PSTMEPHEM", "ephemeris")

    @handles(pstm.DumpAlmanac)
    def dump_almanac(self, command: pstm.DumpAlmanac) -> Iterator[str]:
        return self._rows("PSTMALMANAC", "almanac")

    def _rows(self, address: str, fact: Fact) -> Iterator[str]:
        learnt = _FROM_SKY[fact] if fact in self._learnt and self.engine.knows(fact) else {}
        learnt = {number: _dated(fact, row, self.engine.utc) for number, row in learnt.items()}
        for satellite, digits in sorted((learnt | self._loaded[fact]).items()):
            yield f"{address},{satellite},{len(digits) // 2},{digits}"
