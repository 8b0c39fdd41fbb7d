"""The tables of a service file. Stored files name these keys, so none is ever renamed."""

import os
from collections.abc import Mapping
from datetime import date
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    ValidationInfo,
    model_validator,
)

from gnssdrv.corrections.stream import Filter
from gnssdrv.corrections.url import parse_url
from gnssdrv.outputs.listener import parse_address
from gnssdrv.outputs.mqtt import check_topic
from gnssdrv.outputs.recordings import SMALLEST_FILE_MB

_MAX_SOCKET_PATH = 107


def _plain(value: Any) -> Any:
    if isinstance(value, bool):
        raise ValueError("true and false are not allowed here.")
    if isinstance(value, str) and not (value.strip() and value.strip().isprintable()):
        raise ValueError("it is empty, or holds a control character.")
    return value.strip() if isinstance(value, str) else value


def _beside_the_file(path: Path, info: ValidationInfo) -> Path:
    assert info.context
    return Path(info.context["folder"], os.path.expanduser(path))


def _fits_a_socket(path: Path) -> Path:
    if len(os.fsencode(path)) > _MAX_SOCKET_PATH:
        raise ValueError(f"a socket's path has at most {_MAX_SOCKET_PATH} bytes, not {path}.")
    return path


def _address(value: Any) -> str:
    parse_address(value)
    return str(value).strip()


def _host(value: str) -> str:
    if value.count(":") == 1 or set(value) & set("/@ "):
        raise ValueError("give only a host name or an address. port, user and tls are other keys.")
    return value


def _baudrate(value: Any) -> int | str:
    text = str(value).strip().lower()
    if text != "auto" and not (text.isdecimal() and 0 < int(text) < 2**31):
        raise ValueError(f'give a whole number such as 9600, or "auto", not {value!a:.40}.')
    return text if text == "auto" else int(text)


_Plain = BeforeValidator(_plain)
_Text = Annotated[str, _Plain]
_Count = Annotated[int, _Plain, Field(gt=0, le=1_000_000)]
_Seconds = Annotated[float, _Plain, Field(gt=0)]
_Path = Annotated[Path, _Plain, AfterValidator(_beside_the_file)]
_Socket = Annotated[_Path, AfterValidator(_fits_a_socket)]
_Address = Annotated[str, BeforeValidator(_address)]


class Table(BaseModel):
    """The keys of most tables are the arguments of the function that runs the part."""

    model_config = ConfigDict(frozen=True, defer_build=True)

    def arguments(self, *without: str) -> Mapping[str, Any]:
        """What the file leaves out is left to that function's default."""
        return {key: value for key, value in self if value is not None and key not in without}


class ReceiverTable(Table):
    target: _Text
    profile: Annotated[_Text, AfterValidator(str.lower)] | None = None
    baudrate: Annotated[int | Literal["auto"], BeforeValidator(_baudrate)] | None = None
    rtscts: bool | None = None
    dtr: bool | None = None
    rts: bool | None = None
    silence_timeout: _Seconds | None = None
    allow_missing_checksum: bool | None = None
    earliest_date: date | None = None
    reconnect: bool = True
    wait: bool = True
    state_folder: _Path | None = None

    @model_validator(mode="after")
    def _agree(self) -> Self:
        if self.rtscts and self.rts is False:
            raise ValueError("RTS cannot stay low while flow control drives it. Leave out rtscts.")
        return self


class ControlTable(Table):
    socket: _Socket = Path("/run/gnssdrv/control.sock")
    max_clients: _Count | None = None


class NmeaTable(Table):
    listen: _Address = "127.0.0.1:10110"
    max_clients: _Count | None = None


class GpsdTable(NmeaTable):
    listen: _Address = "127.0.0.1:2947"


class MetricsTable(NmeaTable):
    listen: _Address = "127.0.0.1:9464"
    position: bool | None = None
    max_silence_s: _Seconds | None = None


class ChronyTable(Table):
    socket: _Socket | None = None
    force: bool | None = None
    time_t_bits: Literal[32, 64] | None = None


class LoginTable(Table):
    password_file: _Path | None = None
    password_env: _Text | None = None
    ca_file: _Path | None = None

    @model_validator(mode="after")
    def _has_one_password(self) -> Self:
        if self.password_file and self.password_env:
            raise ValueError("give password_file or password_env; not both.")
        return self


class MqttTable(LoginTable):
    host: Annotated[_Text, AfterValidator(_host)]
    port: Annotated[int, _Plain, Field(gt=0, lt=65536)] | None = None
    topic: Annotated[_Text, AfterValidator(check_topic)] | None = None
    user: _Text | None = None
    tls: bool | None = None
    cert_file: _Path | None = None
    key_file: _Path | None = None
    max_backlog: _Count | None = None

    @model_validator(mode="after")
    def _agree(self) -> Self:
        if (self.password_file or self.password_env) and not self.user:
            raise ValueError("a password needs a user too.")
        if self.key_file and not self.cert_file:
            raise ValueError("key_file needs cert_file too.")
        if self.tls is False and (self.ca_file or self.cert_file):
            raise ValueError("certificates are given, but tls is false.")
        return self


class NtripTable(LoginTable):
    url: Annotated[_Text, Field(repr=False)]
    send_position: bool | None = None
    numbers: list[Annotated[int, _Plain]] | None = None
    raw: bool | None = None
    stall_timeout: _Seconds | None = None

    @model_validator(mode="after")
    def _agree(self) -> Self:
        caster = parse_url(self.url, "" if self.password_file or self.password_env else None)
        if self.ca_file and not caster.tls:
            raise ValueError("ca_file is given, but the url does not start with ntrips://.")
        Filter.checked(self.numbers, bool(self.raw))
        return self


class RecordTable(Table):
    folder: _Path
    file_size_mb: Annotated[float, _Plain, Field(ge=SMALLEST_FILE_MB, le=1e6)] | None = None
    keep: _Count | None = None


class AssistanceTable(Table):
    file: _Path
    interval_s: Annotated[float, _Plain, Field(ge=1, le=1e7)] = 1800
    trust_clock: bool = True


TABLES: dict[str, type[Table]] = {
    "receiver": ReceiverTable,
    "control": ControlTable,
    "nmea": NmeaTable,
    "gpsd": GpsdTable,
    "chrony": ChronyTable,
    "metrics": MetricsTable,
    "mqtt": MqttTable,
    "ntrip": NtripTable,
    "record": RecordTable,
    "assistance": AssistanceTable,
}
