"""Teseo VI's radio front end: its registers, its gain control and the interference that it sees."""

import math
from typing import Annotated, Any

from gnssdrv.protocol.codecs import Bool, Codec, Float, Hex, Int, Unless, read_int
from gnssdrv.protocol.groups import Nested, Repeat
from gnssdrv.protocol.kinds import Query, RunTimeSetting
from gnssdrv.protocol.model import Message, Record
from gnssdrv.protocol.replies import Rows, Silent
from gnssdrv.pstm._bits import Numbered
from gnssdrv.pstm.signals import SIGNAL_MASK, Signal

_CANDIDATES = 12
_PATHS = 4
_COSINE_BITS = 19
_HZ_PER_RADIAN = 32 * 1_023_000 / math.pi


class FrontEndRegister(Record):
    """One register of the front end."""

    address: Annotated[int | None, Hex(), "The register"]
    value: Annotated[int | None, Hex(), "Its content"]


class FrontEndRegisters(Message):
    """Up to eight registers of the front end. A sentence with none ends a dump."""

    wire = "PSTMFEDUMP"

    registers: Annotated[
        tuple[FrontEndRegister, ...], Repeat(Nested(FrontEndRegister)), "By rising address"
    ]


class DumpFrontEnd(Query[tuple[FrontEndRegisters, ...]]):
    """Read the registers of the radio front end."""

    wire = "PSTMFEDUMP"
    reply = Rows(
        FrontEndRegisters,
        last=lambda _, rows: len(rows) > 1 and not rows[-1].registers,
        build=lambda _, rows: tuple(row for row in rows if row.registers),
        size=600,
    )

    front_end: Annotated[int | None, Int(0), "Which one; if left out, the internal one"] = None
    address: Annotated[int | None, Hex(0, 0xFF, form="{:02x}"), "One register alone"] = None


class SetJammerTest(RunTimeSetting):
    """Start or stop a search for interference from the board itself. Apply no signal meanwhile."""

    wire = "PSTMTRKJAMMER"
    reply = Silent()

    enabled: Annotated[bool, Bool(), "The test runs"]


class Interferer(Record):
    """A narrow-band signal that the module has found."""

    number: Annotated[int, "Its place among the module's candidates, 0 to 23"]
    power: Annotated[int, "Estimated DFT power, in the module's own unit"]
    frequency_hz: Annotated[float, "In the intermediate band, not on the air"]
    word: Annotated[int, "The 32 bits that both come from"]


class _Interferers(Codec):
    """A mask of the valid candidates, and then a packed word for each candidate."""

    width = 1 + _CANDIDATES

    def __init__(self) -> None:
        valid = Numbered(0).read

        def read(mask: str, *texts: str) -> tuple[Interferer, ...]:
            words = ((n, read_int(texts[n])) for n in valid(mask) or () if n < _CANDIDATES)
            return tuple(_unpack(n, word & 0xFFFF_FFFF) for n, word in words if word is not None)

        self.read = read


def _unpack(number: int, word: int) -> Interferer:
    quarter_power, cosine = divmod(word, 1 << _COSINE_BITS)
    one = 1 << _COSINE_BITS - 1
    cosine -= 2 * (cosine & one)  # two's complement
    frequency = _HZ_PER_RADIAN * math.acos(cosine / one)
    return Interferer(number=number, power=4 * quarter_power, frequency_hz=frequency, word=word)


_Numbers = tuple[int, ...] | None
_GAINS = {
    1: ("vga_1", "pre_vga_1", "vga_2", "pre_vga_2", "vga_3", "pre_vga_3"),
    2: ("rfa_gain", "external_g2", "external_gc"),
}


