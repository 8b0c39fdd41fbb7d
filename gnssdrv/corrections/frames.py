"""Gives subscribers the RTCM 3 frames that the module sends."""

import asyncio

from gnssdrv.errors import GnssError
from gnssdrv.protocol.rtcm import RtcmFrame, RtcmScanner
from gnssdrv.session.core import LinkState, Session
from gnssdrv.session.observer import Observer
from gnssdrv.session.subscription import Subscribers, Subscription


class FrameFeed(Observer):
    """It scans beside the sentence framer, so it holds no sentence back; and only while read."""

    def __init__(self, session: Session) -> None:
        self._session = session
        self._scanner = RtcmScanner()
        self._wanted = False
        self._subscribers: Subscribers[RtcmFrame] = Subscribers(session.demand, self._count_in)
        if session.state is LinkState.CLOSED:
            self._subscribers.end(None)
        else:
            self._task = asyncio.create_task(self._end_with_session(), name="gnssdrv")
            session.observers.append(self)

    def subscribe(self, maxsize: int) -> Subscription[RtcmFrame]:
        return self._subscribers.join(maxsize)

    def received(self, data: bytes) -> None:
        if not self._wanted:
            self._scanner.reset()
        elif frames := self._scanner.feed(data):
            self._session.watchdog.note_output(asyncio.get_running_loop().time())
            for frame in frames:
                self._subscribers.put(frame)

    def lost(self, reason: str) -> None:
        self._scanner.reset()

    def _count_in(self) -> None:
        self._wanted = bool(self._subscribers.queues())

    async def _end_with_session(self) -> None:
        try:
            await self._session.ended()
        except GnssError as error:
            self._subscribers.end(error)
        finally:
            self._subscribers.end(None)
