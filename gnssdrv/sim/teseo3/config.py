"""Teseo III's configuration block. A change waits in `staged` for a save and a reset."""

from typing import Any

from gnssdrv import pstm
from gnssdrv.protocol.enums import Constellation as C
from gnssdrv.protocol.model import Command
from gnssdrv.sim.core.lines import each
from gnssdrv.sim.core.module import Bodies, Line, RefusedError, Settings, handles
from gnssdrv.sim.core.talker import SHORTEST_INTERVAL_MS
from gnssdrv.sim.teseo.module import Teseo
from gnssdrv.sim.teseo3 import readback
from gnssdrv.sim.teseo3.models import LIST_BITS, MODELS, PLAIN, Model

_PORT, _CLOCK, _LIST_LOW, _LIST_HIGH, _VERSION = 1101, 1130, 1201, 1228, 1500
_WIRED_PORT = 1
_SLOW_CLOCK = 0x30
"""The manuals do not give the factory default."""
_FASTEST_ON_SLOW_CLOCK = 230400
_WORD = 0xFFFFFFFF
_UNKNOWN = "unknown parameters"
_SYSTEMS = (C.GPS, C.GLONASS, C.GALILEO, C.QZSS, C.BEIDOU, C.NAVIC)


def _list_0(settings: Settings) -> int:
    return int(settings.extra[_LIST_HIGH] << 32 | settings.extra[_LIST_LOW])


def _set_list_0(settings: Settings, mask: int) -> None:
    settings.extra |= {_LIST_LOW: mask & _WORD, _LIST_HIGH: mask >> 32}


