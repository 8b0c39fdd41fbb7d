"""Keeps a replay from running ahead of those who read it."""

import asyncio
import contextlib
import logging
import math
import weakref
from collections.abc import AsyncIterator
from typing import Any

from gnssdrv.recording.replay import Replay
from gnssdrv.session.core import Session
from gnssdrv.session.subscription import Audience, Subscription

log = logging.getLogger("gnssdrv")

PATIENCE_S = 2.0
SOLE_PATIENCE_S = 30.0
_POLL_S = 0.002
_SETTLE_S = 0.01
_Reader = weakref.ref[Subscription[Any]]
"""Weak, so that waiting for one does not keep it alive when its user has dropped it."""


class Playback:
    """Every wait here has an end, except that of a server for its first client."""

    _session: Session

    def __init__(self, url: str) -> None:
        self.replay = Replay(url)
        self.replay.listeners = self
        self._given_up: set[_Reader] = set()
        self._started = False
        self._unheard = False

    @contextlib.asynccontextmanager
    async def attached(self, session: Session) -> AsyncIterator[None]:
        """Enter before the session opens, and leave once it has closed."""
        self._session = session
        session.line.replay = self.replay
        session.router.fixes.live = False
        session.firmware = self.replay.tape.firmware
        try:
            yield
            await self.replay.verify()
        finally:
            await self.replay.tape.aclose()
        if self.replay.ended and not (session.line.stats.sentences or session.router.fixes.latest):
            log.warning("%s gave no good sentence. `gnssdrv decode` tells why.", self.replay.name)

    def follow_closely(self) -> bool:
        return bool(self._session.awaiting_output) or not self._is_heard()

    def note_quiet(self, seconds: float) -> None:
        self._session.router.fixes.note_quiet(seconds)

    def note_break(self, *, bytes_only: bool) -> None:
        self._session.line.drop_unfinished()
        if not bytes_only:
            self._session.router.fixes.interrupt()

    async def make_room(self, *, wait_for_one: bool) -> bool:
        waited = not self._started
        if self._is_heard():
            self._unheard = False
        elif wait_for_one and not self._unheard:
            await self._wait_for_one()
            waited = True
        if waited:
            self._started = True
            await asyncio.sleep(_SETTLE_S)  # tasks that were started together all get to subscribe
        for reader in self._readers():
            if not _is_filling(reader):
                self._given_up.discard(reader)
            elif reader not in self._given_up:
                await self._wait_for(reader)
                waited = True
        for server in self._session.servers:
            while server._is_behind() and not self.replay.is_awaited:
                await asyncio.sleep(_POLL_S)
                waited = True
        return waited

    def _readers(self) -> list[_Reader]:
        router = self._session.router
        return _members(router._audience) + _members(router.fixes._audience)

    def _is_heard(self) -> bool:
        session = self._session
        if self._readers() or session.awaiting_output:
            return True
        if session.servers:
            return any(server.clients for server in session.servers)
        return bool(_members(session._states))

    async def _wait_for_one(self) -> None:
        """Some programs never subscribe, and look at `latest_fix` or `stats`: they get it late."""
        left_s = PATIENCE_S
        while not (self._is_heard() or self.replay.is_awaited):
            if left_s <= 0:
                self._unheard = True
                return
            await asyncio.sleep(_SETTLE_S)
            if not self._session.servers:
                left_s -= _SETTLE_S

    async def _wait_for(self, reader: _Reader) -> None:
        """One that is not read at all must not keep the others waiting for ever."""
        held, idle_s = math.inf, 0.0
        while _is_filling(reader) and not self.replay.is_awaited:
            if _held(reader) < held:
                held, idle_s = _held(reader), 0.0
            others = [*self._readers(), *_members(self._session._states)]
            if idle_s > (PATIENCE_S if 0 in map(_held, others) else SOLE_PATIENCE_S):
                self._given_up = {reader, *filter(_is_filling, self._given_up)}
                return
            # Counted in turns, as time for which the reader blocks the loop is not idleness.
            await asyncio.sleep(_POLL_S)
            idle_s += _POLL_S


def _members(audience: Audience[Any]) -> list[_Reader]:
    return list(audience._members)


def _held(reader: _Reader) -> int:
    subscription = reader()
    return len(subscription._items) if subscription else 0


def _is_filling(reader: _Reader) -> bool:
    """Half full, as one line may give two fixes."""
    each = reader()
    return bool(each and not each._ended and 2 * len(each._items) >= (each._items.maxlen or 1))
