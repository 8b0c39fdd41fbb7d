"""The questions that the manuals leave open, and the traffic from which the tests answer them."""

import time

import gnssdrv

RATE = "What does PAIR865 give after PAIR864, before the reboot?"
ECHO = "Does an echoing Teseo echo its restarts?"
BOOT = "How long does a boot take?"
LINES = "Does a restart of the engine print PSTMVER or PAIR010?"
QUEUE = "How much output may wait in the module?"
HEARING = "When does it hear?"
OPEN_QUESTIONS = (RATE, ECHO, BOOT, LINES, QUEUE, HEARING)


class Transcript(gnssdrv.Observer):
    """What the module has sent since the first command, or since `clear`."""

    def __init__(self):
        self.clear()
        self.last_heard = time.monotonic()

    def clear(self):
        self.data, self.command, self.sent_at = b"", None, None
        self.longest_pause_s = 0

    def sent(self, data):
        if self.command is None:
            self.command, self.sent_at = data.rstrip(), time.monotonic()

    def received(self, data):
        now = time.monotonic()
        if self.command is not None:
            self.data += data
            pause_s = now - max(self.last_heard, self.sent_at)
            self.longest_pause_s = max(self.longest_pause_s, pause_s)
        self.last_heard = now

    @property
    def echoed(self):
        return self.command in self.data

    @property
    def name(self):
        return self.command[1:].partition(b"*")[0].decode()

    def boot_lines(self):
        return [name for name in ("PSTMVER", "PAIR010") if f"${name},".encode() in self.data]
