"""A winding drive, and fixes with known errors against it, all placed with GeographicLib."""

import math
from datetime import timedelta

from geographiclib.geodesic import Geodesic

from tests.support.tracks import SITE, START, epoch_lines, fix_at, place_at


def winding(second, origin=SITE):
    """Over hills at 9 to 21 m/s, with bends of up to 2 m/s²."""
    east = 300 * math.sin(second / 25) + 20 * math.sin(second / 7)
    north = 300 * math.cos(second / 25) - 300 + 3 * second
    return place_at(origin, east, north, 10 * math.sin(second / 10))


def beside(drive, second, ahead=0, right=0, up=0):
    """The place with these errors against `drive`, which gives the true place at any time."""
    here = drive(second)
    course = Geodesic.WGS84.Inverse(*here[:2], *drive(second + 1e-4)[:2])["azi1"]
    azimuth = course + math.degrees(math.atan2(right, ahead))
    end = Geodesic.WGS84.Direct(*here[:2], azimuth, math.hypot(ahead, right))
    return end["lat2"], end["lon2"], here[2] + up


def fixes_of(drive, seconds, **fields):
    return [fix_at(second, drive(second), **fields) for second in seconds]


def log_of(drive, seconds):
    return b"".join(epoch_lines(second, drive(second)) for second in seconds)


def gpx_of(drive, seconds):
    points = (
        '<trkpt lat="{:.9f}" lon="{:.9f}"><ele>{:.3f}</ele>'.format(*drive(second))
        + f"<time>{START + timedelta(seconds=second):%Y-%m-%dT%H:%M:%S.%f}Z</time></trkpt>\n"
        for second in seconds
    )
    head = '<?xml version="1.0"?>\n<gpx version="1.1" xmlns="http://www.topografix.com/GPX/1/1">\n'
    return f"{head}<trk><trkseg>\n{''.join(points)}</trkseg></trk></gpx>\n".encode()
