"""Fixes as the JSON objects of gpsd's protocol, version 3.14."""

import json
import math
import operator
from datetime import datetime
from typing import Any

from gnssdrv.fix import Fix, Satellite
from gnssdrv.nmea import FixMode, Quality
from gnssdrv.protocol.enums import Constellation

MAX_SATELLITES = 100
"""So many fit, with a TPV, in the 10,240 bytes that libgps allows a line."""
_SIGMAS = 1.96
"""gpsd's clients take its error estimates for 95% bounds."""
_HORIZONTAL_M_PER_DOP, _VERTICAL_M_PER_DOP, _CIRCLE_M_PER_DOP = 15.0, 23.0, 19.0
"""What gpsd multiplies a DOP by, for `epx` and `epy`, for `epv`, and for `eph`."""
_DGPS_FACTOR = 0.25
_LEAST_DETERMINANT = 1e-5
_LAST_RENUMBERED_SBAS = 151
"""It becomes 64. The numbers that follow would be GLONASS's."""
_STATUS = {
    Quality.DIFFERENTIAL: 2,
    Quality.RTK_FIXED: 3,
    Quality.RTK_FLOAT: 4,
    Quality.DEAD_RECKONING: 5,
    Quality.MANUAL: 7,
    Quality.SIMULATED: 8,
    Quality.PRECISE: 9,
}
_GNSSID_AND_PRN_OFFSET = {
    Constellation.GPS: (0, 0),
    Constellation.SBAS: (1, -87),
    Constellation.GALILEO: (2, 300),
    Constellation.BEIDOU: (3, 400),
    Constellation.QZSS: (5, 192),
    Constellation.GLONASS: (6, 64),
    Constellation.NAVIC: (7, 800),
}


def encode(value: object) -> str:
    """Without spaces, or cgps shows no fix."""
    return json.dumps(value, separators=(",", ":"))


def iso_time(time: datetime) -> str:
    return f"{time:%Y-%m-%dT%H:%M:%S}.{time.microsecond // 1000:03}Z"


def is_3d(fix: Fix) -> bool:
    return fix.altitude_m is not None if fix.mode is None else fix.mode is FixMode.FIX_3D


def tpv(fix: Fix | None, device: str, climb_mps: float | None = None) -> str:
    """Without a fix it has no time either, since clients set clocks by it."""
    report: dict[str, Any] = {"class": "TPV", "device": device, "mode": 1}
    if fix is None or not fix.valid:
        return encode(report)
    altitude = fix.altitude_m if is_3d(fix) else None  # In 2D it is assumed, not measured.
    report |= {
        "mode": 3 if is_3d(fix) else 2,
        "status": fix.quality and _STATUS.get(fix.quality),
        "time": fix.time and iso_time(fix.time),
        "lat": _rounded(fix.latitude, 9),
        "lon": _rounded(fix.longitude, 9),
        "alt": altitude,
        "altMSL": altitude,
        "geoidSep": fix.geoid_separation_m,
        "speed": _rounded(fix.speed_mps, 3),
        "track": fix.course_deg,
        "climb": _rounded(climb_mps, 3),
        **_error_estimates(fix),
        "dgpsAge": fix.correction_age_s,
    }
    if altitude is not None and fix.geoid_separation_m is not None:
        report["altHAE"] = round(altitude + fix.geoid_separation_m, 4)
    return encode(_without_none(report))


def _error_estimates(fix: Fix) -> dict[str, float | None]:
    """From GST, or else from the DOPs."""
    scale = _DGPS_FACTOR if fix.quality is Quality.DIFFERENTIAL else 1

    def estimate(sigma_m: float | None, dop: float | None, m_per_dop: float) -> float | None:
        return _rounded(sigma_m or None, 3, _SIGMAS) or _rounded(dop or None, 3, scale * m_per_dop)

    east, north = fix.longitude_error_m, fix.latitude_error_m
    share = fix.hdop and fix.hdop / math.sqrt(2)
    east_dop, north_dop = _east_and_north_dop(fix) or (share, share)
    vertical = estimate(fix.altitude_error_m, fix.vdop, _VERTICAL_M_PER_DOP)
    return {
        "epx": estimate(east, east_dop, _HORIZONTAL_M_PER_DOP),
        "epy": estimate(north, north_dop, _HORIZONTAL_M_PER_DOP),
        "epv": vertical if is_3d(fix) else None,
        "eph": estimate(east and north and math.hypot(east, north), fix.hdop, _CIRCLE_M_PER_DOP),
    }


