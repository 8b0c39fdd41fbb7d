"""The sentence that tells a caster where the module is."""

from datetime import UTC, datetime

from gnssdrv.fix import Fix
from gnssdrv.nmea import Quality
from gnssdrv.protocol.spacetime import Latitude, Longitude
from gnssdrv.protocol.text import frame

_QUALITIES = {quality: number for number, quality in enumerate(Quality)}


def gga(fix: Fix) -> bytes:
    """Made from a valid fix, so that it does not matter which sentences the module sends.

    Some casters ignore a GGA with an empty field. So what the fix lacks is given as 12 satellites,
    an HDOP of 1, or else 0.
    """
    assert fix.latitude is not None and fix.longitude is not None
    time = fix.time_of_day or datetime.now(UTC).time()
    fields = (
        "GPGGA",
        f"{time:%H%M%S}.{time.microsecond // 10_000:02}",
        Latitude().write(fix.latitude),
        Longitude().write(fix.longitude),
        str(_QUALITIES.get(fix.quality or Quality.AUTONOMOUS) or 1),
        _number(fix.satellites_used or 12, "02"),
        _number(fix.hdop or 1, ".1f"),
        _number(fix.altitude_m, ".1f"),
        "M",
        _number(fix.geoid_separation_m, ".1f"),
        "M",
        _number(fix.correction_age_s, ".1f"),
        "0000",  # the station
    )
    return frame(",".join(fields))


def _number(value: float | None, style: str) -> str:
    return format(value if value and abs(value) < 1e6 else 0, style)
