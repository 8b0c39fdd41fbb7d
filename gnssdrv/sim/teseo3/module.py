"""The L26-T, L26-P, L89 and SKG121."""

from collections.abc import Iterator
from typing import ClassVar

from gnssdrv import pstm
from gnssdrv.protocol.enums import Constellation
from gnssdrv.sim.core.module import Bodies, handles
from gnssdrv.sim.teseo.pps import constellation_mask
from gnssdrv.sim.teseo3.measurements import Measurements
from gnssdrv.sim.teseo3.travel import Travel

_SBAS = frozenset({Constellation.SBAS})
# No manual of these modules prints its boot lines. These follow a sibling's.
_BOOT_LINES = (
    "PSTMVER,GNSSLIB_8.4.18.25_ARM",
    "PSTMVER,BINIMG_4.5.5_ARM",
    "PSTMVER,SWCFG_86065331",
    "GPTXT,DEFAULT CONFIGURATION",
)


class Teseo3(Travel, Measurements):
    REPLY_NAMES: ClassVar[dict[str, str]] = {
        "PSTMCFGCONST": "PSTMCFGCONF",
        "PSTMSETTHPOS": "PSTMSETTHTRK",
    }

    def on_boot(self) -> None:
        super().on_boot()
        self._sbas_running = self._sbas_chosen = True

    def banner(self) -> Bodies:
        return _BOOT_LINES if self.faults.boot_lines or self.just_powered else None

    def restart_banner(self) -> Bodies:
        return _BOOT_LINES

    def resists_jamming(self) -> bool:
        notches = self.settings.extra.get(pstm.ConfigureAntiJamming)
        return not notches or notches.gps != "off"

    @property
    def periodic_types(self) -> set[str]:
        return set(filter(self.profile.supports, super().periodic_types))

    # Where the modules word things differently.

    def reply_name(self, address: str) -> str:
        return self.model.reply_names.get(address) or super().reply_name(address)

    def save_ack_has_checksum(self) -> bool:
        return not self.model.skylab_replies

    def pps_data_tail(self) -> str:
        return self.model.pps_data_tail

    def time_validity(self) -> int:
        code = super().time_validity()
        return code - 1 if 2 < code < 8 and not self.model.has_tow_time else code

    def antenna_status(self) -> str:
        status = super().antenna_status()
        return status.rpartition(",")[0] if self.model.skylab_replies else status

    def antenna_reply(self, command: pstm.ControlAntenna) -> Iterator[str]:
        if not self.model.skylab_replies:
            yield from super().antenna_reply(command)
            return
        # The manual's examples give status 3 when no reading was asked for.
        status = self.antenna_status().split(",")[1] if command.report else 3
        yield (
            f"PSTMSETANTSENSMANUAL,{2 - self.antenna_powered},{1 + self.antenna_internal},1,"
            f"{status},{not self.antenna_sensing:d}"
        )

    # Run-time settings.

    @handles(pstm.SetConstellations)
    def set_constellations(self, command: pstm.SetConstellations) -> str:
        settings = self.settings
        settings.constellations = command.constellations | settings.constellations & _SBAS
        settings.tracked_only = frozenset()
        return f"PSTMSETCONSTMASKOK,{constellation_mask(command.constellations)}"

    @handles(pstm.ToggleSbas)
    def toggle_sbas(self, command: pstm.ToggleSbas) -> None:
        self._sbas_running = not self._sbas_running
        self._follow_sbas()

    @handles(pstm.SetSbasService)
    def set_sbas_service(self, command: pstm.SetSbasService) -> str:
        self._sbas_chosen = command.service != "off"
        self._follow_sbas()
        return "PSTMSBASSERVICEOK"

    def _follow_sbas(self) -> None:
        self.settings.constellations -= _SBAS
        if self._sbas_running and self._sbas_chosen:
            self.settings.constellations |= _SBAS


MODULE = Teseo3