def _east_and_north_dop(fix: Fix) -> tuple[float, float] | None:
    """From the directions of the used satellites, as in gpsd; `None` if they fix no position.

    Taking out the mean direction removes the receiver's clock from the normal equations. The
    squared DOPs are then on the diagonal of the inverse of a 3 by 3 matrix.
    """
    directions = []
    for each in fix.satellites:
        if each.used and each.azimuth_deg is not None and each.elevation_deg is not None:
            azimuth, elevation = math.radians(each.azimuth_deg), math.radians(each.elevation_deg)
            level = math.cos(elevation)
            directions.append(
                (level * math.sin(azimuth), level * math.cos(azimuth), math.sin(elevation))
            )
    if len(directions) < 4:
        return None
    east, north, up = zip(*directions, strict=True)
    ee, nn, uu, en, eu, nu = (
        sum(map(operator.mul, a, b)) - sum(a) * sum(b) / len(a)
        for a, b in ((east, east), (north, north), (up, up), (east, north), (east, up), (north, up))
    )
    determinant = ee * nn * uu + 2 * en * eu * nu - ee * nu**2 - nn * eu**2 - uu * en**2
    if determinant < _LEAST_DETERMINANT:
        return None
    return math.sqrt((nn * uu - nu**2) / determinant), math.sqrt((ee * uu - eu**2) / determinant)


def sky(fix: Fix | None, device: str, *, sends_gsv: bool = False) -> str:
    """No satellites beside a valid fix means that they are unknown, and then none are listed.

    Without a fix, a module that `sends_gsv` gets an empty list, so that clients clear theirs.
    """
    if fix is None:
        return encode({"class": "SKY", "device": device})
    satellites = [each for each in fix.satellites if each.constellation in _GNSSID_AND_PRN_OFFSET]
    if len(satellites) > MAX_SATELLITES:
        satellites.sort(key=lambda each: (not each.used, not each.signals))
        del satellites[MAX_SATELLITES:]
    report: dict[str, Any] = {
        "class": "SKY",
        "device": device,
        "time": iso_time(fix.time) if fix.time and fix.valid else None,
        "hdop": fix.hdop,
        "vdop": fix.vdop,
        "pdop": fix.pdop,
        "uSat": sum(each.used for each in satellites) or (fix.satellites_used if fix.valid else 0),
    }
    if satellites or (sends_gsv and not fix.valid):
        report |= {"nSat": len(satellites), "satellites": list(map(_satellite, satellites))}
    return encode(_without_none(report))


def _satellite(satellite: Satellite) -> dict[str, Any]:
    gnssid, offset = _GNSSID_AND_PRN_OFFSET[satellite.constellation]
    if satellite.constellation is Constellation.SBAS and satellite.prn > _LAST_RENUMBERED_SBAS:
        offset = 0
    return _without_none(
        {
            "PRN": satellite.prn + offset,
            "el": _rounded(satellite.elevation_deg, 1),
            "az": _rounded(satellite.azimuth_deg, 1),
            "ss": _rounded(satellite.cn0_dbhz, 1) or 0,
            "used": satellite.used,
            "gnssid": gnssid,
            "svid": satellite.prn,
        }
    )


def _rounded(value: float | None, digits: int, factor: float = 1) -> float | None:
    return None if value is None else round(value * factor, digits)


def _without_none(fields: dict[str, Any]) -> dict[str, Any]:
    return {key: value for key, value in fields.items() if value is not None}