class Interference(Message):
    """Narrow-band and wide-band interference. Two sentences cover the eight signal paths."""

    wire = "PSTMRFI"

    part: Annotated[int | None, Hex(), "1 for paths 1 to 4; 2 for paths 5 to 8"]
    tow_s: Annotated[float | None, Float(), "GPS time of week"]
    narrowband_paths: Annotated[_Numbers, Numbered(1), "Paths with a carrier wave on them"]
    notch_filters: Annotated[_Numbers, Numbered(1), "Filters switched in, of 1 to 24"]
    narrowband_signals: Annotated[
        frozenset[Signal] | None, SIGNAL_MASK, "Signals that a carrier wave affects"
    ]
    interferers: Annotated[tuple[Interferer, ...], _Interferers(), "The valid candidates"]
    gain_validity_bits: Annotated[_Numbers, Numbered(0), "Set bits of the gains' validity mask"]
    vga_1: Annotated[int | None, Int(), "Gain of channel 1; in part 1"]
    pre_vga_1: Annotated[int | None, Int(), "Gain of its first stage; in part 1"]
    vga_2: Annotated[int | None, Int(), "Gain of channel 2; in part 1"]
    pre_vga_2: Annotated[int | None, Int(), "Gain of its first stage; in part 1"]
    vga_3: Annotated[int | None, Int(), "Gain of channel 3; in part 1"]
    pre_vga_3: Annotated[int | None, Int(), "Gain of its first stage; in part 1"]
    rfa_gain: Annotated[int | None, "Gain of the RF amplifier; in part 2"] = None
    external_g2: Annotated[int | None, "External G2 gain, 6 bits each of I and Q; in part 2"] = None
    external_gc: Annotated[int | None, "External GC gain, 6 bits each of I and Q; in part 2"] = None
    jammed_paths: Annotated[_Numbers, Numbered(1), "Down-converters, of 1 to 8, that are jammed"]
    jammed_signals: Annotated[
        frozenset[Signal] | None, SIGNAL_MASK, "Signals that wide-band jamming affects"
    ]
    noise_floors: Annotated[
        tuple[int | None, ...],
        Repeat(Unless(0, Int()), _PATHS, keep_blank=True),
        "Of this part's four down-converters; `None` where unknown",
    ]

    @classmethod
    def model_complete(cls, values: dict[str, Any]) -> None:
        if values["part"] not in _GAINS:
            raise ValueError("the part is not 1 or 2")
        if values["part"] == 1:
            return
        # The second sentence reuses the places of the first for what comes after them.
        gains = [values[name] for name in _GAINS[1]]
        values |= dict.fromkeys(_GAINS[1]) | dict(zip(_GAINS[2], gains, strict=False))
        for name, offset in (("narrowband_paths", _PATHS), ("notch_filters", _CANDIDATES)):
            values[name] = values[name] and tuple(number + offset for number in values[name])
        values["interferers"] = tuple(
            each.model_copy(update={"number": each.number + _CANDIDATES})
            for each in values["interferers"]
        )


class GainControl(Message):
    """The state of the front end's automatic gain control, in the chip's own units."""

    wire = "PSTMRFAGC"

    rfa_gain: Annotated[int | None, Int(), "Gain of the RF amplifier"]
    vga_1: Annotated[int | None, Int(), "Gain of channel 1"]
    pre_vga_1: Annotated[int | None, Int(), "Gain of channel 1's first stage"]
    vga_2: Annotated[int | None, Int(), "Gain of channel 2"]
    pre_vga_2: Annotated[int | None, Int(), "Gain of channel 2's first stage"]
    vga_3: Annotated[int | None, Int(), "Gain of channel 3"]
    pre_vga_3: Annotated[int | None, Int(), "Gain of channel 3's first stage"]
    wanted_dbfs_1: Annotated[int | None, Int(), "Level aimed at on channel 1"]
    actual_dbfs_1: Annotated[int | None, Int(), "Actual reference level of channel 1"]
    wanted_dbfs_2: Annotated[int | None, Int(), "Level aimed at on channel 2"]
    actual_dbfs_2: Annotated[int | None, Int(), "Actual reference level of channel 2"]
    wanted_dbfs_3: Annotated[int | None, Int(), "Level aimed at on channel 3"]
    actual_dbfs_3: Annotated[int | None, Int(), "Actual reference level of channel 3"]
    rfa_state: Annotated[int | None, Hex(), "State of the RF amplifier's controller"]
    pre_vga_state: Annotated[int | None, Hex(), "State of the first stages' controller"]
    adc_overload: Annotated[int | None, Hex(), "Overload bits of the converters, I and Q"]
    adc_overload_on: Annotated[int | None, Hex(), "Overload-on bits of the converters, I and Q"]
    overloads: Annotated[
        tuple[int | None, ...], Repeat(Hex(), 3, keep_blank=True), "Counts for channels 1 to 3"
    ]