class Configuration(Teseo):
    """`Settings.extra` holds parameters under their numbers, and the rest under a name or class."""

    @property
    def model(self) -> Model:
        return MODELS.get((self.profile.built_in or self.profile).name, PLAIN)

    def default_firmware(self) -> str:
        return self.model.firmware

    def factory_settings(self) -> Settings:
        settings = super().factory_settings()
        settings.constellations = self.model.constellations
        settings.cn0_mask_dbhz = 15
        settings.extra = {_PORT: _WIRED_PORT, "list 1": 0, "dividers": [1, 1]}
        if self.model.needs_fast_clock:
            settings.extra[_CLOCK] = _SLOW_CLOCK
        enabled = sum(1 << bit for kind, bit in LIST_BITS.items() if kind in settings.sentences)
        _set_list_0(settings, enabled | self.model.reserved_bits << 32)
        return settings

    def on_boot(self) -> None:
        super().on_boot()
        extra = self.settings.extra
        too_fast = self.settings.baudrate > _FASTEST_ON_SLOW_CLOCK
        self.overloaded = too_fast and extra.get(_CLOCK, 0) != 0
        self._sent = 0
        self._follow_lists()

    def harm_in(self, settings: Settings) -> str | None:
        if settings.extra[_PORT] != _WIRED_PORT:
            return f"it talks on port {settings.extra[_PORT]}, where nothing is connected"
        if _UNKNOWN in settings.extra:
            return f"parameter {min(settings.extra[_UNKNOWN])} was written, which no manual gives"
        return super().harm_in(settings)

    def accept_harmful(self, line: Line) -> Bodies:
        """It reads the fields itself, since the driver's classes refuse such values."""
        staged = self.staged
        match line.address, line.fields:
            case "PSTMCFGTDATA", [_, _, seconds, _]:
                staged.fix_interval_ms = max(1, round(float(seconds) * 1000))
            case "PSTMCFGPORT", ["0", _, port, rate] if 0 < int(rate) < 2**31:
                staged.extra[_PORT], staged.baudrate = int(port), int(rate)
            case "PSTMCFGCONST", uses if len(uses) in (5, 6) and set(uses) <= set("012"):
                # With a combination that the chip cannot receive, it never gets a fix.
                chosen = frozenset(c for c, use in zip(_SYSTEMS, uses, strict=False) if use != "0")
                staged.constellations = staged.tracked_only = chosen
            case "PSTMSETPAR", [number, value] if int(number) in staged.extra:
                staged.extra[int(number)] = int(value, 16) & _WORD
                return None
            case "PSTMSETPAR", [number, value]:
                staged.extra.setdefault(_UNKNOWN, {})[int(number)] = value
                return None
            case _:
                raise RefusedError
        return self.ok(line.address)

    def send(self, bodies: Bodies) -> None:
        for body in () if self.stuck else each(bodies):
            self._sent += 1
            if self.overloaded and self._sent % 3 == 0:
                self.send_bytes(f"${body[: len(body) // 2]}".encode())
            else:
                super().send(body)

    def switch(self, kind: str, enabled: bool) -> None:
        if kind not in LIST_BITS:
            super().switch(kind, enabled)
            return
        bit = 1 << LIST_BITS[kind]
        for settings in (self.settings, self.staged, self.saved):
            _set_list_0(settings, _list_0(settings) & ~bit | bit * enabled)
            settings.extra["list 1"] &= ~bit
        self._follow_lists()

    def _follow_lists(self) -> None:
        settings = self.settings
        slow, fast = (max(1, divider) for divider in settings.extra["dividers"])
        if self.model.has_high_rate_list:
            slow *= max(1, round(1000 / settings.fix_interval_ms))
        for kind, bit in LIST_BITS.items():
            lists = ((_list_0(settings), slow), (settings.extra["list 1"], fast))
            rate = min((rate for mask, rate in lists if mask >> bit & 1), default=0)
            settings.sentences[kind] = rate if self.profile.supports(kind) else 0

    @handles(pstm.GetParameter)
    def get_parameter(self, command: pstm.GetParameter) -> str:
        if command.id == _VERSION:
            return f"PSTMSETPAR,{_VERSION},{self.firmware}"
        if command.id in readback.PARAMETERS and not self.faults.refuse_unlisted:
            return f"PSTMSETPAR,{command.id},{readback.PARAMETERS[command.id](self.staged)}"
        if command.id not in self.staged.extra:
            raise RefusedError
        digits = 8 if command.id in (_LIST_LOW, _LIST_HIGH) else 2
        return f"PSTMSETPAR,{command.id},0x{self.staged.extra[command.id]:0{digits}x}"

    @handles(pstm.SetParameter)
    def set_parameter(self, command: pstm.SetParameter) -> None:
        if command.id not in self.staged.extra:
            raise RefusedError
        self.staged.extra[command.id] = command.value

    @handles(pstm.ConfigureUart)
    def configure_uart(self, command: pstm.ConfigureUart) -> str:
        self.staged.extra[_PORT] = command.port
        self.staged.baudrate = command.baudrate
        return "PSTMCFGPORTOK"

    @handles("PSTMCFGMSGL")
    def configure_message_list(self, line: Line) -> str:
        self.profile.dialect.prepare(line.body)
        list_id, divider = (int(float(text)) for text in line.fields[:2])
        low, high = (int(text, 16) for text in line.fields[2:])
        self.staged.extra["dividers"][list_id] = divider
        if list_id:
            self.staged.extra["list 1"] = high << 32 | low
        else:
            _set_list_0(self.staged, high << 32 | low)
        return "PSTMCFGMSGLOK"

    @handles(pstm.ConfigureConstellations)
    def configure_constellations(self, command: pstm.ConfigureConstellations) -> str:
        staged = self.staged
        staged.constellations = command.constellations | staged.constellations & {C.SBAS}
        staged.tracked_only = frozenset(C(name) for name, use in command if use == "tracked")
        return self.ok(command.wire)

    @handles(pstm.ConfigureFixRate)
    def configure_fix_rate(self, command: pstm.ConfigureFixRate) -> str:
        if command.interval_ms < SHORTEST_INTERVAL_MS:
            raise RefusedError
        self.staged.fix_interval_ms = command.interval_ms
        return self.keep(command)

    @handles(
        pstm.ConfigureI2c,
        pstm.ConfigureAssistance,
        pstm.ConfigureAntiJamming,
        pstm.ConfigureOdometer,
        pstm.ConfigureGeofencing,
    )
    def keep(self, command: Command[Any]) -> str:
        """Stage the command as it is, under its class."""
        self.staged.extra[type(command)] = command
        return self.ok(command.wire.partition(",")[0])
