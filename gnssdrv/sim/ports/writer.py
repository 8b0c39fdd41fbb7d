"""Writing to a descriptor whose reader may be slow, without ever waiting for it."""

import asyncio
import os

_MAX_UNSENT = 64 * 1024


class NonBlockingWriter:
    """It takes nothing new once 64 KiB are waiting, and never leaves a line half written."""

    def __init__(self, fd: int) -> None:
        self.unsent = b""
        self._fd = fd
        self._loop = asyncio.get_running_loop()

    def put(self, data: bytes) -> bool:
        if len(self.unsent) > _MAX_UNSENT:
            return False
        waiting, self.unsent = self.unsent, self.unsent + data
        if not waiting:
            self._flush()
            if self.unsent:
                self._loop.add_writer(self._fd, self._resume)
        return True

    def clear(self) -> None:
        self.unsent = b""
        self._loop.remove_writer(self._fd)

    def _resume(self) -> None:
        self._flush()
        if not self.unsent:
            self.clear()

    def _flush(self) -> None:
        try:
            self.unsent = self.unsent[os.write(self._fd, self.unsent) :]
        except BlockingIOError:
            pass
        except OSError:  # the reader has gone, which the owner learns by reading
            self.unsent = b""
