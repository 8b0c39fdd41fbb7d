"""What `watch --ntrip` adds: its options, and the client's state in words."""

from typing import TYPE_CHECKING, Any

from gnssdrv.corrections.stream import Filter
from gnssdrv.corrections.url import parse_url
from gnssdrv.errors import InputError

if TYPE_CHECKING:
    from gnssdrv import NtripClient


def read_options(url: str, send_position: bool, numbers: str | None, raw: bool) -> dict[str, Any]:
    """The arguments of `Receiver.ntrip`, checked before any port is opened."""
    parse_url(url)
    try:
        wanted = None if numbers is None else [*map(int, numbers.replace(",", " ").split())]
    except ValueError:
        raise InputError(
            f"--ntrip-numbers is {numbers!a:.60}; give message numbers, as in 1005,1074."
        ) from None
    Filter.checked(wanted, raw)
    return {"url": url, "send_position": send_position, "numbers": wanted, "raw": raw}


def describe(client: "NtripClient") -> str:
    """One line. What matters most comes first, as a narrow terminal cuts the rest."""
    age_s = client.age_s
    words = [
        f"NTRIP {client.state}",
        "no frame yet" if age_s is None else f"age {age_s:.0f} s",
        f"{client.frames_sent} frames sent",
        f"{client.frames_dropped} dropped",
        f"{client.bytes_received} B",
    ]
    rare = {
        "reconnects": client.reconnects,
        "filtered": client.frames_filtered,
        "GGA": client.positions_sent,
    }
    return "  ".join([*words, *(f"{count} {name}" for name, count in rare.items() if count)])
