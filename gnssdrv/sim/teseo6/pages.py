"""The simulated Teseo VI's firmware configuration.

It stores whatever is written, but acts only on the few addresses whose meaning the manual gives.
Field 0 is the whole line, and other fields are kept apart from it, unless the manual places them.
"""

import re
import struct
from collections.abc import Iterator
from dataclasses import replace

from gnssdrv.sim.core.module import Bodies, Line, RefusedError, Settings, SimulatedModule, handles

Address = tuple[int, int, int]
"""Page, line and field."""

SIGNALS, MULTI_FREQUENCY, USED_SIGNALS = (21, 4, 0), (21, 5, 0), (21, 6, 0)
SLOW_MODE = (17, 6, 3)
OSNMA_OPTIONS = (37, 10, 0)
_ALTITUDE_DECIMALS = (32, 0, 0)
_HIGH_MESSAGES = (32, 6, 0)
_WORD = 0xFFFF_FFFF

_MESSAGE_BITS = {
    0: ("PSTMPV", "PSTMEPE"),
    1: ("PSTMPVQ",),
    2: ("PSTMUTC",),
    4: ("PSTMANTENNASTATUS",),
    5: ("PSTMNAVM",),
    7: ("DTM",),
    8: ("PSTMEPHEM",),
    9: ("PSTMALMANAC",),
    10: ("PSTMIONOPARAMS",),
    12: ("PSTMBIASDATA", "PSTMPD"),
    13: ("GBS",),
    14: ("PSTMPVRAW",),
    15: ("PSTMSBASM",),
    18: ("PSTMRFI",),
    19: ("PSTMIFB",),
    20: ("PSTMIFBESTDATA",),
    21: ("PSTMSPOOF", "PSTMSPOOF_DIFF"),
    26: ("PSTMRSS",),
    28: ("PSTMDRSENMSG",),
    31: ("PSTMIFBRES",),
}
_PLACED = {(17, 0, 0): (0, 8), (32, 0, 0): (0, 8), (32, 0, 1): (8, 4)}
"""First bit and width."""
_MISSING = {(16, 0, 4), (16, 1, 4)}
_REAL = {(19, line) for line in range(4)}
_IN_THE_MANUAL = {
    *((1, 3), (16, 0), (17, 0), (17, 6), (21, 1), (21, 4), (21, 5), (21, 6)),
    *((32, 0), (32, 6), (35, 0), (37, 10), *_REAL),
}
"""The pages and lines that the manual explains, or writes in an example."""
_EXAMPLE_LINES = {
    (0, 0): (0xAEF5321A, 0xB0134AC0, 0x3F855AA0, 0xDEF0A534, 0x90000001),
    (1, 12): (0x0E801100, 0x0100000C, 0x0200000A, 0x0100000C),
    (2, 0): (0x3FC00000, 0x600, 0, _WORD),
    (2, 8): (0x6019F861, 0x0140000A, 0, 0xFFFFFFEF),
    (63, 0): (0x41464544, 0x20544C55, 0x43205746, 0x4746),
}
_HEX = re.compile(r"(0[xX])?[0-9a-fA-F]+")
_FLOAT = re.compile(r"-?\d+(\.\d+([eE][-+]?\d+)?|[eE][-+]\d+)")


def _word(settings: Settings, address: Address) -> int:
    word: int = settings.extra.get(address, 0)
    if address == _HIGH_MESSAGES:
        # These bits are a view of the sentences, so the two cannot disagree.
        for bit, kinds in _MESSAGE_BITS.items():
            word = word & ~(1 << bit) | any(map(settings.sentences.get, kinds)) << bit
    return word


def _set_word(settings: Settings, address: Address, word: int) -> None:
    if address == _HIGH_MESSAGES:
        changed = word ^ _word(settings, address)
        for bit, kinds in _MESSAGE_BITS.items():
            if changed >> bit & 1:
                settings.sentences.update(dict.fromkeys(kinds, word >> bit & 1))
    settings.extra[address] = word


def _locate(address: Address) -> tuple[Address, int, int]:
    """The stored word that holds a field, the field's first bit in it, and its largest value."""
    if address in _MISSING:
        raise RefusedError
    if address not in _PLACED:
        return address, 0, _WORD
    shift, width = _PLACED[address]
    return (*address[:2], 0), shift, (1 << width) - 1


def read_field(settings: Settings, address: Address) -> int:
    home, shift, largest = _locate(address)
    return _word(settings, home) >> shift & largest


def write_field(settings: Settings, address: Address, value: int) -> None:
    home, shift, largest = _locate(address)
    if value > largest:
        raise RefusedError
    _set_word(settings, home, _word(settings, home) & ~(largest << shift) | value << shift)


def _write_real(settings: Settings, page: int, line: int, value: float) -> None:
    for at, word in enumerate(struct.unpack("<II", struct.pack("<d", value)), line & ~1):
        settings.extra[page, at, 0] = word


