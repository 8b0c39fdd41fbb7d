"""Feeds the module from a caster, and tells how that is going. The client logs its own trouble."""

import asyncio
import contextlib
import ssl
from collections.abc import AsyncIterator
from typing import Annotated, Any, Self

from pydantic import Field, model_validator

from gnssdrv._util.table import Plain, Seconds, Text
from gnssdrv._util.waiting import within
from gnssdrv.corrections.ntrip import NtripClient
from gnssdrv.corrections.stream import Filter
from gnssdrv.corrections.url import parse_url
from gnssdrv.errors import UnsupportedCommandError
from gnssdrv.outputs.base import Output
from gnssdrv.outputs.login import LOGIN_KEYS, LoginTable
from gnssdrv.receiver import Receiver
from gnssdrv.service.context import Context

_COUNTERS = ("frames_received", "frames_sent", "frames_dropped", "reconnects")
_CONFIG_WAIT_S = 10.0


class NtripTable(LoginTable):
    url: Annotated[Text, Field(repr=False)]
    send_position: bool | None = None
    numbers: list[Annotated[int, Plain]] | None = None
    raw: bool | None = None
    stall_timeout: Seconds | None = None

    @model_validator(mode="after")
    def _agree(self) -> Self:
        caster = parse_url(self.url, "" if self.password_file or self.password_env else None)
        if self.ca_file and not caster.tls:
            raise ValueError("ca_file is given, but the url does not start with ntrips://.")
        Filter.checked(self.numbers, bool(self.raw))
        return self

    @contextlib.asynccontextmanager
    async def start(self, service: Context) -> AsyncIterator[Output]:
        part = CorrectionsPart(self, *await self.read_secrets(), service.configured)
        async with part.following(service.gnss):
            yield part


class CorrectionsPart(Output):
    _is_for_one_module = True

    def __init__(
        self,
        table: NtripTable,
        password: str | None,
        tls: ssl.SSLContext | None,
        configured: asyncio.Event,
    ) -> None:
        super().__init__("ntrip")
        self._table, self._password, self._tls = table, password, tls
        self._configured = configured
        self._caster = str(parse_url(table.url))
        self._client: NtripClient | None = None

    def status(self) -> dict[str, Any]:
        if client := self._client:
            if client.error:
                is_final = client.state == "failed"
                then = " It is not tried again until the service is restarted." * is_final
                self._condition.fail(f"{client.error}{then}", logged=True)
            elif client.age_s is None:
                self._condition.wait(f"No corrections have come yet from {self._caster}.")
            else:
                self._condition.work()
        return super().status()

    def _facts(self) -> dict[str, Any]:
        age_s = self._client.age_s if self._client else None
        counts = {name: getattr(self._client, name, 0) for name in _COUNTERS}
        return {"caster": self._caster, "age_s": age_s and round(age_s, 1), **counts}

    async def _follow(self, gnss: Receiver) -> None:
        """It runs on after the client gives up, since a restart would call the caster again."""
        self._client = None
        # The client warns of a correction source that [config] may be about to change.
        self._condition.wait("The module is being configured.")
        await within(_CONFIG_WAIT_S, self._configured.wait())
        options = self._table.arguments(*LOGIN_KEYS)
        try:
            async with gnss.ntrip(
                **options, password=self._password, ssl_context=self._tls, wait=True
            ) as self._client:
                await gnss.ended()
        except UnsupportedCommandError as error:
            self._condition.fail(error)
            await gnss.ended()
