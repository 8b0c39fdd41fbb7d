"""Fixes as the JSON objects of gpsd's protocol, version 3.14."""

import json
from datetime import datetime
from typing import Any

from gnssdrv.fix import Fix, Satellite
from gnssdrv.nmea import FixMode, Quality
from gnssdrv.protocol.enums import Constellation

MAX_SATELLITES = 100
"""So many fit, with a TPV, in the 10,240 bytes that libgps allows a line."""
_SIGMAS = 1.96
"""gpsd's clients take its error estimates for 95% bounds."""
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


def stamp(time: datetime) -> str:
    return f"{time:%Y-%m-%dT%H:%M:%S}.{time.microsecond // 1000:03}Z"


def tpv(fix: Fix | None, device: str) -> str:
    """Without a fix it has no time either, since clients set clocks by it."""
    report: dict[str, Any] = {"class": "TPV", "device": device, "mode": 1}
    if fix is None or not fix.valid:
        return encode(report)
    is_3d = fix.altitude_m is not None if fix.mode is None else fix.mode is FixMode.FIX_3D
    altitude = fix.altitude_m if is_3d else None  # In 2D it is assumed, not measured.
    report |= {
        "mode": 3 if is_3d else 2,
        "status": fix.quality and _STATUS.get(fix.quality),
        "time": fix.time and stamp(fix.time),
        "lat": _rounded(fix.latitude, 9),
        "lon": _rounded(fix.longitude, 9),
        "alt": altitude,
        "altMSL": altitude,
        "geoidSep": fix.geoid_separation_m,
        "speed": _rounded(fix.speed_mps, 3),
        "track": fix.course_deg,
        "epx": _rounded(fix.longitude_error_m, 3, _SIGMAS),
        "epy": _rounded(fix.latitude_error_m, 3, _SIGMAS),
        "epv": _rounded(fix.altitude_error_m, 3, _SIGMAS) if is_3d else None,
        "dgpsAge": fix.correction_age_s,
    }
    if altitude is not None and fix.geoid_separation_m is not None:
        report["altHAE"] = round(altitude + fix.geoid_separation_m, 4)
    return encode(_known(report))


def sky(fix: Fix, device: str) -> str:
    satellites = [each for each in fix.satellites if each.constellation in _GNSSID_AND_PRN_OFFSET]
    if len(satellites) > MAX_SATELLITES:
        satellites.sort(key=lambda each: (not each.used, not each.signals))
        del satellites[MAX_SATELLITES:]
    report = {
        "class": "SKY",
        "device": device,
        "time": stamp(fix.time) if fix.time and fix.valid else None,
        "hdop": fix.hdop,
        "vdop": fix.vdop,
        "pdop": fix.pdop,
        "nSat": len(satellites),
        "uSat": sum(each.used for each in satellites),
        "satellites": list(map(_satellite, satellites)),
    }
    return encode(_known(report))


def _satellite(satellite: Satellite) -> dict[str, Any]:
    gnssid, offset = _GNSSID_AND_PRN_OFFSET[satellite.constellation]
    return _known(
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


def _known(fields: dict[str, Any]) -> dict[str, Any]:
    return {key: value for key, value in fields.items() if value is not None}
