"""What a link may implement if its input does not come from a module in real time."""

from gnssdrv.protocol.framer import Sentence


class InputOrigin:
    """The defaults are those of a live module."""

    live = True
    """Whether a pause in the input is the module's own."""

    async def admit(self, line: bytes, *, raw: bool, optional: bool) -> None:
        """Raise if a command is sure to get no answer. It is asked before the write."""

    def screen(self, sentences: list[Sentence]) -> tuple[list[Sentence], bool]:
        """The sentences that count, and whether they may answer the pending command."""
        return sentences, True
