"""Fixes and logs at known distances from a place, made with GeographicLib and not with our code."""

import math
import random
from datetime import UTC, datetime, timedelta

from geographiclib.geodesic import Geodesic

from gnssdrv import Fix
from tests.support import line

START = datetime(2024, 3, 15, 12, tzinfo=UTC)
SITE = (47.1, 8.5, 430)


def place_at(origin, east, north, up=0):
    azimuth = math.degrees(math.atan2(east, north))
    end = Geodesic.WGS84.Direct(*origin[:2], azimuth, math.hypot(east, north))
    return end["lat2"], end["lon2"], origin[2] + up


def scatter(count, sigma_m, seed=1):
    """Offsets to the east, to the north and upwards."""
    draw = random.Random(seed).gauss
    return [(draw(0, sigma_m), draw(0, sigma_m), draw(0, sigma_m)) for _ in range(count)]


def fix_at(second, place=SITE, start=START, **fields):
    """With no place it is invalid."""
    time = start + timedelta(seconds=second)
    where = dict(zip(("latitude", "longitude", "altitude_m"), place or (), strict=False))
    return Fix(**{"time": time, "time_of_day": time.time(), "valid": bool(place)} | where | fields)


def _degrees(value, width, signs):
    degrees, minutes = divmod(round(abs(value) * 60e6), 60_000_000)
    return f"{degrees:0{width}}{minutes / 1e6:09.6f},{signs[value < 0]}"


def epoch_lines(second, place=SITE, start=START, knots=0.0):
    """RMC and GGA. With no place they are invalid."""
    time = start + timedelta(seconds=second)
    clock, day = f"{time:%H%M%S.%f}"[:9], f"{time:%d%m%y}"
    if not place:
        return line(f"GPRMC,{clock},V,,,,,,,{day},,,N") + line(f"GPGGA,{clock},,,,,0,00,,,M,,M,,")
    where = f"{_degrees(place[0], 2, 'NS')},{_degrees(place[1], 3, 'EW')}"
    rmc = line(f"GPRMC,{clock},A,{where},{knots:.1f},0.0,{day},,,A")
    return rmc + line(f"GPGGA,{clock},{where},1,12,0.9,{place[2]:.3f},M,47.0,M,,")
