"""The settings that a user asks for. Stored files name these keys, so none is ever renamed."""

import os
from collections.abc import Mapping
from typing import Annotated, Any, Literal, Self, get_args

from pydantic import BaseModel, BeforeValidator, Field, ValidationError, model_validator

from gnssdrv._util.table import KnownKeys, explain
from gnssdrv._util.toml import read_toml, suggest
from gnssdrv.errors import InputError
from gnssdrv.protocol.codecs import InOrder
from gnssdrv.protocol.enums import Constellation
from gnssdrv.protocol.model import Record

_SYSTEMS = tuple(each.value for each in Constellation if each is not Constellation.SBAS)
_OTHER_NAMES = {"irnss": "navic", "bds": "beidou", "compass": "beidou"}
_STANDARD = (
    *("RMC", "GGA", "GSA", "GSV", "VTG", "GLL", "ZDA", "GNS"),
    *("GST", "GBS", "GRS", "DTM", "RLM", "TXT", "AMC", "ASA"),
)


def _lower(value: Any) -> Any:
    return value.strip().lower() if isinstance(value, str) else value


def _number(value: Any) -> Any:
    if isinstance(value, bool):
        raise ValueError("give a number, not true or false.")
    return value


def _names(value: Any, example: str) -> list[str]:
    is_list = isinstance(value, list | tuple | set | frozenset)
    if not (is_list and all(isinstance(name, str) for name in value)):
        raise ValueError(f"give a list of names, such as {example}, not {value!a:.60}.")
    return [name.strip() for name in value]


def _constellations(value: Any) -> list[str]:
    names = [_OTHER_NAMES.get(n.lower(), n.lower()) for n in _names(value, '["gps", "galileo"]')]
    for name in names:
        if name == Constellation.SBAS:
            raise ValueError("SBAS has a key of its own: sbas = true.")
        if name not in _SYSTEMS:
            raise ValueError(f"{name!a:.40} is no constellation. {suggest(name, _SYSTEMS)}")
    if not names:
        raise ValueError("name at least one, or leave the key out.")
    return names


def _sentences(value: Any) -> list[str]:
    names = [name.upper().removeprefix("$") for name in _names(value, '["RMC", "GGA"]')]
    for name in names:
        # Only the module's profile knows its proprietary ones.
        if not (name in _STANDARD or (name.startswith("P") and name.isascii())):
            raise ValueError(f"{name!a:.40} is no sentence. {suggest(name, _STANDARD)}")
    return names


def _hold_position(value: Any) -> Any:
    if value is False:
        return value
    numbers = value if isinstance(value, list | tuple) else ()
    limits = (-90, 90), (-180, 180), (-1500, 100_000)
    if len(numbers) != len(limits) or not all(
        isinstance(number, int | float) and not isinstance(number, bool) and low <= number <= high
        for number, (low, high) in zip(numbers, limits, strict=True)
    ):
        raise ValueError(
            "give [latitude, longitude, altitude], in degrees and in metres above mean sea level, "
            f"such as [47.1, 8.5, 430]; or false to release the hold; not {value!a:.60}."
        )
    return tuple(numbers)


_Lower = BeforeValidator(_lower)
_Whole = Annotated[int, BeforeValidator(_number)]
_Real = Annotated[float, BeforeValidator(_number)]
_Sentences = Annotated[frozenset[str], BeforeValidator(_sentences), InOrder()]
_Constellations = Annotated[frozenset[Constellation], BeforeValidator(_constellations), InOrder()]
_Notch = Annotated[Literal["off", "on", "auto"], _Lower]
_Hold = Annotated[tuple[float, float, float] | Literal[False], BeforeValidator(_hold_position)]
_PpsMode = Literal["off", "always", "after_first_fix", "fix_2d", "fix_3d"]
_TimeScale = Literal[
    "utc",
    "gps",
    "glonass",
    "utc_su",
    "gps_from_glonass",
    "beidou",
    "utc_ntsc",
    "galileo",
    "utc_from_galileo",
    "gps_from_galileo",
]


