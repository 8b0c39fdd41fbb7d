"""A link with a script in the module's place."""

import asyncio

from gnssdrv.errors import LinkError
from gnssdrv.transport.link import Link
from tests.support import line
from tests.support.virtual import now


class Scripted(Link):
    """Each write takes the next of `answers`: bodies to send, with pauses in seconds between.

    `answers` may also be a function, which is given the body and returns such a list.
    """

    name = "the script"

    def __init__(self, *answers, baudrate=115200):
        self.baudrate = baudrate
        self.bodies = []
        self.times = []
        self._answer = answers[0] if answers and callable(answers[0]) else self._next
        self._answers = list(answers)
        self._input = asyncio.Queue()

    def _next(self, body):
        return self._answers.pop(0) if self._answers else []

    def say(self, *items):
        """Bodies get a checksum; bytes go as they are."""
        at, batch = 0, b""
        for item in (*items, 1):
            if isinstance(item, str | bytes):
                batch += line(item) if isinstance(item, str) else item
            elif item:
                if batch:
                    asyncio.get_running_loop().call_later(at, self._input.put_nowait, batch)
                at, batch = at + item, b""

    def unplug(self):
        self._input.put_nowait(LinkError("Lost the script: unplugged"))

    async def receive(self, max_bytes=65536):
        item = await self._input.get()
        if isinstance(item, Exception):
            raise item
        return item

    def send_nowait(self, item):
        body = item[1:-5].decode()
        assert item == line(body)
        self.bodies.append(body)
        self.times.append(now())
        self.say(*self._answer(body))
        return True

    async def send(self, item):
        self.send_nowait(item)

    async def aclose(self):
        pass
