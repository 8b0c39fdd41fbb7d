"""Which satellites are tracked and used."""

from enum import auto
from typing import Annotated

from gnssdrv.protocol.codecs import Bool, Choice, Float, Int
from gnssdrv.protocol.enums import Constellation, OpenEnum
from gnssdrv.protocol.kinds import Configuration, RunTimeSetting
from gnssdrv.protocol.model import Ack, Command, Effect, Message, Rule
from gnssdrv.protocol.replies import Data, Ok, Silent
from gnssdrv.pstm.teseo_codecs import constellation_mask


class ConstellationUse(OpenEnum):
    """What the module does with a constellation."""

    OFF = auto()
    TRACKED = auto()
    """Tracked, but left out of the position."""
    USED = auto()


class SbasService(OpenEnum):
    """An augmentation service. With `AUTO` the module picks one by its position."""

    WAAS = auto()
    EGNOS = auto()
    MSAS = auto()
    GAGAN = auto()
    SDCM = auto()
    OFF = auto()
    AUTO = auto()


class SbasTracking(OpenEnum):
    """How far the module has got with an SBAS satellite."""

    NOT_TRACKED = auto()
    DECODING = auto()
    DECODED = auto()


class ActiveConstellations(Message, Ack):
    """The acknowledgement of `SetConstellations`."""

    wire = "PSTMSETCONSTMASKOK"

    raw: str
    constellations: Annotated[
        frozenset[Constellation] | None, constellation_mask(), "Those now tracked"
    ] = None
    confirmed: Annotated[bool, "Always true, as in any `Ack` that the module sent"] = True


class SetConstellations(Command[ActiveConstellations]):
    """Choose the constellations, until the next reset."""

    wire = "PSTMSETCONSTMASK"
    reply = Data(ActiveConstellations, work_s=1)
    effect = Effect.UNTIL_RESET
    repeatable = True

    constellations: Annotated[
        frozenset[Constellation], constellation_mask(allow_empty=False), "Those to track"
    ]


_USE = Choice.counting(ConstellationUse)
_Use = Annotated[ConstellationUse, _USE, "What to do with this constellation"]


class ConfigureConstellations(Configuration):
    """Choose the constellations for good."""

    wire = "PSTMCFGCONST"
    reply = Ok(stems=("PSTMCFGCONF",))
    rules = (Rule("at least one constellation must be on.", lambda c, _: bool(c.constellations)),)

    gps: _Use = ConstellationUse.OFF
    glonass: _Use = ConstellationUse.OFF
    galileo: _Use = ConstellationUse.OFF
    qzss: _Use = ConstellationUse.OFF
    beidou: _Use = ConstellationUse.OFF
    navic: _Use = ConstellationUse.OFF

    @property
    def constellations(self) -> frozenset[Constellation]:
        """Those that are not off."""
        return frozenset(Constellation(name) for name, use in self if use != ConstellationUse.OFF)


class _Thresholds(RunTimeSetting):
    cn0_dbhz: Annotated[int, Int(0), "The weakest signal allowed"]
    elevation_deg: Annotated[float, Float(0, 90), "The lowest satellite allowed"]


class SetTrackingThresholds(_Thresholds):
    """Choose which satellites are tracked. Teseo III starts with 7 dB-Hz and 5 degrees."""

    wire = "PSTMSETTHTRK"


class SetPositioningThresholds(_Thresholds):
    """Choose which satellites are used. Teseo III starts with 15 dB-Hz and 5 degrees."""

    wire = "PSTMSETTHPOS"
    reply = Ok(stems=("PSTMSETTHTRK",))


class ToggleSbas(Command[Ack]):
    """Suspend SBAS if it runs, and resume it if not. It runs after a reset."""

    wire = "PSTMSBASONOFF"
    reply = Silent()
    effect = Effect.UNTIL_RESET


class SetSbasService(RunTimeSetting):
    """Choose the augmentation service."""

    wire = "PSTMSBASSERVICE"

    service: Annotated[
        SbasService,
        Choice(dict(zip((0, 1, 2, 3, 4, 7, 15), SbasService, strict=True))),
        "Whose satellites to track",
    ]


class SbasSatellite(Message):
    """One SBAS satellite."""

    wire = "PSTMSBAS"

    used: Annotated[bool | None, Bool(), "Whether SBAS is used"]
    tracking: Annotated[
        SbasTracking | None, Choice.counting(SbasTracking), "`decoded` means that corrections apply"
    ]
    prn: Annotated[int | None, Int(), "The satellite's number"]
    elevation_deg: Annotated[int | None, Int(), "Above the horizon"]
    azimuth_deg: Annotated[int | None, Int(), "From true north"]
    cn0_dbhz: Annotated[int | None, Int(), "Signal strength"]


class ConfigureAssistance(Configuration):
    """Switch the assisted-GPS engine on or off."""

    wire = "PSTMCFGAGPS"

    enabled: Annotated[bool, Bool(), "Whether it runs"]