class _Table(Record, KnownKeys):
    model_unlisted = None  # A misspelt value is refused, in JSON too.

    @classmethod
    def _advise(cls, key: str) -> str:
        if key in Config.model_fields:
            return "It belongs at the top of the file, above the first [table]."
        for table, info in cls.model_fields.items():
            for kind in get_args(info.annotation):
                if key in getattr(kind, "model_fields", ()):
                    return f"Did you mean {table}.{key}?"
        return super()._advise(key)


class Pps(_Table):
    """The pulse per second."""

    mode: Annotated[_PpsMode, _Lower] | None = None
    """When there is a pulse."""
    width_ms: Annotated[_Real, Field(gt=0, lt=1000)] | None = None
    """The length of the pulse."""
    delay_ns: Annotated[_Whole, Field(ge=-(2**63), lt=2**63)] | None = None
    """Shifts the pulse. A cable that makes it 10 ns late needs -10."""
    inverted: bool | None = None
    """Whether the pulse is inverted."""
    time_scale: Annotated[_TimeScale, _Lower] | None = None
    """The time to which the pulse is aligned."""
    output: Annotated[Literal["always", "even_seconds", "odd_seconds"], _Lower] | None = None
    """Which seconds get a pulse."""


class Antenna(_Table):
    """Which antenna is used, and its supply."""

    path: Annotated[Literal["auto", "internal", "external"], _Lower] | None = None
    """The antenna to use. With `auto` the module chooses."""
    powered: bool | None = None
    """Whether the antenna gets power. Giving it ends the module's automatic mode."""

    @model_validator(mode="after")
    def _check_power_control(self) -> Self:
        if self.path == "auto" and self.powered is not None:
            raise ValueError('with path = "auto" the module controls the power; leave powered out.')
        return self


class Interference(_Table):
    """Defences against jamming."""

    cancellation: bool | None = None
    """Whether an L89 R2.0 cancels interference."""
    detection: bool | None = None
    """Whether an L89 R2.0 reports jamming."""
    gps_notch: _Notch | None = None
    """The notch filter of a Teseo III's GPS path."""
    glonass_notch: _Notch | None = None
    """The notch filter of its GLONASS path."""


class Odometer(_Table):
    """The distance counter."""

    enabled: bool | None = None
    """Whether the odometer can run. It has to be given with any of the others."""
    auto_start: bool | None = None
    """Whether it starts at boot."""
    periodic: bool | None = None
    """Whether it reports by itself. This also switches `PSTMODO` on."""
    report_distance_m: Annotated[_Whole, Field(ge=0, le=65535)] | None = None
    """The distance between two reports."""


class Geofence(_Table):
    """One circle."""

    latitude: Annotated[_Real, Field(ge=-90, le=90)]
    """Of the centre, in signed degrees."""
    longitude: Annotated[_Real, Field(ge=-180, le=180)]
    """Of the centre, in signed degrees."""
    radius_m: Annotated[_Real, Field(gt=0)]
    """The circle's radius."""


