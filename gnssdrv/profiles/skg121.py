"""Skylab SKG121."""

from gnssdrv import nmea, pstm
from gnssdrv.profiles import _numbering, _teseo3
from gnssdrv.profiles._base import Profile
from gnssdrv.protocol.forms import CommandForm, MessageForm
from gnssdrv.protocol.layout import ABSENT
from gnssdrv.protocol.replies import Data, Ok
from gnssdrv.pstm.antenna import antenna_states
from gnssdrv.pstm.restarts import stored_data
from gnssdrv.pstm.teseo_codecs import constellation_mask

_BAUDRATES = (1200, 2400, 4800, 9600, 14400, 19200, 38400, 57600, 115200, 230400, 460800, 921600)

PROFILE = Profile(
    name="skg121",
    title="Skylab SKG121",
    baudrate=9600,
    baudrates=_BAUDRATES,
    family="teseo3",
    default_sentences=_teseo3.SENTENCES,
    numbering=_numbering.TESEO3,
    i2c="teseo",
    actions={**_teseo3.ACTIONS, "probe": pstm.GetPpsPulse()},
    unchecked_replies=("PSTMPPS",),
    entries=_teseo3.with_output(
        *_teseo3.COMMON,
        *(nmea.GBS, nmea.DTM, nmea.RLM),
        CommandForm(pstm.ColdStart, clear=stored_data(4)),
        CommandForm(pstm.SetInitialPosition, reply=Ok(stems=("PSTMINITTIME",))),
        CommandForm(pstm.SetPpsConstellations, constellations=constellation_mask(0, 1, 7)),
        pstm.ConfigureI2c,
        pstm.SetAntennaMode,
        CommandForm(pstm.ControlAntenna, reply=Data(pstm.AntennaControl)),
        pstm.AntennaControl,
        MessageForm(pstm.AntennaStatus, status=antenna_states(4), powered=ABSENT),
        baudrates=_BAUDRATES,
    ),
)
