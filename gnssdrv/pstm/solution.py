"""Details of a Teseo VI's solution: velocity, uncertainty, residuals and the filter's state.

A module prints a position in these even when it has no fix. For one to rely on, use `Fix`.
"""

import datetime
from enum import auto
from typing import Annotated

from gnssdrv.nmea.base import METRES
from gnssdrv.nmea.position import Quality
from gnssdrv.protocol.codecs import Choice, Flags, Float, Hex, Int
from gnssdrv.protocol.enums import OpenEnum
from gnssdrv.protocol.groups import Repeat
from gnssdrv.protocol.layout import Again
from gnssdrv.protocol.model import Message
from gnssdrv.protocol.spacetime import Latitude, LeapSecond, Longitude, TimeOfDay
from gnssdrv.pstm._bits import Places


class Estimator(OpenEnum):
    """What computes the position."""

    LEAST_SQUARES = auto()
    KALMAN_FILTER = auto()


class FilterFeature(OpenEnum):
    """An option or state of the Kalman filter."""

    WALKING_MODE = auto()
    STOP_DETECTION = auto()
    FREQUENCY_RAMP = auto()
    MULTIPLE_VELOCITY_MODELS = auto()
    SLOW_VELOCITY_FILTER = auto()
    FAULT_EXCLUSION = auto()
    TCXO_JUMP_APPLIED = auto()


_Altitude = Annotated[float | None, Float(), METRES, "Above mean sea level"]
_North = Annotated[float | None, Float(), "Velocity towards north"]
_East = Annotated[float | None, Float(), "Velocity towards east"]
_Vertical = Annotated[float | None, Float(), "Vertical velocity"]
_Triangle = Repeat(Float(), 6, keep_blank=True)


class PositionResiduals(Message):
    """How far each pseudorange lies from the solution."""

    wire = "PSTMPRES"

    rms_m: Annotated[float | None, Float(), "Root mean square over the satellites"]
    residuals_m: Annotated[tuple[float | None, ...], Places(Float()), "In the order of GSA"]


class VelocityResiduals(Message):
    """How far each range rate lies from the solution."""

    wire = "PSTMVRES"

    rms_mps: Annotated[float | None, Float(), "Root mean square over the satellites"]
    residuals_mps: Annotated[tuple[float | None, ...], Places(Float()), "In the order of GSA"]


class FilterCovariance(Message):
    """The Kalman filter's own view of its uncertainty."""

    wire = "PSTMKFCOV"

    position_sd_m: Annotated[float | None, Float(), "Standard deviation of the position"]
    north_variance_m2: Annotated[float | None, Float(), "Of the position, north to south"]
    east_variance_m2: Annotated[float | None, Float(), "Of the position, east to west"]
    vertical_variance_m2: Annotated[float | None, Float(), "Of the height"]
    velocity_sd_mps: Annotated[float | None, Float(), "Standard deviation of the velocity"]
    north_variance_m2ps2: Annotated[float | None, Float(), "Of the velocity, north to south"]
    east_variance_m2ps2: Annotated[float | None, Float(), "Of the velocity, east to west"]
    vertical_variance_m2ps2: Annotated[float | None, Float(), "Of the vertical velocity"]


class _Located(Message):
    time: Annotated[datetime.time | None, TimeOfDay(), "UTC of the solution"]
    leap_second: Annotated[bool, Again(LeapSecond()), "The second is 60; `time` shows 59"]
    latitude: Annotated[float | None, Latitude(), "Degrees north, even without a fix"]
    longitude: Annotated[float | None, Longitude(), "Degrees east, even without a fix"]


class PositionVelocity(_Located):
    """The filtered position and velocity, with the square roots of their covariances."""

    wire = "PSTMPV"

    altitude_m: _Altitude
    north_mps: _North
    east_mps: _East
    vertical_mps: _Vertical
    position_root_covariance_m: Annotated[
        tuple[float | None, ...], _Triangle, "North, east and vertical: N, NE, NV, E, EV, V"
    ]
    velocity_root_covariance_mps: Annotated[
        tuple[float | None, ...], _Triangle, "In the same order"
    ]


class RawPositionVelocity(_Located):
    """Position and velocity by least squares, before the filter."""

    wire = "PSTMPVRAW"

    quality: Annotated[
        Quality | None,
        Choice.counting((Quality.NO_FIX, Quality.AUTONOMOUS, Quality.DIFFERENTIAL)),
        "How the position was found",
    ]
    satellites_used: Annotated[int | None, Int(), "Satellites in the solution"]
    hdop: Annotated[float | None, Float(), "Horizontal dilution of precision"]
    altitude_m: _Altitude
    geoid_separation_m: Annotated[
        float | None, Float(), METRES, "Mean sea level above the ellipsoid"
    ]
    north_mps: _North
    east_mps: _East
    vertical_mps: _Vertical


class ProcessNoise(Message):
    """The filter's process noise, for ST's own debugging."""

    wire = "PSTMPVQ"

    values: Annotated[tuple[float | None, ...], Places(Float()), "No order is published"]


class PositionError(Message):
    """The estimated error of the position."""

    wire = "PSTMEPE"

    horizontal_m: Annotated[float | None, Float(), "In the horizontal plane"]
    vertical_m: Annotated[float | None, Float(), "In height"]


class PositionAlgorithm(Message):
    """How the position is being computed."""

    wire = "PSTMPA"

    estimator: Annotated[
        Estimator | None,
        Choice({"LS": Estimator.LEAST_SQUARES, "KF": Estimator.KALMAN_FILTER}),
        "`None` while there is no position",
    ]
    stationary_s: Annotated[int | None, Int(), "How long the position has stood still"]
    features: Annotated[
        frozenset[FilterFeature] | None,
        Flags(dict(enumerate(FilterFeature)), Hex()),
        "The filter's options in force",
    ]
