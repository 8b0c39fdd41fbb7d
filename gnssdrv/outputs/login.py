"""The passwords and certificates that a table names."""

import asyncio
import os
import ssl
from pathlib import Path
from typing import Self

from pydantic import model_validator

from gnssdrv._util.table import FilePath, Text
from gnssdrv._util.threads import start_thread
from gnssdrv.errors import InputError
from gnssdrv.outputs.base import PartTable

LOGIN_KEYS = "password_file", "password_env", "ca_file"
READ_TIMEOUT_S = 5.0
_MAX_PASSWORD = 65535
Secrets = tuple[str | None, ssl.SSLContext | None]
_overdue: dict[object, asyncio.Future[Secrets]] = {}


class LoginTable(PartTable):
    password_file: FilePath | None = None
    password_env: Text | None = None
    ca_file: FilePath | None = None

    @model_validator(mode="after")
    def _has_one_password(self) -> Self:
        if self.password_file and self.password_env:
            raise ValueError("give password_file or password_env; not both.")
        return self

    async def read_secrets(self) -> Secrets:
        """Each is `None` if the table names none.

        A pipe or a dead network mount can block the thread for ever. So a cancellation does not
        wait for it, and the attempt after a timeout waits for the same thread again.
        """
        files = self.ca_file, getattr(self, "cert_file", None), getattr(self, "key_file", None)
        key = asyncio.get_running_loop(), self.password_file, self.password_env, files
        reading = _overdue.pop(key, None) or start_thread(lambda: (_password(self), _tls(*files)))
        try:
            await asyncio.wait([reading], timeout=READ_TIMEOUT_S)
        except asyncio.CancelledError:
            reading.cancel()
            raise
        if reading.done():
            return reading.result()
        _overdue[key] = reading
        names = " or ".join(str(each) for each in (self.password_file, *files) if each)
        raise InputError(
            f"Cannot read {names}: nothing came in {READ_TIMEOUT_S:g} s. Is it a pipe that nobody "
            "writes to, or on a mount that hangs?"
        )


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
        if authority:
            # From Python 3.13 the default refuses an authority without a key usage, such as
            # mosquitto's manual makes. The chain and the name are verified all the same.
            context.verify_flags &= ~ssl.VERIFY_X509_STRICT
        if own:
            what = f"{own} and its key"
            # With no password given, OpenSSL would ask for one on the terminal.
            context.load_cert_chain(own, key, password="")
    except OSError as error:
        raise InputError(f"Cannot use {what} for TLS: {error.strerror or error}.") from None
    return context
