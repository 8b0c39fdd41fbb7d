"""A session's counters."""

from dataclasses import dataclass

from gnssdrv.protocol.framer import FrameCounts


@dataclass(slots=True)
class Stats(FrameCounts):
    """Counts since the session began, across reconnections."""

    bytes_sent: int = 0
    """All bytes of commands and corrections that were written to the module."""
    timeouts: int = 0
    """Commands that got no whole answer."""
    resends: int = 0
    """Commands written again, after silence or because the module was busy."""
    late_replies: int = 0
    """Replies that came when their command was over, and were dropped."""
    reconnects: int = 0
    """How often a lost link was opened again."""
    correction_frames_sent: int = 0
    """Correction frames that were written to the module."""
    correction_frames_dropped: int = 0
    """Correction frames that had no room on the line, or came while the module could take none."""


def count_sentences(stats: Stats) -> int:
    """One without a checksum counts too: accepted or not, it shows that the baud rate is right."""
    return stats.sentences + stats.missing_checksums


def is_only_noise(stats: Stats) -> bool:
    return bool(stats.discarded_bytes) and not count_sentences(stats)
