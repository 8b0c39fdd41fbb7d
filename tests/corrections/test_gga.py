from datetime import time

from gnssdrv import Fix
from gnssdrv.corrections.gga import gga
from gnssdrv.nmea import Quality
from tests.support import line


def test_a_whole_fix():
    fix = Fix(
        valid=True,
        time_of_day=time(12, 35, 19, 500000),
        latitude=48.1173,
        longitude=-11.5,
        quality=Quality.DIFFERENTIAL,
        satellites_used=8,
        hdop=0.9,
        altitude_m=545.4,
        geoid_separation_m=-46.9,
        correction_age_s=2,
    )
    body = "GPGGA,123519.50,4807.03800,N,01130.00000,W,2,08,0.9,545.4,M,-46.9,M,2.0,0000"
    assert gga(fix) == line(body)


def test_minutes_never_round_to_60_and_no_field_is_empty():
    fix = Fix(valid=True, time_of_day=time(0), latitude=-8.99999999999, longitude=0.0)
    assert gga(fix) == line(
        "GPGGA,000000.00,0900.00000,S,00000.00000,E,1,12,1.0,0.0,M,0.0,M,0.0,0000"
    )
