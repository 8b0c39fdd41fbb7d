"""The passwords and certificates that a table names."""

import os
import ssl
from pathlib import Path
from typing import Self

from pydantic import model_validator

from gnssdrv._util.table import FilePath, Text
from gnssdrv.errors import InputError
from gnssdrv.outputs.base import PartTable

LOGIN_KEYS = "password_file", "password_env", "ca_file"
_MAX_PASSWORD = 65535


class LoginTable(PartTable):
    password_file: FilePath | None = None
    password_env: Text | None = None
    ca_file: FilePath | None = None

    @model_validator(mode="after")
    def _has_one_password(self) -> Self:
        if self.password_file and self.password_env:
            raise ValueError("give password_file or password_env; not both.")
        return self

    def read_secrets(self) -> tuple[str | None, ssl.SSLContext | None]:
        """Each is `None` if the table names none. This blocks."""
        own = getattr(self, "cert_file", None), getattr(self, "key_file", None)
        return _password(self), _tls(self.ca_file, *own)


def _password(table: LoginTable) -> str | None:
    if table.password_file:
        try:
            with table.password_file.open(encoding="utf-8-sig") as file:
                return file.readline(_MAX_PASSWORD).rstrip("\r\n")
        except (OSError, ValueError) as error:
            cause = getattr(error, "strerror", None) or "it is not UTF-8"
            raise InputError(f"Cannot read {table.password_file}: {cause}.") from None
    if table.password_env and table.password_env not in os.environ:
        # Its name is not shown, in case someone has put the password itself there.
        raise InputError("The environment variable that password_env names is not set.")
    return table.password_env and os.environ[table.password_env]


def _tls(authority: Path | None, own: Path | None, key: Path | None) -> ssl.SSLContext | None:
    if not (authority or own):
        return None
    what = str(authority)
    try:
        context = ssl.create_default_context(cafile=authority)
        if own:
            what = f"{own} and its key"
            # With no password given, OpenSSL would ask for one on the terminal.
            context.load_cert_chain(own, key, password="")
    except OSError as error:
        raise InputError(f"Cannot use {what} for TLS: {error.strerror or error}.") from None
    return context
