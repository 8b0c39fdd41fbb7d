"""Any receiver: the standard sentences, and no commands."""

from gnssdrv import nmea
from gnssdrv.profiles._base import Profile

PROFILE = Profile(
    name="nmea",
    title="Any NMEA 0183 receiver",
    baudrate=9600,
    baudrates=(),
    family="nmea",
    takes_corrections=True,
    entries=(
        nmea.RMC,
        nmea.GGA,
        nmea.GSA,
        nmea.GSV,
        nmea.VTG,
        nmea.GLL,
        nmea.ZDA,
        nmea.GNS,
        nmea.GST,
        nmea.GBS,
        nmea.GRS,
        nmea.DTM,
        nmea.RLM,
        nmea.TXT,
        nmea.AMC,
        nmea.ASA,
    ),
)
