"""What a link may implement if its input does not come from a module in real time."""

from collections.abc import Callable

from gnssdrv.protocol.collector import Request
from gnssdrv.protocol.framer import Sentence
from gnssdrv.protocol.model import Ack


class InputOrigin:
    """The defaults are those of a live module."""

    live = True
    """Whether a pause in the input is the module's own."""
    # The supervisor sets these before anything is read.
    on_quiet: Callable[[float], None]
    """Call it when the module paused for so many seconds."""
    on_broken_sentence: Callable[[], None]
    on_broken_epoch: Callable[[], None]

    async def admit(self, request: Request, *, raw: bool) -> Request | Ack:
        """Before a write: what to send, or else the answer. Raises if there can be none."""
        return request

    def screen(self, sentences: list[Sentence]) -> tuple[list[Sentence], bool]:
        """The sentences that count, and whether they may answer the pending command."""
        return sentences, True
