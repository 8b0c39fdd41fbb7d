"""The PAIR settings and their queries. It reads the wire itself, to test the driver's classes."""

import math
from collections.abc import Container
from dataclasses import replace
from typing import NamedTuple

from gnssdrv.protocol.enums import Constellation as C
from gnssdrv.sim.core import styles
from gnssdrv.sim.core.module import Bodies, Line, RefusedError, Settings, SimulatedModule, handles

DONE, WORKING, FAILED, UNSUPPORTED, BAD_PARAMETER = range(5)
STANDARD = ("GGA", "GLL", "GSA", "GSV", "RMC", "VTG", "ZDA", "GRS", "GST")
"""In the order of their type numbers."""
OFF_ON = range(2)
_SYSTEMS = (C.GPS, C.GLONASS, C.GALILEO, C.BEIDOU, C.QZSS, C.NAVIC)
_SEARCH_MODES = {"100000", "000001", "100010", "101001", "101011"}
_LATER_SEARCH_MODES = {"111100", "111110", "111101", "111111"}
_BAUDRATES = (4800, 9600, 19200, 38400, 57600, 115200, 230400, 460800, 921600)
_RATE_CHANGE_S = 0.17
"""A sibling chip restarts if its fix rate is set again within this time."""


class _Plain(NamedTuple):
    """A setting of one number, whose query is the next command."""

    key: str
    allowed: Container[int]
    factory: int
    answer: str = "{0}"


_PLAIN = {
    "PAIR050": _Plain("fix_interval_ms", range(100, 1001), 1000),
    "PAIR058": _Plain("min_cn0", range(9, 38), 9),
    "PAIR070": _Plain("static_threshold_dmps", range(21), 0, "{1:.1f}"),
    "PAIR072": _Plain("elevation_mask", range(-90, 91), 5),
    "PAIR074": _Plain("cancellation", OFF_ON, 1),
    "PAIR086": _Plain("debug", range(3), 0),
    "PAIR098": _Plain("precision", range(4), 2),
    "PAIR400": _Plain("dgps", range(3), 2),
    "PAIR410": _Plain("sbas", OFF_ON, 1),
    "PAIR490": _Plain("easy", OFF_ON, 1),
}
_QUERIES = {f"PAIR{int(address[4:]) + 1:03}": plain for address, plain in _PLAIN.items()}


def ack(line: Line, result: int = DONE) -> str:
    return f"PAIR001,{line.address[4:]},{result}"


def numbers(line: Line, *allowed: Container[int]) -> list[int]:
    """The fields, each of which must be among its allowed values."""
    try:
        values = [int(text) for text in line.fields]
    except ValueError:
        raise RefusedError from None
    if len(values) != len(allowed) or any(v not in a for v, a in zip(values, allowed, strict=True)):
        raise RefusedError
    return values


