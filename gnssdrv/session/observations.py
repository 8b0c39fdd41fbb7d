"""Runs the assembler of raw measurements on a live line. It is imported on first use."""

import asyncio
import logging

from gnssdrv.errors import InputError
from gnssdrv.profiles import Profile
from gnssdrv.protocol.model import Message
from gnssdrv.raw.assembler import ObservationAssembler, lack_of_measurements
from gnssdrv.raw.model import RawEpoch
from gnssdrv.session.alarm import Alarm
from gnssdrv.session.subscription import Subscribers

logger = logging.getLogger(__name__)
_IDLE_S = 0.5  # A row takes 0.2 s at 9600 baud.


class ObservationFeed:
    """Nothing marks an epoch's last row, so a pause ends it if the next epoch does not."""

    def __init__(self, profile: Profile, subscribers: Subscribers[RawEpoch]) -> None:
        if lack := lack_of_measurements(profile):
            raise InputError(f"No observations would ever come. {lack}")
        self._assembler = ObservationAssembler(profile)
        self._subscribers = subscribers
        self._loop = asyncio.get_running_loop()
        self._alarm = Alarm(self._end_epoch)
        self._layouts_told = {0, 1}
        self.kinds = self._assembler.kinds

    def feed(self, message: Message, *, live: bool) -> None:
        """Unless the input is `live`, a pause may be the reader's, and ends nothing."""
        assembler = self._assembler
        self._deliver(assembler.feed(message))
        self._alarm.set(self._loop.time() + _IDLE_S if live and assembler.is_open else None)
        for layout in assembler.layouts - self._layouts_told:
            self._layouts_told.add(layout)
            logger.warning("The raw measurements are in layout %d, which is not converted.", layout)

    def note_quiet(self, seconds: float) -> None:
        """In input that is not live: the module paused for so long."""
        if seconds >= _IDLE_S:
            self._end_epoch()

    def interrupt(self) -> None:
        """Deliver the open epoch, and carry neither it nor the position over the gap."""
        self._alarm.close()
        self._deliver(self._assembler.flush())
        self._assembler.forget_position()

    def close(self) -> None:
        self._alarm.close()

    def _end_epoch(self) -> None:
        # A subscription that began after the epoch's GGA can still convert it with the next one.
        if self._assembler.position:
            self._deliver(self._assembler.flush())

    def _deliver(self, epoch: RawEpoch | None) -> None:
        if epoch:
            self._subscribers.put(epoch)
