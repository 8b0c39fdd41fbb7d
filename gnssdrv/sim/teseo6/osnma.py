"""The simulated Teseo VI's OSNMA. No signature is checked: any stored key counts as good."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property

from gnssdrv import pstm
from gnssdrv.protocol.enums import Constellation
from gnssdrv.sim.core.module import (
    Bodies,
    RefusedError,
    SimulatedModule,
    Solution,
    handles,
    periodic,
)
from gnssdrv.sim.core.standard import Printer
from gnssdrv.sim.teseo6.pages import OSNMA_OPTIONS, read_field

_SETTLE_S = 2.0
"""From having all that it needs to the first authenticated fix. A real module takes minutes."""
_CHECKS_KEYS = 1 << 9
_GALILEO_WEEK_0 = 1024
_SLOTS = {pstm.MerkleSlot.CURRENT: 0, pstm.MerkleSlot.FUTURE: 1}
_HASHES = {pstm.MerkleHash.SHA_256: 2, pstm.MerkleHash.SHA_512: 3}
_SERVICE = "2,0,1"
"""Operational, chain 0, and the status of a chain in normal use."""


@dataclass
class KeyStore:
    """What OSNMA keeps over a reset."""

    keys: dict[int, bytes] = field(default_factory=dict)
    roots: dict[int, tuple[int, bytes]] = field(default_factory=dict)
    nodes: dict[int, bytes] = field(default_factory=dict)
    alert: bool = False


def _galileo(fix: Solution) -> list[int]:
    return [view.prn for view in fix.used if view.constellation is Constellation.GALILEO]


class Osnma(SimulatedModule):
    """AMC and ASA come while OSNMA is on. The events come if their type is switched on."""

    @cached_property
    def vault(self) -> KeyStore:
        return KeyStore()

    def on_boot(self) -> None:
        super().on_boot()
        self._osnma_on = False
        self._trusted_at = math.inf

    def rate_of(self, kind: str) -> int:
        return super().rate_of(kind) or int(self._osnma_on and kind in ("AMC", "ASA"))

    def on_fix(self, fix: Solution) -> None:
        super().on_fix(fix)
        if self._osnma_on and self.vault.keys and not self.vault.alert and len(_galileo(fix)) >= 4:
            self._trusted_at = min(self._trusted_at, self.now + _SETTLE_S)
        else:
            self._trusted_at = math.inf

    @property
    def authenticated(self) -> bool:
        return self.now >= self._trusted_at

    @handles(pstm.SetOsnma)
    def set_osnma(self, command: pstm.SetOsnma) -> Bodies:
        self._osnma_on = command.enabled
        return "PSTMNMAOK"

    @handles(pstm.SetOsnmaSatellitesPerSubframe, pstm.SetOsnmaMacSequence)
    def tune_osnma(self, command: object) -> Bodies:
        return "PSTMNMAOK"

    @handles(pstm.SetOsnmaSecurityLevel)
    def set_security_level(self, command: pstm.SetOsnmaSecurityLevel) -> Bodies:
        self.settings.extra["security_level"] = command.level
        return "PSTMNMAOK"

    @handles(pstm.ClearOsnmaMemory)
    def clear_vault(self, command: object) -> Bodies:
        self.vault = KeyStore()
        return "PSTMNMAOK"

    @handles(pstm.LoadOsnmaPublicKey)
    def load_key(self, command: pstm.LoadOsnmaPublicKey) -> Bodies:
        checks = read_field(self.settings, OSNMA_OPTIONS) & _CHECKS_KEYS
        if checks and not self.vault.roots:
            raise RefusedError
        self.vault.keys[command.key_id] = command.key
        return f"PSTMNMAPKOK,{min(self.vault.roots)}" if checks else "PSTMNMAPKOK"

    @handles(pstm.LoadMerkleRoot)
    def load_root(self, command: pstm.LoadMerkleRoot) -> Bodies:
        slot = _SLOTS[command.slot]
        self.vault.roots[slot] = _HASHES[command.hash], command.root
        return f"PSTMNMASETMTR,{slot}"

    @handles(pstm.GetMerkleRoot)
    def get_root(self, command: pstm.GetMerkleRoot) -> Bodies:
        slot = _SLOTS[command.slot]
        if slot not in self.vault.roots:
            raise RefusedError
        code, root = self.vault.roots[slot]
        return f"PSTMNMAGETMTROK,{slot},{code},{root.hex()}"

    @handles(pstm.ClearMerkleRoot)
    def clear_root(self, command: pstm.ClearMerkleRoot) -> Bodies:
        self.vault.roots.pop(_SLOTS[command.slot], None)
        return f"PSTMNMACLRMTROK,{_SLOTS[command.slot]}"

    @handles(pstm.LoadMerkleNode)
    def load_node(self, command: pstm.LoadMerkleNode) -> Bodies:
        self.vault.nodes[command.level] = command.node
        return f"PSTMNMASETITNOK,{command.level}"

    @handles(pstm.GetMerkleNode)
    def get_node(self, command: pstm.GetMerkleNode) -> Bodies:
        if command.level not in self.vault.nodes:
            raise RefusedError
        return f"PSTMNMAGETITNOK,{command.level},{self.vault.nodes[command.level].hex()}"

    @handles(pstm.ClearMerkleNode)
    def clear_node(self, command: pstm.ClearMerkleNode) -> Bodies:
        self.vault.nodes.pop(command.level, None)
        return f"PSTMNMACLRITNOK,{command.level}"

    @handles(pstm.ClearOsnmaAlert)
    def clear_alert(self, command: object) -> Bodies:
        self.vault.alert = False
        return "PSTMNMACLRAMOK"

    @handles(pstm.ClearOsnmaRootKey)
    def clear_root_key(self, command: object) -> Bodies:
        # It acts at the next reset, after which this module always starts afresh.
        return "PSTMNMACLRKROOTOK"

    @periodic("AMC")
    def amc(self, fix: Solution) -> Bodies:
        _, time, _, *rest = next(Printer(fix, self.settings).rmc()).split(",")
        return ",".join(("GPAMC", time, "A" if self.authenticated else "V", *rest))

    @periodic("ASA")
    def asa(self, fix: Solution) -> Bodies:
        prns = [f"{prn:02}" for prn in _galileo(fix) if self.authenticated]
        dops = f"{fix.pdop:.1f},{fix.hdop:.1f},{fix.vdop:.1f}" if prns else "99.0,99.0,99.0"
        return f"GNASA,A,{3 if prns else 1},{','.join([*prns, *[''] * 12][:12])},{dops},3"

    @periodic("PSTMNMASTATUS")
    def osnma_status(self, fix: Solution) -> Bodies:
        return f"PSTMNMASTATUS,{self._osnma_on:d},{self.vault.alert:d}"

    @periodic("PSTMNMAMACV")
    def tag_checks(self, fix: Solution) -> Iterator[str]:
        level = self.settings.extra.get("security_level", 40)
        verdict = f"0,{level}" if self.authenticated else "-1,0"
        subframe = f"{int(fix.tow_s) // 30 * 30},{fix.week - _GALILEO_WEEK_0}"
        for prn in _galileo(fix):
            tag = self.random.getrandbits(40)
            yield (
                f"PSTMNMAMACV,{verdict},{self._stamp(fix)},{self._ticks},{self._ticks},{prn},{prn},"
                f"0,15,1,{tag},{_SERVICE},{subframe}"
            )

    @periodic("PSTMNMADSMV")
    def root_key_check(self, fix: Solution) -> Bodies:
        keys = self.vault.keys
        return (
            f"PSTMNMADSMV,{0 if keys else 2},{self._stamp(fix)},0,{_SERVICE},8,"
            f"{max(keys, default=0)},0,0,0,0,4,9,34,0,{fix.week - _GALILEO_WEEK_0},"
            f"{int(fix.tow_s) // 3600}"
        )

    @periodic("PSTMNMAPKRV")
    def public_key_check(self, fix: Solution) -> Bodies:
        verdict = f"0,{min(self.vault.roots)}" if self.vault.roots else "1,-1"
        return f"PSTMNMAPKRV,{verdict},{self._stamp(fix)},12,{_SERVICE},7,0,1,1"

    @periodic("PSTMNMAAM")
    def broadcast_alert(self, fix: Solution) -> Bodies:
        """Switching this type on stands for Galileo broadcasting an alert."""
        self.vault.alert = True
        return f"PSTMNMAAM,{self._ticks},12,1,{'0' * 78}"

    @property
    def _ticks(self) -> int:
        return int(self.uptime_s * 1e6) % 2**32

    def _stamp(self, fix: Solution) -> str:
        return f"{fix.tow_s:.3f},{fix.week - _GALILEO_WEEK_0},{self._ticks}"
