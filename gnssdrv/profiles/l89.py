"""Quectel L89."""

from gnssdrv import nmea, pstm
from gnssdrv.profiles import _numbering, _teseo3
from gnssdrv.profiles._base import Profile
from gnssdrv.protocol.codecs import Choice
from gnssdrv.protocol.enums import Constellation
from gnssdrv.protocol.forms import CommandForm, MessageForm
from gnssdrv.protocol.layout import ABSENT

_BAUDRATES = (9600, 115200, 230400, 460800, 921600)
_NOT_ALL = _teseo3.forbid(
    "the six constellations cannot all be on together.",
    *(each for each in Constellation if each is not Constellation.SBAS),
)
# It has no TOW time, so the codes after that are one lower, and 7 is unused.
_VALIDITIES = dict(
    zip(
        (0, 1, 2, 3, 4, 5, 6, 8, 9, 10),
        (each for each in pstm.TimeValidity if each is not pstm.TimeValidity.TOW_TIME),
        strict=True,
    )
)

PROFILE = Profile(
    name="l89",
    title="Quectel L89",
    baudrate=9600,
    baudrates=_BAUDRATES,
    family="teseo3",
    default_constellations=("gps", "galileo", "navic"),
    default_sentences=_teseo3.SENTENCES,
    numbering=_numbering.TESEO3,
    identity=_teseo3.identity("L89N"),
    actions=_teseo3.ACTIONS,
    entries=_teseo3.with_output(
        *_teseo3.QUECTEL,
        *(nmea.GBS, nmea.DTM, nmea.RLM),
        pstm.SetParameter,
        CommandForm(pstm.SetConstellations, rules=_NOT_ALL),
        CommandForm(pstm.ConfigureConstellations, rules=_NOT_ALL),
        *(pstm.SetAntennaMode, pstm.ControlAntenna, pstm.AntennaStatus),
        MessageForm(pstm.RtcTime, validity=Choice(_VALIDITIES)),
        MessageForm(pstm.PpsData, beidou_utc_offset_ns=ABSENT),
        baudrates=_BAUDRATES,
        lists=2,
    ),
)
