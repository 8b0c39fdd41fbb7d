"""Reads the passwords and certificates that a service file names. Everything here blocks."""

import os
import ssl
from pathlib import Path

from gnssdrv.errors import InputError
from gnssdrv.service._tables import LoginTable, MqttTable

_MAX_PASSWORD = 65535


def read_secrets(table: LoginTable) -> tuple[str | None, ssl.SSLContext | None]:
    """Each is `None` if the table names none."""
    own = (table.cert_file, table.key_file) if isinstance(table, MqttTable) else (None, None)
    return _password(table), _tls(table.ca_file, *own)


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
