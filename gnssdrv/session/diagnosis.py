"""Says what a link carries when no sentence can be read from it, and what to do about that."""

import re
from collections.abc import Collection
from enum import StrEnum

SAMPLE_BYTES = 4096
UBX_SYNC = b"\xb5\x62"
_SHOWN_BYTES = 40
_SENTENCE = rb"\$[A-Z]{2}(?:GGA|RMC|GSA|GSV|GLL|VTG|ZDA|GNS),[ -#%-)+-~]{0,200}"
_MODEM = re.compile(rb"(?:^|[\r\n])(?:OK|ERROR|RDY|NO CARRIER|\+[A-Z]{3,12}: [ -~]{0,200})\r\n")


class Heard(StrEnum):
    """Each ends the words "Listened and heard". They are in order, the most telling first."""

    UBX = (
        "u-blox's binary protocol UBX, and no NMEA. Switch its NMEA output on with u-center or "
        "ubxtool, and use the profile nmea."
    )
    NO_CHECKSUMS = (
        "sentences without checksums. To accept them, use allow_missing_checksum=True or "
        "--allow-missing-checksum."
    )
    BAD_CHECKSUMS = (
        "sentences whose checksums are all wrong. Check the ground wire, the voltage levels and "
        "the cable's length, and that no other program reads the port."
    )
    MODEM = (
        "a modem that takes AT commands. If it has GNSS, switch that on as its manual says, and "
        "give its NMEA port; `gnssdrv ports` lists the ports."
    )
    ECHO = (
        "only an echo of what the host sent. The host's TX is probably wired to its own RX, as in "
        "a loopback: wire TX to the module's RX, and RX to its TX. An AT modem echoes too, and so "
        "does a Teseo whose output is off."
    )
    TEXT = "text that is not NMEA. Check that this is the module's port, and not a console."
    NOISE = "only noise. The module may speak a binary protocol, or use another baud rate."
    NOTHING = "nothing. Check power and wiring; the module may be in standby."

    @property
    def is_plain(self) -> bool:
        """Whether it shows that the baud rate is right, so that no other need be tried."""
        return self in (Heard.UBX, Heard.NO_CHECKSUMS, Heard.MODEM)


def diagnose(sample: bytes, sent: Collection[bytes]) -> Heard:
    """`sample` came at one baud rate, while the lines in `sent` were written."""
    if not sample:
        return Heard.NOTHING
    if _has_ubx_frame(sample):
        return Heard.UBX
    if len(re.findall(_SENTENCE + rb"[\r\n]", sample)) > 1:
        return Heard.NO_CHECKSUMS
    if len(re.findall(_SENTENCE + rb"\*[0-9A-Fa-f]{2}[\r\n]", sample)) > 3:
        return Heard.BAD_CHECKSUMS
    if _MODEM.search(sample):
        return Heard.MODEM
    if any(line.strip() in sample for line in sent):
        return Heard.ECHO
    return Heard.TEXT if re.search(rb"[ -~]{16}[\r\n]", sample) else Heard.NOISE


def show(sample: bytes) -> str:
    """The first bytes, with all but printable ASCII escaped."""
    return repr(sample[:_SHOWN_BYTES])[1:] + "..." * (len(sample) > _SHOWN_BYTES)


def _has_ubx_frame(sample: bytes) -> bool:
    """After the sync come class, id, a 16-bit length, the payload and two Fletcher sums."""
    for sync in list(re.finditer(UBX_SYNC, sample))[:16]:
        start = sync.end()
        end = start + 4 + int.from_bytes(sample[start + 2 : start + 4], "little")
        first = second = 0
        for byte in sample[start:end]:
            first = (first + byte) & 0xFF
            second = (second + first) & 0xFF
        if sample[end : end + 2] == bytes((first, second)):
            return True
    return False
