"""The bit by which an RTCM 3 observation message says that more of its epoch follows.

A base sends one such message for each constellation, and a receiver uses none of them until one
has that bit clear. So whoever leaves that last frame out has to end the epoch in another.
"""

from gnssdrv.protocol.rtcm import RtcmFrame, crc24q

_BYTE = 9
"""Of the frame. It holds bits 48 to 55 of the payload."""
_MSM = [first + kind for first in range(1070, 1140, 10) for kind in range(1, 8)]
_MASKS: dict[int | None, int] = {
    **dict.fromkeys([*_MSM, *range(1001, 1005)], 0x02),  # bit 54
    **dict.fromkeys(range(1009, 1013), 0x10),  # bit 51, as GLONASS's time is shorter
}


def more_follow(frame: RtcmFrame) -> bool | None:
    """`None` unless it holds observations."""
    mask = _MASKS.get(frame.number)
    return bool(frame.data[_BYTE] & mask) if mask and len(frame.data) > _BYTE + 3 else None


def as_last(frame: RtcmFrame) -> bytes:
    """The same observations, as the end of their epoch."""
    data = bytearray(frame.data[:-3])
    data[_BYTE] &= ~_MASKS[frame.number]
    return bytes(data) + crc24q(data)
