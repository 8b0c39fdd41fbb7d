"""Range biases between frequencies, between GLONASS channels and between constellations."""

from enum import auto
from typing import Annotated

from gnssdrv.protocol.codecs import Choice, Float, Int
from gnssdrv.protocol.enums import Constellation, OpenEnum
from gnssdrv.protocol.groups import Nested, Repeat
from gnssdrv.protocol.kinds import FlashWrite, Query
from gnssdrv.protocol.layout import Again
from gnssdrv.protocol.model import Message, Record
from gnssdrv.protocol.replies import Data, Rows, Silent
from gnssdrv.pstm._bits import Bit, Places
from gnssdrv.pstm.teseo_codecs import constellation_mask


class GlonassBand(OpenEnum):
    """A GLONASS carrier."""

    L1 = auto()
    L2 = auto()


class CarrierPair(OpenEnum):
    """Two carriers of one constellation, between which there is a bias."""

    GPS_L2C_L1 = auto()
    GLONASS_G2_G1 = auto()
    BEIDOU_B2I_B1I = auto()
    GPS_L5_L1 = auto()
    GALILEO_E5A_E1 = auto()
    GALILEO_E5B_E1 = auto()
    GALILEO_E6_E1 = auto()
    BEIDOU_B2A_B1I = auto()
    GPS_L1C_L1 = auto()
    BEIDOU_B1C_B1I = auto()
    BEIDOU_B3I_B1I = auto()
    BEIDOU_B2B_B1I = auto()


class BiasSeries(OpenEnum):
    """Which figure of the inter-frequency biases to read."""

    VALUE = auto()
    MEAN = auto()
    PSEUDORANGE_RATE = auto()
    CARRIER_RATE = auto()


class BiasIntegrity(OpenEnum):
    """What the integrity check says of a bias estimate."""

    OK = auto()
    ALARM = auto()
    UNKNOWN = auto()


_BAND = Choice.counting(GlonassBand, 1)
# The tables say three digits, but the manual's own estimates have up to six.
_DECIMETRES = Int(-999_999, 999_999)
_Pair = Annotated[CarrierPair | None, Choice.counting(CarrierPair), "The carriers compared"]


class GlonassBiases(Message):
    """The pseudorange bias of each GLONASS frequency channel."""

    wire = "PSTMGLONASSICB"

    band: Annotated[GlonassBand | None, _BAND, "The carrier"]
    biases_dm: Annotated[tuple[int | None, ...], Places(Int(), 14), "For channels -7 to +6"]


class DumpGlonassBiases(Query[tuple[GlonassBiases, ...]]):
    """Read the GLONASS channel biases of both carriers."""

    wire = "PSTMDUMPGLONASSICB"
    reply = Rows(
        GlonassBiases, last=lambda _, rows: {row.band for row in rows} >= {*GlonassBand}, size=200
    )


class LoadGlonassBiases(FlashWrite):
    """Store the GLONASS channel biases of one carrier."""

    wire = "PSTMGLONASSICB"

    band: Annotated[GlonassBand, _BAND, "The carrier"]
    biases_dm: Annotated[
        tuple[int, ...], Repeat(_DECIMETRES, 14, keep_blank=True), "For channels -7 to +6"
    ]


class FrequencyBiases(Message):
    """The pseudorange bias between each pair of carriers, or the figure that was asked for."""

    wire = "PSTMIFB"

    gps_l2c_dm: Annotated[float | None, Float(), "GPS L2C against L1"]
    glonass_g2_dm: Annotated[float | None, Float(), "GLONASS G2 against G1"]
    beidou_b2i_dm: Annotated[float | None, Float(), "BeiDou B2I against B1I"]
    gps_l5_dm: Annotated[float | None, Float(), "GPS L5 against L1"]
    galileo_e5a_dm: Annotated[float | None, Float(), "Galileo E5a against E1"]
    galileo_e5b_dm: Annotated[float | None, Float(), "Galileo E5b against E1"]
    galileo_e6_dm: Annotated[float | None, Float(), "Galileo E6 against E1"]
    beidou_b2a_dm: Annotated[float | None, Float(), "BeiDou B2a against B1I"]
    gps_l1c_dm: Annotated[float | None, Float(), "GPS L1C against L1"]
    beidou_b1c_dm: Annotated[float | None, Float(), "BeiDou B1C against B1I"]
    beidou_b3i_dm: Annotated[float | None, Float(), "BeiDou B3I against B1I"]
    beidou_b2b_dm: Annotated[float | None, Float(), "BeiDou B2b against B1I"] = None


class DumpFrequencyBiases(Query[FrequencyBiases]):
    """Read the biases between carriers. Switch periodic PSTMIFB off to read any but the values."""

    wire = "PSTMDUMPIFB"
    reply = Data(FrequencyBiases)

    series: Annotated[
        BiasSeries | None, Choice.counting(BiasSeries), "The figure; if left out, the values"
    ] = None