class PairSettings(SimulatedModule):
    """Each setting is kept in `settings.extra` as its wire value; `_apply` derives the rest."""

    _rate_set_at = -math.inf

    def older_than(self, version: str) -> bool:
        return self.firmware.startswith("L89HA") and self.firmware < version

    def factory_settings(self) -> Settings:
        settings = super().factory_settings()
        settings.extra = {plain.key: plain.factory for plain in _PLAIN.values()}
        search = "101011" if self.older_than("L89HANR01A06") else "111111"
        settings.extra |= {"search": search, "nmea_mode": 1, "antenna_mode": 0, "pps": (2, 100)}
        _apply(settings)
        return settings

    def store(self, line: Line, key: str, value: object) -> str:
        self.settings.extra[key] = value
        _apply(self.settings)
        return ack(line)

    @handles(*_PLAIN)
    def set_plain(self, line: Line) -> Bodies:
        if line.address == "PAIR050" and self.older_than("L89HANR01A05"):
            return ack(line, UNSUPPORTED)
        plain = _PLAIN[line.address]
        answer = self.store(line, plain.key, *numbers(line, plain.allowed))
        if line.address == "PAIR050":
            before, self._rate_set_at = self._rate_set_at, self.host_clock()
            if self.faults.accept_harmful and self._rate_set_at - before < _RATE_CHANGE_S:
                self.reset()
        return answer

    def accept_harmful(self, line: Line) -> Bodies:
        if line.address == "PAIR864":
            self.settings.baudrate = numbers(line, [0], [0], range(1, 2**31))[2]
            return ack(line)
        if line.address != "PAIR050":
            raise RefusedError
        self.reply(self.store(line, "fix_interval_ms", *numbers(line, range(1, 100))))
        self.stuck = self.harm_in(self.settings)
        return None

    @handles(*_QUERIES)
    def get_plain(self, line: Line) -> Bodies:
        numbers(line)
        plain = _QUERIES[line.address]
        value = self.settings.extra[plain.key]
        predicted_days = ",0" if plain.key == "easy" and value else ""
        return ack(line), f"{line.address},{plain.answer.format(value, value / 10)}{predicted_days}"

    @handles("PAIR062")
    def set_sentence_rate(self, line: Line) -> Bodies:
        kind, rate = (-1, 0) if line.fields == ["-1"] else numbers(line, range(-1, 9), range(21))
        if kind >= 0:
            self.settings.sentences[STANDARD[kind]] = rate
        else:
            factory = self.factory_settings().sentences
            self.settings.sentences |= {name: factory.get(name, 0) for name in STANDARD}
        return ack(line)

    @handles("PAIR063")
    def get_sentence_rate(self, line: Line) -> Bodies:
        (asked,) = numbers(line, range(-1, 9))
        rates = [f"PAIR063,{n},{self.settings.sentences.get(s, 0)}" for n, s in enumerate(STANDARD)]
        return [ack(line), *(rates if asked < 0 else [rates[asked]])]

    def extra_row(self, last: str) -> str:
        return f"PAIR063,{len(STANDARD)},0"  # Firmware L89HANR01A07S has a tenth type.

    @handles("PAIR066")
    def set_search_mode(self, line: Line) -> Bodies:
        mode = "".join(map(str, numbers(line, *[OFF_ON] * 6)))
        later = mode in _LATER_SEARCH_MODES and not self.older_than("L89HANR01A06")
        parent = self.profile.built_in  # A user's profile may have lifted the list.
        lifted = parent and self.profile.supports(line.body) and not parent.supports(line.body)
        if not (mode in _SEARCH_MODES or later or lifted):
            raise RefusedError
        if self.faults.restart_prints_boot_lines and self.engine.running:
            self.engine.start()
        return self.store(line, "search", mode)

    @handles("PAIR067")
    def get_search_mode(self, line: Line) -> Bodies:
        numbers(line)
        return ack(line), f"PAIR067,{','.join(self.settings.extra['search'])}"

    @handles("PAIR100")
    def set_nmea_mode(self, line: Line) -> Bodies:
        return self.store(line, "nmea_mode", numbers(line, range(3), [0])[0])

    @handles("PAIR101")
    def get_nmea_mode(self, line: Line) -> Bodies:
        numbers(line)
        return ack(line), f"PAIR101,{self.settings.extra['nmea_mode']},0"

    @handles("PAIR391")
    def set_jamming_detection(self, line: Line) -> Bodies:
        (self.settings.sentences["PAIRSPF"],) = numbers(line, OFF_ON)
        return ack(line)

    @handles("PAIR752")
    def set_pps(self, line: Line) -> Bodies:
        return self.store(line, "pps", tuple(numbers(line, range(5), range(1, 1000))))

    @handles("PAIR864")
    def set_baudrate(self, line: Line) -> Bodies:
        self.settings.baudrate = numbers(line, [0], [0], _BAUDRATES)[2]
        return ack(line)

    @handles("PAIR865")
    def get_baudrate(self, line: Line) -> Bodies:
        numbers(line, [0], [0])
        rate = self.baudrate if self.faults.tells_rate_in_force else self.settings.baudrate
        return ack(line), f"PAIR865,{rate}"


def _apply(settings: Settings) -> None:
    extra = settings.extra
    settings.fix_interval_ms = extra["fix_interval_ms"]
    settings.cn0_mask_dbhz = extra["min_cn0"]
    settings.elevation_mask_deg = extra["elevation_mask"]
    systems = {system for system, on in zip(_SYSTEMS, extra["search"], strict=True) if on == "1"}
    # SBAS augments GPS, and is printed under its talker.
    sbas = {C.SBAS} if extra["sbas"] and C.GPS in systems else set()
    settings.constellations = frozenset(systems | sbas)
    metres = f".{min(extra['precision'] + 1, 3)}f"
    settings.style = replace(
        styles.PAIR_301 if extra["nmea_mode"] == 2 else styles.PAIR,
        minute_decimals=extra["precision"] + 4,
        altitude_format=metres,
        separation_format=metres,
    )
