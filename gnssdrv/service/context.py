"""What the service gives each part when it starts it."""

import asyncio
from dataclasses import dataclass, field

from gnssdrv.outputs.base import PartsStatus
from gnssdrv.receiver import Receiver
from gnssdrv.service.file import ServiceFile


@dataclass
class Context:
    file: ServiceFile
    gnss: asyncio.Future[Receiver]
    status: PartsStatus
    job_lock: asyncio.Lock = field(default_factory=asyncio.Lock)
    """A part that sends commands holds it for each job."""
    configured: asyncio.Event = field(default_factory=asyncio.Event)
    """Set once the first attempt at `[config]` is over or has been put off."""

    @property
    def target(self) -> str:
        return self.file.receiver.target

    @property
    def enabled_sentences(self) -> frozenset[str]:
        """Those that `[config]` switches on."""
        config = self.file.config
        return frozenset(config.sentences or config.enable_sentences or () if config else ())