class LoadFrequencyBiases(FlashWrite):
    """Store the biases between carriers. There is one set, which has to suit the signals in use."""

    wire = "PSTMIFB"
    reply = Silent()

    gps_l2c_dm: Annotated[int, _DECIMETRES, "GPS L2C against L1"]
    glonass_g2_dm: Annotated[int, _DECIMETRES, "GLONASS G2 against G1"]
    beidou_b2i_dm: Annotated[int, _DECIMETRES, "BeiDou B2I against B1I"]
    gps_l5_dm: Annotated[int, _DECIMETRES, "GPS L5 against L1"]
    galileo_e5a_dm: Annotated[int, _DECIMETRES, "Galileo E5a against E1"]
    galileo_e5b_dm: Annotated[int, _DECIMETRES, "Galileo E5b against E1"]
    galileo_e6_dm: Annotated[int, _DECIMETRES, "Galileo E6 against E1"]
    beidou_b2a_dm: Annotated[int, _DECIMETRES, "BeiDou B2a against B1I"]
    gps_l1c_dm: Annotated[int, _DECIMETRES, "GPS L1C against L1"]
    beidou_b1c_dm: Annotated[int, _DECIMETRES, "BeiDou B1C against B1I"]
    beidou_b3i_dm: Annotated[int, _DECIMETRES, "BeiDou B3I against B1I"]
    beidou_b2b_dm: Annotated[
        int | None, _DECIMETRES, "BeiDou B2b against B1I. The manual's example leaves it out"
    ] = None


class BiasResidual(Record):
    """One satellite's part in a bias estimate."""

    satellite_id: Annotated[int | None, Int(), "The module's own number for the satellite"]
    residual_dm: Annotated[float | None, Float(), "Its departure from the estimate"]


class FrequencyBiasResiduals(Message):
    """How well each satellite agrees with one bias estimate."""

    wire = "PSTMIFBRES"

    pair: _Pair
    residuals: Annotated[
        tuple[BiasResidual, ...], Repeat(Nested(BiasResidual), counted=True), "One a satellite"
    ]


class FrequencyBiasEstimate(Message):
    """The state of the estimator for one pair of carriers."""

    wire = "PSTMIFBESTDATA"
    model_field_counts = (19,)  # The synopsis ends with a comma.

    pair: _Pair
    alarm: Annotated[bool | None, Bit(0), "The global alarm is raised"]
    updated: Annotated[bool | None, Again(Bit(1)), "The estimate has been updated"]
    constellations_in_alarm: Annotated[
        frozenset[Constellation] | None, constellation_mask(0, 1, 3, 7), "Those with an alarm"
    ]
    main_tracking_mode: Annotated[int | None, Int(), "Of the main band; no codes are published"]
    second_tracking_mode: Annotated[int | None, Int(), "The same of the second band"]
    bias_dm: Annotated[int | None, Int(), "The pseudorange bias"]
    integrity: Annotated[BiasIntegrity | None, Choice.counting(BiasIntegrity), "TRAIM's verdict"]
    ranges_available: Annotated[int | None, Int(), "Pseudoranges at hand, by the manual's table"]
    ranges_used: Annotated[
        int | None, Int(), "Those with a residual. Its examples have more of these"
    ]
    mean_samples: Annotated[int | None, Int(), "Samples in `mean`"]
    pseudorange_rate_samples: Annotated[int | None, Int(), "Samples in `pseudorange_rate`"]
    carrier_rate_samples: Annotated[int | None, Int(), "Samples in `carrier_rate`"]
    mean: Annotated[float | None, Float(), "Moving average of the bias"]
    pseudorange_rate: Annotated[float | None, Float(), "Moving average of its rate, by code"]
    carrier_rate: Annotated[float | None, Float(), "Moving average of its rate, by carrier phase"]
    mean_limit: Annotated[float | None, Float(), "Alarm limit of `mean`"]
    pseudorange_rate_limit: Annotated[float | None, Float(), "Alarm limit of `pseudorange_rate`"]
    carrier_rate_limit: Annotated[float | None, Float(), "Alarm limit of `carrier_rate`"]


class SystemBiases(Message):
    """The offsets of GLONASS and Galileo from GPS."""

    wire = "PSTMBIASDATA"

    glonass_delay_m: Annotated[float | None, Float(), "Group delay of GLONASS"]
    broadcast_valid: Annotated[bool | None, Bit(0), "`galileo_broadcast_m` holds"]
    estimate_valid: Annotated[bool | None, Again(Bit(1)), "`galileo_estimate_m` holds"]
    galileo_broadcast_m: Annotated[float | None, Float(), "GPS to Galileo time, as broadcast"]
    galileo_estimate_m: Annotated[float | None, Float(), "GPS to Galileo time, as estimated"]


class PathDelays(Message):
    """The group delay of other signals against GPS L1."""

    wire = "PSTMPD"
    aliases = ("SPTMPD",)

    glonass_m: Annotated[float | None, Float(), "GLONASS"]
    galileo_m: Annotated[float | None, Float(), "Galileo"]
    beidou_m: Annotated[float | None, Float(), "BeiDou"]
    gps_l5_m: Annotated[float | None, Float(), "GPS L5"]
    galileo_e5_m: Annotated[float | None, Float(), "Galileo E5"]
    beidou_b2a_m: Annotated[float | None, Float(), "BeiDou B2a"]
    navic_m: Annotated[float | None, Float(), "NavIC L5"]
