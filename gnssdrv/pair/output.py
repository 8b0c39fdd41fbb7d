"""Which sentences come out, and in what form."""

import math
from collections.abc import Sequence
from enum import auto
from typing import Annotated, Any, Self

from gnssdrv.protocol.codecs import Choice, Int, read_int
from gnssdrv.protocol.enums import OpenEnum
from gnssdrv.protocol.kinds import Query, Setting
from gnssdrv.protocol.layout import Fixed
from gnssdrv.protocol.model import Message
from gnssdrv.protocol.replies import Data, Rows


class Sentence(OpenEnum):
    """A standard sentence. Its name may be given in either case."""

    GGA = auto()
    GLL = auto()
    GSA = auto()
    GSV = auto()
    RMC = auto()
    VTG = auto()
    ZDA = auto()
    GRS = auto()
    GST = auto()

    @classmethod
    def _missing_(cls, value: object) -> Self | None:
        return super()._missing_(value) or cls.__members__.get(str(value).upper())


_SENTENCE = Choice.counting(Sentence)
_EVERY = "It comes once in this many fixes; 0 is never"


class SetSentenceRate(Setting):
    """Set how often one standard sentence comes."""

    wire = "PAIR062"

    sentence: Annotated[Sentence, _SENTENCE, "Which sentence"]
    every: Annotated[int, Int(0, 20), _EVERY]


class ResetSentenceRates(Setting):
    """Return every standard sentence to its factory rate."""

    wire = "PAIR062,-1"

    every: Annotated[int | None, Int(0, 20), "The rate field, which a reset has no use for"] = None


def _are_pairs(texts: Sequence[str]) -> bool:
    """Whether these are several pairs of type and rate, in which no type comes twice."""
    types = texts[::2]
    return len(texts) == 2 * len(set(types)) > 2 and all(text.isdigit() for text in texts)


class SentenceRate(Message):
    """How often one standard sentence comes."""

    wire = "PAIR063"

    sentence: Annotated[Sentence | None, _SENTENCE, "Which sentence"]
    every: Annotated[int | None, Int(), _EVERY]

    @classmethod
    def model_normalise(cls, fields: list[str]) -> list[str]:
        # No manual gives the form of the line that holds every rate, so its shape has to tell.
        values = ",".join(fields[1:]).replace(" ", "").rstrip(",").split(",")
        for_all = values[:1] == ["-1"]
        values = values[for_all:]
        # Firmware may have more types than the manual.
        counts_up = values[::2] == [str(n) for n in range(len(values) // 2)]
        if len(Sentence) <= len(values) < 2 * len(Sentence) and not counts_up:
            return [fields[0], *(text for n, rate in enumerate(values) for text in (str(n), rate))]
        if _are_pairs(values):
            return [fields[0], *values]
        if for_all or len(values) > 4:
            raise ValueError("it has neither pairs of type and rate, nor a rate for each type")
        return fields


class GetSentenceRate(Query[SentenceRate]):
    """Read how often one standard sentence comes."""

    wire = "PAIR063"
    reply = Data(SentenceRate, acked=True, match=lambda ask, row: row.sentence == ask.sentence)

    sentence: Annotated[Sentence, _SENTENCE, "Which sentence"]


def _each_rate(_: Any, rows: list[SentenceRate]) -> tuple[SentenceRate, ...]:
    """One row a sentence. Some firmware puts every pair of type and rate into one line."""
    rates = {}
    for row in rows:
        more = row.extra
        if not _are_pairs(more):
            more = ()
        rates[row.sentence] = row.model_copy(update={"extra": ()}) if more else row
        for code, every in zip(more[::2], more[1::2], strict=True):
            values = {"sentence": _SENTENCE.read(code), "every": read_int(every), "extra": ()}
            rates[values["sentence"]] = row.model_copy(update=values)
    return tuple(rates.values())


def _is_one_line(ask: Any, rows: list[SentenceRate]) -> bool:
    """Separate rows have no known count: real firmware sends more of them than the manual lists."""
    return {rate.sentence for rate in _each_rate(ask, rows[-1:])}.issuperset(Sentence)


class GetSentenceRates(Query[tuple[SentenceRate, ...]]):
    """Read how often each standard sentence comes."""

    wire = "PAIR063,-1"
    reply = Rows(
        SentenceRate, acked=True, last=_is_one_line, build=_each_rate, at_least=1, size=200
    )


class DebugLevel(OpenEnum):
    """How much debug output there is."""

    OFF = auto()
    FULL = auto()
    LITE = auto()


_LEVEL = Choice.counting(DebugLevel)


class SetDebugOutput(Setting):
    """Set how much binary debug output comes among the sentences."""

    wire = "PAIR086"

    level: Annotated[DebugLevel, _LEVEL, "How much there is"]


class DebugOutput(Message):
    """How much binary debug output comes among the sentences."""

    wire = "PAIR087"

    level: Annotated[DebugLevel | None, _LEVEL, "How much there is"]


class GetDebugOutput(Query[DebugOutput]):
    """Read how much binary debug output comes among the sentences."""

    wire = "PAIR087"
    reply = Data(DebugOutput, acked=True)


class _Decimals(Int):
    """4 to 7 decimals, on the wire as 0 to 3."""

    def __init__(self) -> None:
        super().__init__(4, 7)
        self.read = lambda text: None if (mode := read_int(text)) is None else mode + 4

    def write(self, value: int) -> str:
        return str(value - 4)

    def describe(self) -> str:
        return f"{super().describe()}; on the wire 0 to 3"


_DECIMALS = "Decimals of the minutes; the altitude gets 1, 2, 3 and 3 of a metre"


class SetPositionPrecision(Setting):
    """Set the number of decimals in positions."""

    wire = "PAIR098"

    decimals: Annotated[int, _Decimals(), _DECIMALS]


class PositionPrecision(Message):
    """The number of decimals in positions."""

    wire = "PAIR099"

    decimals: Annotated[int | None, _Decimals(), _DECIMALS]


class GetPositionPrecision(Query[PositionPrecision]):
    """Read the number of decimals in positions."""

    wire = "PAIR099"
    reply = Data(PositionPrecision, acked=True)


class NmeaVersion(OpenEnum):
    """The form of the standard sentences."""

    OFF = auto()
    V4_10 = auto()
    V3_01 = auto()


_VERSION = Choice.counting(NmeaVersion)


class SetNmeaMode(Setting):
    """Set the NMEA version of the standard sentences."""

    wire = "PAIR100"

    version: Annotated[NmeaVersion, _VERSION, Fixed("0"), "The version; off stops them all"]

    def model_pause_s(self) -> float | None:
        return math.inf if self.version is NmeaVersion.OFF else None


class NmeaMode(Message):
    """The NMEA version of the standard sentences."""

    wire = "PAIR101"

    version: Annotated[NmeaVersion | None, _VERSION, Fixed("0"), "The version; off stops them all"]


class GetNmeaMode(Query[NmeaMode]):
    """Read the NMEA version of the standard sentences."""

    wire = "PAIR101"
    reply = Data(NmeaMode, acked=True)