def _real_text(settings: Settings, page: int, line: int) -> str:
    line &= ~1
    words = (_word(settings, (page, at, 0)) for at in (line, line + 1))
    return f"P{page:02},L{line:02},F00,{struct.unpack('<d', struct.pack('<II', *words))[0]:e}"


def _field_text(settings: Settings, address: Address) -> str:
    return "P{:02},L{:02},F{:02},{:08x}".format(*address, read_field(settings, address))


def _numbers(texts: list[str], *ranges: range) -> list[int]:
    numbers = [int(text) if text.strip().isdigit() else -1 for text in texts]
    if len(texts) > len(ranges) or any(n not in r for n, r in zip(numbers, ranges, strict=False)):
        raise RefusedError
    return numbers


class Pages(SimulatedModule):
    """The manual's current configuration is `staged`: it acts after a save and a reset."""

    def factory_settings(self) -> Settings:
        settings = super().factory_settings()
        for (page, first), words in _EXAMPLE_LINES.items():
            settings.extra |= {(page, at, 0): word for at, word in enumerate(words, first)}
        settings.extra |= {(1, 14, 1): 2, _ALTITUDE_DECIMALS: 2}
        _write_real(settings, 19, 2, 6.33e-7)
        return settings

    def on_boot(self) -> None:
        super().on_boot()
        decimals = min(read_field(self.settings, _ALTITUDE_DECIMALS), 6)
        form = f"0{4 + decimals}.{decimals}f" if decimals else ".0f"
        self.settings.style = replace(self.settings.style, altitude_format=form)

    def harm_in(self, settings: Settings) -> str | None:
        if self.faults.accept_harmful:
            factory = self.factory_settings().extra
            for key, word in settings.extra.items():
                unlisted = isinstance(key, tuple) and key[:2] not in _IN_THE_MANUAL
                if unlisted and word != factory.get(key, 0):
                    return f"page {key[0]}, line {key[1]} was changed, which the manual lacks"
        return super().harm_in(settings)

    @handles("PSTMGETPAR")
    def get_parameters(self, line: Line) -> Iterator[str]:
        ranges = (range(1, 4), range(64), range(16), range(32), range(1))
        block, *place = _numbers(line.fields or [""], *ranges)
        settings = (self.staged, self.factory_settings(), self.saved)[block - 1]
        if block == 3 and not settings.extra.get("stored"):
            raise RefusedError
        head = f"PSTMGETPAR,{block}"
        if len(place) < 2:
            for page in place or range(64):
                for first in (0, 8):
                    words = (_word(settings, (page, at, 0)) for at in range(first, first + 8))
                    yield f"{head},P{page:02},{first}," + ",".join(f"{w:08x}" for w in words)
            return
        page, at, *field = place
        if (page, at) in _REAL:
            yield f"{head},{_real_text(settings, page, at)}"
        elif field:
            yield f"{head},{_field_text(settings, (page, at, field[0]))}"
        else:
            yield f"{head},P{page:02},L{at:02},{_word(settings, (page, at, 0)):08x}"

    @handles("PSTMSETPAR")
    def set_field(self, line: Line) -> Bodies:
        if len(line.fields) < 4:
            raise RefusedError
        ranges = (range(1, 64), range(16), range(32), range(3))
        page, at, field, *mode = _numbers(line.fields[:-1], *ranges)
        text, address = line.fields[-1].strip(), (page, at, field)
        if (page, at) in _REAL:
            if not _FLOAT.fullmatch(text):
                return "PSTMSETPARERROR,EXPECTEDFLOATINGVALUE"
            _write_real(self.staged, page, at, float(text))
            return f"PSTMSETPAROK,{_real_text(self.staged, page, at)}"
        if not _HEX.fullmatch(text):
            return "PSTMSETPARERROR,EXPECTEDHEXAVALUE"
        old, value = read_field(self.staged, address), int(text, 16)
        write_field(self.staged, address, (value, old | value, old & ~value)[sum(mode)])
        return f"PSTMSETPAROK,{_field_text(self.staged, address)}"

    @handles("PSTMSETPARLINE")
    def set_line(self, line: Line) -> Bodies:
        if len(line.fields) != 3 or not _HEX.fullmatch(line.fields[2].strip()):
            raise RefusedError
        page, at = _numbers(line.fields[:2], range(1, 64), range(16))
        word = int(line.fields[2], 16)
        if (page, at) in _REAL or word > _WORD:
            raise RefusedError
        _set_word(self.staged, (page, at, 0), word)
        return f"PSTMSETPARLINEOK,P{page:02},L{at:02},{word:08x}"

    @handles("PSTMSAVEPAR")
    def save_pages(self, line: Line) -> Bodies:
        self.staged.extra["stored"] = True
        self.save(self.staged)
        return "PSTMSAVEPAROK"