class Config(_Table):
    """Settings for any module. What is `None` is left alone. A bad value raises `InputError`.

    A table, such as `pps`, is given as a mapping: `Config(pps={"width_ms": 100})`.
    """

    constellations: _Constellations | None = None
    """These are used, and all others are off."""
    fix_interval_ms: Annotated[_Whole, Field(gt=0, le=86_400_000)] | None = None
    """The time between fixes. No module goes under 100."""
    sentences: _Sentences | None = None
    """These are on, and every other that can be switched is off."""
    enable_sentences: _Sentences | None = None
    """These are switched on, and the others are left alone."""
    disable_sentences: _Sentences | None = None
    """These are switched off, and the others are left alone."""
    baudrate: Annotated[_Whole, Field(gt=0, lt=2**63)] | None = None
    """The module's baud rate. The host follows it."""
    nmea_port: Annotated[_Whole, Field(ge=0, le=255)] | None = None
    """The port number that a baud change needs on an SKG121, which cannot tell it."""
    elevation_mask_deg: Annotated[_Whole, Field(ge=-90, le=90)] | None = None
    """Lower satellites are not used."""
    min_cn0_dbhz: Annotated[_Whole, Field(ge=0, le=99)] | None = None
    """Weaker signals are not used."""
    sbas: bool | None = None
    """Whether SBAS corrections are used."""
    correction_source: Annotated[Literal["none", "rtcm", "sbas"], _Lower] | None = None
    """Where an L89 R2.0 takes differential corrections from. `ntrip` needs `"rtcm"`."""
    geofence_confidence_percent: Literal[0, 68, 95, 99] | None = None
    """How sure the module has to be that it is inside or outside a geofence."""
    geofences: tuple[Geofence, ...] | None = None
    """All the circles. With none, geofencing is off."""
    pps: Pps | None = None
    """The pulse per second."""
    antenna: Antenna | None = None
    """The antenna's path and supply."""
    interference: Interference | None = None
    """Defences against jamming."""
    odometer: Odometer | None = None
    """The distance counter."""
    hold_position: _Hold | None = None
    """Latitude, longitude and altitude above mean sea level to hold; `False` releases the hold."""
    traim_alarm_ns: Annotated[_Real, Field(ge=1, le=1e9)] | None = None
    """Switches TRAIM on, with an alarm at this timing error."""

    def __init__(self, /, **values: Any) -> None:
        try:
            super().__init__(**values)
        except ValidationError as error:
            raise explain(error, type(self)) from None

    @classmethod
    def model_validate(cls, obj: Any, **options: Any) -> Self:
        """As the constructor, from a mapping."""
        if isinstance(obj, cls):
            return obj
        if not isinstance(obj, Mapping):
            raise InputError(f"{obj!a:.60} is no configuration. Give a Config, mapping or path.")
        return cls(**{str(key): value for key, value in obj.items()})

    @classmethod
    def from_toml(cls, path: str | os.PathLike[str]) -> Self:
        """Read a file in UTF-8 or UTF-16."""
        values = read_toml(path)
        try:
            return cls(**values)
        except InputError as error:
            raise InputError(f"{os.fspath(path)}: {error}") from None

    def to_toml(self) -> str:
        """The text of a file that `from_toml` reads as an equal `Config`."""
        from gnssdrv.procedures.config import files

        return files.write(self.model_dump(exclude_none=True))

    @model_validator(mode="after")
    def _check_key_combinations(self) -> Self:
        on, off = self.enable_sentences, self.disable_sentences
        if self.sentences is not None and (on is not None or off is not None):
            raise ValueError("give sentences, or enable_sentences and disable_sentences; not both.")
        if on and off and on & off:
            raise ValueError(f"{min(on & off)} is in enable_sentences and in disable_sentences.")
        if self.sbas and self.correction_source not in (None, "sbas"):
            raise ValueError(
                f'with correction_source = "{self.correction_source}" SBAS is not used, so '
                "sbas = true cannot hold. Leave one of them out."
            )
        if self.geofence_confidence_percent is not None and self.geofences is None:
            raise ValueError("geofence_confidence_percent needs geofences too.")
        return self


def flatten(config: Config) -> dict[str, Any]:
    """The settings that are given, under keys such as `pps.width_ms`."""
    flat: dict[str, Any] = {}
    for key, value in config:
        if isinstance(value, BaseModel):
            flat |= {f"{key}.{inner}": each for inner, each in value}
        elif key != "nmea_port":
            flat[key] = value
    return {key: value for key, value in flat.items() if value is not None}


def from_readings(readings: Mapping[str, Any]) -> Config:
    """The opposite of `flatten`. A reading that no file could hold is left out."""
    values: dict[str, Any] = {}
    for key, value in readings.items():
        table, _, inner = key.partition(".")
        entry = {table: {**values.get(table, {}), inner: value} if inner else value}
        try:
            Config(**entry)
        except InputError:
            continue
        if value is not None:
            values |= entry
    return Config(**values)
