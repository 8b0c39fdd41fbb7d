"""What `Ephemeris.decode()` and `Almanac.decode()` give. It is loaded at their first call."""

from dataclasses import dataclass
from typing import Annotated, Any, TypeVar

from gnssdrv.protocol.model import Record
from gnssdrv.pstm._orbit_layouts import ALMANAC, EPHEMERIS, SATELLITES, unpack

__all__ = ["GpsAlmanac", "GpsEphemeris", "RawOrbit"]

_R = TypeVar("_R", bound=Record)
_SEMICIRCLE = 180


@dataclass(frozen=True)
class _From:
    """A stored field, and the worth of one count in IS-GPS-200."""

    name: str
    scale: float = 1
    offset: float = 0


def _angle(name: str, exponent: int, offset: float = 0) -> _From:
    return _From(name, _SEMICIRCLE * 2.0**exponent, _SEMICIRCLE * offset)


_Week = Annotated[int, _From("week"), "GPS week, past roll-overs included"]
_Available = Annotated[bool, _From("available"), "Whether the record holds data"]
_Healthy = Annotated[bool, _From("unhealthy", -1, 1), "Whether the satellite may be used"]
_NODE = "Longitude of the ascending node when the week began"
_NODE_RATE = "How fast the node's right ascension changes"


class GpsEphemeris(Record):
    """A GPS satellite's precise orbit and clock."""

    week: _Week
    toe_s: Annotated[int, _From("toe", 16), "Time of week that the orbit refers to"]
    toc_s: Annotated[int, _From("toc", 16), "Time of week that the clock terms refer to"]
    iode1: Annotated[int, _From("iode1"), "Issue of the orbit data, first copy"]
    iode2: Annotated[int, _From("iode2"), "Issue of the orbit data, second copy"]
    iodc: Annotated[int, _From("iodc"), "Issue of the clock data"]
    sqrt_a: Annotated[float, _From("root_a", 2**-19), "Root of the semi-major axis in metres"]
    eccentricity: Annotated[float, _From("eccentricity", 2**-33), "Eccentricity"]
    inclination_deg: Annotated[float, _angle("inclination", -31), "Inclination at `toe_s`"]
    inclination_rate_dps: Annotated[float, _angle("i_dot", -43), "How fast that changes"]
    node_deg: Annotated[float, _angle("omega_zero", -31), _NODE]
    node_rate_dps: Annotated[float, _angle("omega_dot", -43), _NODE_RATE]
    perigee_deg: Annotated[float, _angle("perigee", -31), "Argument of perigee"]
    mean_anomaly_deg: Annotated[float, _angle("mean_anomaly", -31), "Mean anomaly at `toe_s`"]
    delta_n_dps: Annotated[float, _angle("motion_difference", -43), "Correction to mean motion"]
    crs_m: Annotated[float, _From("crs", 2**-5), "Sine term for the radius"]
    crc_m: Annotated[float, _From("crc", 2**-5), "Cosine term for the radius"]
    cus_rad: Annotated[float, _From("cus", 2**-29), "Sine term for the argument of latitude"]
    cuc_rad: Annotated[float, _From("cuc", 2**-29), "Cosine term for the argument of latitude"]
    cis_rad: Annotated[float, _From("cis", 2**-29), "Sine term for the inclination"]
    cic_rad: Annotated[float, _From("cic", 2**-29), "Cosine term for the inclination"]
    group_delay_s: Annotated[float, _From("group_delay", 2**-31), "The group delay, TGD"]
    af0_s: Annotated[float, _From("af0", 2**-31), "Clock offset"]
    af1: Annotated[float, _From("af1", 2**-43), "Clock drift in s/s"]
    af2: Annotated[float, _From("af2", 2**-55), "Clock drift rate in s/s^2"]
    accuracy_index: Annotated[int, _From("accuracy"), "The URA index"]
    available: _Available
    healthy: _Healthy


class GpsAlmanac(Record):
    """A GPS satellite's coarse orbit and clock."""

    prn: Annotated[int, _From("satellite_id"), "The satellite"]
    week: _Week
    toa_s: Annotated[int, _From("toa", 4096), "Time of week that the record refers to"]
    sqrt_a: Annotated[float, _From("root_a", 2**-11), "Root of the semi-major axis in metres"]
    eccentricity: Annotated[float, _From("eccentricity", 2**-21), "Eccentricity"]
    inclination_deg: Annotated[float, _angle("delta_i", -19, 0.3), "Inclination"]
    node_deg: Annotated[float, _angle("omega_zero", -23), _NODE]
    node_rate_dps: Annotated[float, _angle("omega_dot", -38), _NODE_RATE]
    perigee_deg: Annotated[float, _angle("perigee", -23), "Argument of perigee"]
    mean_anomaly_deg: Annotated[float, _angle("mean_anomaly", -23), "Mean anomaly at `toa_s`"]
    af0_s: Annotated[float, _From("af0", 2**-20), "Clock offset"]
    af1: Annotated[float, _From("af1", 2**-38), "Clock drift in s/s"]
    available: _Available
    healthy: _Healthy


class RawOrbit(Record):
    """Another system's record, in stored counts: no manual gives their scale or an example.

    A field that the system broadcasts in two's complement is signed. GLONASS fields are bare bits.
    """

    layout: Annotated[str, "`glonass`, `galileo`, `beidou`, `navic` or `cnav`"]
    fields: Annotated[dict[str, int], "The counts by name, as `root_a`, `week` and `available`"]


def _scaled(model: type[_R], counts: dict[str, int]) -> _R:
    values: dict[str, Any] = {}
    for name, info in model.__pydantic_fields__.items():
        source = next(part for part in info.metadata if isinstance(part, _From))
        values[name] = counts[source.name] * source.scale + source.offset
    return model(**values)


def _decode(
    layouts: dict[str, str], gps: type[_R], system: str | None, data: bytes | None
) -> _R | RawOrbit | None:
    counts = unpack(layouts.get(system), data) if system and data else None
    if not (system and counts):
        return None
    return _scaled(gps, counts) if system == "gps" else RawOrbit(layout=system, fields=counts)


def _system(satellite_id: int | None, given: str | None) -> str | None:
    if given:
        return str(given).lower()
    for system, ranges in SATELLITES.items():
        if any(low <= (satellite_id or 0) <= high for low, high in ranges):
            return system
    return None


def decode_ephemeris(
    satellite_id: int | None, data: bytes | None, constellation: str | None
) -> GpsEphemeris | RawOrbit | None:
    return _decode(EPHEMERIS, GpsEphemeris, _system(satellite_id, constellation), data)


def decode_almanac(
    satellite_id: int | None, data: bytes | None, constellation: str | None
) -> GpsAlmanac | RawOrbit | None:
    system = _system(satellite_id, constellation)
    if system == "gps" and data and len(data) == 40:
        data = data[:32]  # Teseo VI lists two spare words that its examples lack.
    return _decode(ALMANAC, GpsAlmanac, system, data)
