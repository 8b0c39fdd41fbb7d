"""ST Teseo VI and Teseo APP2."""

from gnssdrv import nmea, pstm
from gnssdrv.nmea.datum import StDatumCode
from gnssdrv.profiles import _numbering, _teseo3
from gnssdrv.profiles._base import Identity, Profile
from gnssdrv.protocol.codecs import Bool, Choice, Float, Int
from gnssdrv.protocol.dialect import Entry, model_of
from gnssdrv.protocol.enums import OpenEnum
from gnssdrv.protocol.forms import CommandForm, MessageForm
from gnssdrv.protocol.layout import ABSENT, Again
from gnssdrv.protocol.model import Message
from gnssdrv.protocol.spacetime import Timestamp
from gnssdrv.pstm.antenna import ok_then_status
from gnssdrv.pstm.teseo_codecs import constellation_mask


class _TwoDigits(Choice):
    def __init__(self, kind: type[OpenEnum]) -> None:
        super().__init__(dict(enumerate(kind)))

    def write(self, value: OpenEnum) -> str:
        return super().write(value).zfill(2)


_STANDARD: tuple[Entry, ...] = (
    *(nmea.RMC, nmea.GGA, nmea.GNS, nmea.GLL, nmea.VTG, nmea.ZDA, nmea.GSA, nmea.GSV),
    *(_teseo3.GST, nmea.GBS, nmea.TXT, nmea.AMC, nmea.ASA),
    MessageForm(nmea.DTM, datum_code=Again(StDatumCode())),
)

_CONTROL: tuple[Entry, ...] = (
    *(pstm.HotStart, pstm.WarmStart, pstm.ColdStart, pstm.Reboot),
    *(pstm.SuspendEngine, pstm.ResumeEngine, pstm.ResetEngine),
    CommandForm(pstm.EnterStandby, required=("wake_on_rising_edge", "pulls_off", "wake_on_motion")),
    *(pstm.SetStandbyPin, pstm.SwapBackupBanks, pstm.GetRtcTime, pstm.RtcTime),
    *(pstm.SetSignals, pstm.ActiveSignals),
    *(pstm.SetTrackingThresholds, pstm.SetPositioningThresholds),
    *(pstm.GetSoftwareVersion, pstm.GetSoftwareVersions, pstm.SoftwareVersion),
    *(pstm.DumpChipInfo, pstm.ChipInfo),
    *(pstm.SetSerialNumber, pstm.GetSerialNumber, pstm.SerialNumber),
)

_CONFIGURATION: tuple[Entry, ...] = (
    *(pstm.GetParameterField, pstm.GetParameterLine, pstm.GetParameterPage, pstm.GetParameterBlock),
    *(pstm.ParameterField, pstm.ParameterLine, pstm.ParameterRow),
    *(pstm.SetParameterField, pstm.ParameterFieldWritten),
    *(pstm.SetParameterLine, pstm.ParameterLineWritten),
    *(pstm.SaveSettings, pstm.RestoreSettings),
)

_ASSISTANCE: tuple[Entry, ...] = (
    CommandForm(pstm.SetInitialPosition, time=Timestamp(2020)),
    CommandForm(pstm.SetInitialTime, time=Timestamp(2020)),
    pstm.SetSearchFrequency,
    *(pstm.DumpEphemeris, pstm.ClearEphemeris, pstm.LoadEphemeris, pstm.Ephemeris),
    *(pstm.DumpAlmanac, pstm.ClearAlmanac, pstm.LoadAlmanac, pstm.Almanac),
    *(pstm.DumpIonosphere, pstm.LoadIonosphere, pstm.LoadGalileoIonosphere),
    *(pstm.Ionosphere, pstm.GalileoIonosphere),
    *(pstm.DumpGlonassBiases, pstm.LoadGlonassBiases, pstm.GlonassBiases),
    *(pstm.DumpFrequencyBiases, pstm.LoadFrequencyBiases, pstm.FrequencyBiases),
)

_TIMING: tuple[Entry, ...] = (
    *map(model_of, _teseo3.PPS),
    CommandForm(pstm.SetPpsConstellations, constellations=constellation_mask(0, 1)),
    CommandForm(pstm.SetPpsPositionHold, altitude_m=Float(-1500, 100_000)),
    pstm.SetEllipsoidPositionHold,
    MessageForm(
        pstm.PpsData,
        reference=Choice.counting((pstm.PpsReference.GPS, pstm.PpsReference.GLONASS)),
        beidou_utc_offset_ns=ABSENT,
        beidou_leap_seconds=Int(),
    ),
    MessageForm(
        pstm.UtcTime,
        glonass_offset_s=ABSENT,
        glonass_offset_validity=ABSENT,
        beidou_offset_s=ABSENT,
        beidou_offset_validity=ABSENT,
    ),
    *(pstm.TraimStatus, pstm.TraimUsed, pstm.TraimResiduals, pstm.TraimRemoved),
)

