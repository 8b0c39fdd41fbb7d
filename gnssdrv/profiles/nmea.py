"""Any receiver: the standard sentences, and no commands."""

from gnssdrv import nmea
from gnssdrv.nmea.base import Standard
from gnssdrv.profiles._base import Profile
from gnssdrv.protocol.catalogue import declared

_DECLARED = declared(vars(nmea), nmea.__name__).values()
PROFILE = Profile(
    name="nmea",
    title="Any NMEA 0183 receiver",
    baudrate=9600,
    baudrates=(),
    family="nmea",
    takes_corrections=True,
    entries=tuple(kind for kind in _DECLARED if issubclass(kind, Standard)),
)
