"""Keeps a replay from running ahead of those who read it."""

import asyncio
from collections.abc import Callable

from gnssdrv._util.waiting import within
from gnssdrv.session.core import Session
from gnssdrv.session.subscription import Backlog

PATIENCE_S = 2.0
SOLE_PATIENCE_S = 30.0
_POLL_S = 0.01


class Pacing:
    """Every wait here has an end, except that of a server for its first client.

    Waits are counted in polls, since time for which a reader blocks the loop is not idleness.
    """

    def __init__(self, session: Session, is_awaited: Callable[[], bool]) -> None:
        """`is_awaited` tells whether a command waits for the replay, which ends every wait."""
        self._session = session
        self._is_awaited = is_awaited
        self._given_up: set[int] = set()
        self._started = False
        self._unheard = False

    def follow_closely(self) -> bool:
        """Whether the program goes by the clock now, and not by reading."""
        return bool(self._session.awaiting_output) or not self._is_heard()

    async def make_room(self, *, wait_for_one: bool) -> bool:
        """Wait until one more line would be lost on nobody. Tells if that took any time."""
        waited = not self._started
        if self._is_heard():
            self._unheard = False
        elif wait_for_one and not self._unheard:
            await self._wait_for_one()
            waited = True
        if waited:
            self._started = True
            await asyncio.sleep(_POLL_S)  # tasks that were started together all get to subscribe
        filling = self._filling()
        self._given_up &= filling.keys()
        for serial in filling.keys() - self._given_up:
            await self._wait_for(serial)
            waited = True
        while any(each.is_behind() for each in self._session.observers) and not self._is_awaited():
            await self._poll()
            waited = True
        return waited

    def _filling(self) -> dict[int, Backlog]:
        """The subscriptions that are half full, as one line may give two fixes."""
        backlogs = self._session.demand.backlogs()
        return {each.serial: each for each in backlogs if 2 * each.held >= each.maxsize}

    def _clients(self) -> list[int]:
        counts = (each.count_readers() for each in self._session.observers)
        return [count for count in counts if count is not None]

    def _is_heard(self) -> bool:
        session = self._session
        if session.demand.backlogs() or session.awaiting_output:
            return True
        return any(self._clients() or [session.state_demand.backlogs()])

    async def _wait_for_one(self) -> None:
        """Some programs never subscribe, and look at `latest_fix` or `stats`: they get it late."""
        left_s = PATIENCE_S
        while not (self._is_heard() or self._is_awaited() or self._unheard):
            await self._poll()
            left_s -= 0 if self._clients() else _POLL_S
            self._unheard = left_s <= 0

    async def _wait_for(self, serial: int) -> None:
        """One that is not read at all must not keep the others waiting for ever."""
        session, last, idle_s = self._session, None, 0.0
        while (backlog := self._filling().get(serial)) and not self._is_awaited():
            if backlog != last:
                last, idle_s = backlog, 0.0
            others = session.demand.backlogs() + session.state_demand.backlogs()
            if idle_s > (SOLE_PATIENCE_S if all(each.held for each in others) else PATIENCE_S):
                self._given_up.add(serial)
                return
            idle_s += await self._poll()

    async def _poll(self) -> float:
        """Wait a moment, or until a subscription is made or read. Gives the idle time."""
        changed = self._session.demand.changed
        changed.clear()
        await within(_POLL_S, changed.wait())
        return 0 if changed.is_set() else _POLL_S
