"""Reads a Teseo III's settings from its numbered parameters.

The modules' manuals give the port number and the message list. The numbers for the constellations,
the baud rate and the fix interval come from ST's table for the same chip, and no module has
confirmed them. So they are never written, and a value that makes no sense counts as unreadable.
"""

from collections.abc import Collection
from dataclasses import dataclass
from typing import cast

from gnssdrv import pstm
from gnssdrv.procedures.config.draft import Check
from gnssdrv.procedures.config.reader import Reader
from gnssdrv.protocol.codecs import Flags
from gnssdrv.protocol.enums import Constellation

NMEA_PORT, CPU_CLOCK = 1101, 1130
SHORTEST_INTERVAL_MS = 100
_LONGEST_LIKELY_MS = 60_000
_BAUDRATE, _FIX_PERIOD, _LIST_LOW, _LIST_HIGH = 1102, 1303, 1201, 1228
_BAUDRATES = dict(enumerate((9600, 14400, 19200, 38400, 57600, 115200, 230400, 460800, 921600), 5))
_TRACKED_AND_USED = {
    1200: {"gps": (16, 22), "glonass": (17, 21), "qzss": (18, 23)},
    1227: {"galileo": (6, 7), "beidou": (8, 9)},
}
_FACTORY_HIGH_WORD = 0x7EC22000


@dataclass(frozen=True)
class MessageList:
    """List 0. A word that could not be read has the factory's reserved bits."""

    codec: Flags
    mask: int
    whole: bool

    @property
    def bits(self) -> dict[str, int]:
        return {member.upper(): 1 << bit for bit, member in self.codec.bits.items()}

    @property
    def sentences(self) -> frozenset[str] | None:
        on = frozenset(name for name, bit in self.bits.items() if self.mask & bit)
        return on if self.whole else None

    def mask_for(self, names: Collection[str]) -> int:
        """The mask of a list of `names`, with this one's reserved bits."""
        bits = self.bits
        return self.mask & ~sum(bits.values()) | sum(bits[name] for name in names)

    def command(self, list_id: int, names: Collection[str]) -> pstm.ConfigureMessageList:
        messages = self.codec.unpack(self.mask_for(names)) or frozenset()
        return pstm.ConfigureMessageList(list_id=list_id, messages=messages)


async def read_word(reader: Reader, id: int) -> int | None:
    reply = await reader.ask(pstm.GetParameter(id=id))
    return reply.value if reply and reply.value is not None and reply.value < 1 << 32 else None


async def read_list(reader: Reader) -> MessageList:
    form = reader.profile.dialect.commands[pstm.ConfigureMessageList]
    low, high = [await read_word(reader, id) for id in (_LIST_LOW, _LIST_HIGH)]
    mask = (_FACTORY_HIGH_WORD if high is None else high) << 32 | (low or 0)
    return MessageList(cast(Flags, form.layout.codecs["messages"]), mask, None not in (low, high))


async def read_baudrate(reader: Reader) -> int | None:
    rate = _BAUDRATES.get(await read_word(reader, _BAUDRATE) or 0)
    return rate if rate in reader.profile.baudrates else None


async def guard_baudrate(reader: Reader, old: int | None, new: int) -> Check | None:
    """A check that a new rate was heard correctly, if the parameter shows the old one."""

    async def guard() -> bool | None:
        code = await read_word(reader, _BAUDRATE)
        return None if code is None else _BAUDRATES.get(code) in (old, new)

    return guard if old and await read_baudrate(reader) == old else None


async def read_interval(reader: Reader) -> int | None:
    reply = await reader.ask(pstm.GetParameter(id=_FIX_PERIOD))
    try:
        interval_ms = round(1000 * float((reply and reply.text) or ""))
    except (ValueError, OverflowError):
        return None
    return interval_ms if SHORTEST_INTERVAL_MS <= interval_ms <= _LONGEST_LIKELY_MS else None


async def read_constellations(reader: Reader) -> pstm.ConfigureConstellations | None:
    """The command that would set what the module has."""
    if reader.profile.supports(use_only(["navic"])):  # No parameter is known to hold NavIC.
        return None
    uses = {}
    for id, systems in _TRACKED_AND_USED.items():
        if (word := await read_word(reader, id)) is None:
            return None
        for name, (tracked, used) in systems.items():
            # A real module has shown the bit for "used" alone, which cannot mean that it is on.
            if word >> tracked & 1:
                uses[name] = pstm.ConstellationUse("used" if word >> used & 1 else "tracked")
    command = pstm.ConfigureConstellations(**uses)
    return command if reader.profile.supports(command) else None


def use_only(systems: Collection[str]) -> pstm.ConfigureConstellations:
    uses = dict.fromkeys(map(str, systems), pstm.ConstellationUse.USED)
    return pstm.ConfigureConstellations(**uses)


def used_in(command: pstm.ConfigureConstellations) -> frozenset[Constellation]:
    return frozenset(Constellation(name) for name, use in command if use == "used")
