"""A caster's URL, and the request that is made from it.

A mistyped URL may have its password anywhere, so no error here quotes any of it.
"""

import os
import re
from base64 import b64decode, b64encode
from dataclasses import dataclass, field
from urllib.parse import quote, unquote_to_bytes

from gnssdrv._version import __version__
from gnssdrv.errors import InputError

PASSWORD_VARIABLE = "NTRIP_PASSWORD"
MAX_URL = 2048
_SHORT_PASSWORD = 6
_PORTS = {"ntrip": 2101, "ntrips": 443}
_PLACE = re.compile(
    r"(?:\[(?P<address>[0-9A-Fa-f:.]+)\]|(?P<name>[\w.-]+))(?::(?P<port>[0-9]{1,5}))?(?:/(?P<mount>.*))?",
    re.DOTALL,
)


@dataclass(frozen=True)
class Caster:
    """Where the corrections come from. As text it is the URL without user and password."""

    tls: bool
    host: str
    port: int
    mount: str
    authorization: str | None = field(repr=False)

    @property
    def authority(self) -> str:
        return f"[{self.host}]:{self.port}" if ":" in self.host else f"{self.host}:{self.port}"

    def __str__(self) -> str:
        return f"ntrip{'s' * self.tls}://{self.authority}/{_quoted(self.mount)}"

    def without_secrets(self, text: bytes) -> bytes:
        """A short password is hidden only as a word, or the gaps in other words would spell it."""
        if not self.authorization:
            return text
        text = text.replace(self.authorization.rstrip("=").encode(), b"***")
        if password := b64decode(self.authorization).partition(b":")[2]:
            edge = rb"(?<!\w)%s(?!\w)" if len(password) < _SHORT_PASSWORD else b"%s"
            text = re.sub(edge % re.escape(password), b"***", text)
        return text

    def request(self, *, source_table: bool = False) -> bytes:
        """Some casters need it in one write, and with these capitals."""
        lines = [
            f"GET /{'' if source_table else _quoted(self.mount)} HTTP/1.1",
            f"Host: {self.authority}",
            "Ntrip-Version: Ntrip/2.0",
            f"User-Agent: NTRIP gnssdrv/{__version__}",
            *([f"Authorization: Basic {self.authorization}"] if self.authorization else []),
            "Connection: close",
        ]
        return "\r\n".join([*lines, "", ""]).encode("ascii")


def parse_url(url: str, password: str | None = None) -> Caster:
    """`password`, or else the environment's, is used if the URL has a user and no password."""
    if not (isinstance(url, str) and isinstance(password, str | None)):
        raise _wrong("or its password is not text")
    url = url.strip()
    if len(url) > MAX_URL or not url.isprintable():
        raise _wrong(f"holds a control character, or more than {MAX_URL} characters")
    scheme, _, rest = url.partition("://")
    if (scheme := scheme.lower()) not in _PORTS:
        raise _wrong("does not start with ntrip://, or with ntrips:// for TLS")
    # Users are often e-mail addresses, so it is the last @ that counts.
    credentials, _, place = rest.rpartition("@")
    found = _PLACE.fullmatch(place)
    if not (found and 0 < (port := int(found["port"] or _PORTS[scheme])) < 65536):
        raise _wrong("has no host, or a port that is not from 1 to 65535")
    try:
        host = found["address"] or found["name"].encode("idna").decode()
    except UnicodeError:
        raise _wrong("has a host name that cannot be looked up") from None
    mount = _name((found["mount"] or "").strip("/"), "mount")
    if not mount:
        raise _wrong("names no mount")
    return Caster(scheme == "ntrips", host, port, mount, _authorization(credentials, password))


def _authorization(credentials: str, password: str | None) -> str | None:
    user, has_password, secret = credentials.partition(":")
    if password is not None and (has_password or not user):
        raise _wrong("must have a user and no password, if the password is given apart from it")
    if not credentials:
        return None
    if ":" in (user := _name(user, "user")):
        raise _wrong("has a colon in its user, which no caster could tell from the password")
    if has_password:
        plain = unquote_to_bytes(secret)
    else:
        given = os.environ.get(PASSWORD_VARIABLE, "") if password is None else password
        try:
            plain = given.encode(errors="surrogateescape")
        except UnicodeError:
            raise _wrong("has a password that is not valid text") from None
    return b64encode(user.encode() + b":" + plain).decode()


def _name(text: str, what: str) -> str:
    name = unquote_to_bytes(text).decode(errors="surrogateescape")
    if not name.isprintable():
        raise _wrong(f"has a control character in its {what}, or bytes that are not UTF-8")
    return name


def _quoted(mount: str) -> str:
    return quote(mount, safe="/!$&'()*+,;=:")


def _wrong(what: str) -> InputError:
    return InputError(
        f"The caster's URL {what}. Give ntrip://USER:PASSWORD@HOST:PORT/MOUNT, in which the user, "
        "the password and the port may be left out."
    )