_OSNMA: tuple[Entry, ...] = (
    *(pstm.SetOsnma, pstm.SetOsnmaSatellitesPerSubframe, pstm.SetOsnmaSecurityLevel),
    *(pstm.SetOsnmaMacSequence, pstm.LoadOsnmaPublicKey),
    *(pstm.LoadMerkleRoot, pstm.GetMerkleRoot, pstm.ClearMerkleRoot, pstm.MerkleRoot),
    *(pstm.LoadMerkleNode, pstm.GetMerkleNode, pstm.ClearMerkleNode, pstm.MerkleNode),
    *(pstm.ClearOsnmaMemory, pstm.ClearOsnmaAlert, pstm.ClearOsnmaRootKey),
    *(pstm.OsnmaStatus, pstm.OsnmaTagCheck, pstm.OsnmaRootKeyCheck, pstm.OsnmaPublicKeyCheck),
    pstm.OsnmaAlert,
)

_STATES = (
    *("not_initialised", "normal", "open", "short"),
    *("thermal_shutdown", "reverse_current", "overcurrent"),
)
_PATHS = ("not_initialised", "external", "internal")

_RADIO: tuple[Entry, ...] = (
    pstm.SetAntennaMode,
    CommandForm(
        pstm.ControlAntenna,
        reply=ok_then_status("PSTMSETANTSENSOPMODE"),
        power=_TwoDigits(pstm.PowerSwitch),
        path=_TwoDigits(pstm.PathSwitch),
    ),
    MessageForm(
        pstm.AntennaStatus,
        status=Choice.counting(map(pstm.AntennaState, _STATES)),
        path=Choice.counting(map(pstm.AntennaPath, _PATHS)),
        powered=Bool(),
    ),
    *(pstm.DumpFrontEnd, pstm.FrontEndRegisters, pstm.SetJammerTest),
    *(pstm.Interference, pstm.GainControl),
)

_REPORTS: tuple[Entry, ...] = (
    *(pstm.SignalsInUse, pstm.SignalsInView, pstm.NavigationFrame, pstm.SbasFrame),
    *(pstm.PositionVelocity, pstm.RawPositionVelocity, pstm.PositionError, pstm.PositionAlgorithm),
    *(pstm.PositionResiduals, pstm.VelocityResiduals, pstm.FilterCovariance, pstm.ProcessNoise),
    *(pstm.FrequencyBiasEstimate, pstm.FrequencyBiasResiduals, pstm.SystemBiases, pstm.PathDelays),
    *(pstm.SpoofingStatus, pstm.SpoofingDistances, pstm.SpoofingQueue),
    *(pstm.SafetyStatus, pstm.ChipTemperature, pstm.CpuLoad, pstm.SbasSatellite),
    *(pstm.SensorTicksAndDirection, pstm.SensorTemperature),
    *(pstm.SensorAcceleration, pstm.SensorAngularRate),
)


def _firmware_in(message: Message) -> str | None:
    if isinstance(message, pstm.SoftwareVersion) and message.part is pstm.SoftwarePart.BINARY_IMAGE:
        return message.version
    return None


PROFILE = Profile(
    name="teseo-vi",
    title="ST Teseo VI",
    baudrate=3_000_000,
    # The manual names no other rate, nor the parameter that holds it.
    baudrates=(3_000_000,),
    family="teseo6",
    rtscts=True,
    numbering=_numbering.TESEO6,
    default_sentences=(
        *("RMC", "GGA", "GNS", "VTG", "GST", "GBS", "GSA", "GSV", "TXT", "PSTM--GSV", "PSTMPRES"),
        *("PSTMVRES", "PSTMSBAS", "PSTMIFBRES", "PSTMIFBESTDATA", "PSTMPD", "PSTMCPU"),
    ),
    identity=Identity(
        pstm.GetSoftwareVersion(part=pstm.SoftwarePart.BINARY_IMAGE),
        _firmware_in,
        # Older Teseo chips answer the same query, as STA8041 or STA8090.
        r"BINIMG_STA86\d\d",
        banners=(pstm.SoftwareVersion,),
    ),
    actions={**_teseo3.ACTIONS, "suspend": pstm.SuspendEngine(), "resume": pstm.ResumeEngine()},
    unchecked_replies=("PSTMDUMPIONO",),
    entries=(
        *_STANDARD,
        *_CONTROL,
        *_CONFIGURATION,
        *_ASSISTANCE,
        *_TIMING,
        *_OSNMA,
        *_RADIO,
        *_REPORTS,
    ),
)
