"""Feeds the module from a caster, and tells how that is going. The client logs its own trouble."""

import asyncio
import contextlib
import ssl
from typing import Any

from gnssdrv.corrections.ntrip import NtripClient
from gnssdrv.corrections.url import parse_url
from gnssdrv.errors import UnsupportedCommandError
from gnssdrv.outputs.base import Output
from gnssdrv.receiver import Receiver
from gnssdrv.service._tables import NtripTable

_COUNTERS = ("frames_received", "frames_sent", "frames_dropped", "reconnects")
_CONFIG_WAIT_S = 10.0


class Corrections(Output):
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
        """It stays when the client has given up, or the supervisor would call the caster again."""
        # The client warns of a correction source that [config] may be about to change.
        self._condition.wait("The module is being configured.")
        with contextlib.suppress(TimeoutError):
            async with asyncio.timeout(_CONFIG_WAIT_S):
                await self._configured.wait()
        options = self._table.arguments("password_file", "password_env", "ca_file")
        try:
            async with gnss.ntrip(
                **options, password=self._password, ssl_context=self._tls, wait=True
            ) as self._client:
                await gnss.ended()
        except UnsupportedCommandError as error:
            self._condition.fail(error)
            await gnss.ended()
