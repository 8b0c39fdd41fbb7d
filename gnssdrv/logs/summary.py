"""What a log held, what was skipped, and why."""

import re
from collections import Counter
from collections.abc import Sequence
from functools import lru_cache

from gnssdrv import profiles
from gnssdrv.errors import GnssError
from gnssdrv.fix import Fix, FixAssembler
from gnssdrv.logs.splits import SavedText
from gnssdrv.logs.stamps import STAMP
from gnssdrv.profiles import Profile
from gnssdrv.protocol.framer import FrameCounts
from gnssdrv.protocol.model import Malformed, Message, Unknown
from gnssdrv.protocol.text import MAX_SENTENCE

_SAMPLE = 16384
_MAX_ADDRESSES = 64
_SHOWN = 5
_UNREAD = frozenset({Unknown, Malformed})
_ARCHIVES = {b"PK\x03\x04": "zip", b"BZh": "bzip2", b"\xfd7zXZ": "xz", b"\x28\xb5\x2f\xfd": "zstd"}
_BINARY = {
    "u-blox UBX": rb"\xb5\x62[\x01-\x28]",
    "RTCM 3": rb"\xd3[\x00-\x03].[\x3e-\x4f\xfa-\xff]",
    "SiRF": rb"\xb0\xb3\xa0\xa2",
}


def counted(number: int, noun: str, plural: str = "") -> str:
    return f"{number:,} {noun if number == 1 else plural or noun + 's'}"


@lru_cache(maxsize=4)
def _command_addresses(profile: Profile) -> frozenset[str]:
    return frozenset(form.address for form in profile.dialect.commands.values())


@lru_cache(maxsize=4)
def _reply_addresses(profile: Profile) -> frozenset[str]:
    """Those of acknowledgements and refusals."""
    expected = [profile.dialect.expect(form) for form in profile.dialect.commands.values()]
    data = {prefix[0] for each in expected for form in each.forms for prefix in form.prefixes}
    return frozenset(address for each in expected for address in each.addresses) - data


class Summary:
    def __init__(self, profile: Profile, lenient: bool) -> None:
        self.frames = FrameCounts()
        self.messages = 0
        self.fixes = self.valid_fixes = 0
        self.rtcm: Counter[int | None] = Counter()
        """RTCM 3 frames by message number."""
        self.text = SavedText()
        self.profile = profile
        self._lenient = lenient
        self._head = b""
        self._undated = self._valid_undated = self._repeated = 0
        self._heard_date = False
        self._echoes = self._replies = 0
        self._malformed = 0
        self._first_malformed = ""
        self._unknown = 0
        self._addresses: Counter[str] = Counter()

    @property
    def module_name(self) -> str | None:
        """The profile's name, unless that is `nmea`, which names no module."""
        return None if self.profile.name == "nmea" else self.profile.name

    def sample(self, chunk: bytes) -> None:
        self._head += chunk[: _SAMPLE - len(self._head)]

    def count(self, messages: list[Message]) -> None:
        self.messages += len(messages)
        commands = _command_addresses(self.profile)
        for message in [each for each in messages if type(each) in _UNREAD]:
            assert isinstance(message, Unknown | Malformed)
            if message.address in commands and self._is_command(message.raw):
                self._echoes += 1
            elif type(message) is Unknown and message.address in _reply_addresses(self.profile):
                self._replies += 1
            elif type(message) is Unknown:
                self._unknown += 1
                if len(self._addresses) < _MAX_ADDRESSES or message.address in self._addresses:
                    self._addresses[message.address] += 1
            elif type(message) is Malformed:
                self._malformed += 1
                self._first_malformed = self._first_malformed or (
                    f"{message.address}, {message.reason}"
                )

    def count_fixes(self, fixes: Sequence[Fix], assembler: FixAssembler) -> Sequence[Fix]:
        """Count the fixes that `assembler` has just made, and pass them on."""
        self.fixes += len(fixes)
        for fix in fixes:
            fields = fix.__dict__
            self.valid_fixes += fields["valid"]
            if fields["time"] is None and fields["time_of_day"] is not None:
                self._undated += 1
                self._valid_undated += fields["valid"]
        self._repeated += assembler.take_repeated()
        self._heard_date |= assembler.heard_date
        return fixes

    def _is_command(self, text: str) -> bool:
        try:
            self.profile.dialect.parse(text)
        except GnssError:
            return False
        return True

    def remarks(self) -> list[str]:
        """A line each for what was skipped or not understood. None for a clean log."""
        frames = self.frames
        unchecked = 0 if self._lenient else frames.missing_checksums
        advice = "" if unchecked and self._may_hold_pieces() else " (see --allow-missing-checksum)"
        skipped = [
            f"{counted(number, noun)}{why}"
            for number, noun, why in (
                (frames.bad_checksums, "sentence", " with a bad checksum"),
                (unchecked, "sentence", f" with no checksum{advice}"),
                (frames.overlong_sentences, "line", f" longer than {MAX_SENTENCE} bytes"),
                (self.text.comments.lines, "comment line", ""),
                (frames.discarded_bytes, "byte", " outside good sentences"),
            )
            if number
        ]
        lines = [self.rtcm_counts()] if self.rtcm else []
        if self.text.joined:
            lines.append(f"Joined: {counted(self.text.joined, 'sentence')} split over lines.")
        if skipped:
            lines.append(f"Skipped: {', '.join(skipped)}.")
        lines += self._remarks_on_fixes()
        if self._echoes:
            lines.append(f"Commands or their echoes: {counted(self._echoes, 'sentence')}.")
        if self._replies:
            lines.append(f"Replies to commands: {counted(self._replies, 'sentence')}.")
        if self._malformed:
            lines.append(
                f"Malformed: {counted(self._malformed, 'sentence')}; the first is "
                f"{self._first_malformed}."
            )
        if self._unknown:
            names = [f"{address:.24}" for address, _ in self._addresses.most_common(_SHOWN)]
            more = ", ..." if len(self._addresses) > _SHOWN else ""
            lines.append(
                f"Unknown to the {self.profile.name} profile: "
                f"{counted(self._unknown, 'sentence')} ({', '.join(names)}{more})."
            )
        proprietary = [address for address in self._addresses if address.startswith("P")]
        strangers = [each for each in proprietary if not self.profile.dialect.knows_vendor(each)]
        if proprietary and self.profile.family == "nmea":
            lines.append(_profile_hint(proprietary))
        elif others := ", ".join(each.name for each in profiles.senders(strangers)):
            lines.append(f"Some are another module's. To decode those, use --profile: {others}.")
        return lines

    def _may_hold_pieces(self) -> bool:
        """Whether a line without a checksum may be part of a sentence, with its last field cut."""
        stamped = any(map(STAMP.match, self._head.splitlines()))
        return bool(self.text.split or (stamped and self.frames.sentences))

    def rtcm_counts(self) -> str:
        numbers = sorted(self.rtcm.items(), key=lambda each: each[0] or 0)
        listed = ", ".join(f"{'empty' if n is None else n}: {count:,}" for n, count in numbers)
        return f"RTCM 3: {counted(self.rtcm.total(), 'frame')} ({listed})."

    def _remarks_on_fixes(self) -> list[str]:
        lines = []
        if self._repeated:
            lines.append(
                f"Dropped from the fixes: {counted(self._repeated, 'position sentence')} with the "
                "same time as the one before."
            )
        if self._undated and not self._heard_date:
            lines.append(
                f"No date: {counted(self._undated, 'fix', 'fixes')}. Only RMC and ZDA state the "
                "date, and the log has none that does; switch one of them on in the receiver. The "
                "time is in time_of_day."
            )
        elif self._valid_undated:
            lines.append(
                f"No date: {counted(self._valid_undated, 'valid fix', 'valid fixes')}. No RMC or "
                "ZDA had stated a usable date yet, or since the clock jumped. The time is in "
                "time_of_day."
            )
        return lines

    def why_no_frames(self) -> str:
        """To follow the file's name, when it held no RTCM 3 frame."""
        if not self._head.strip():
            return self.why_empty()
        return self._archive() or (
            "holds no RTCM 3 frame with a good CRC. Check that the receiver was sending RTCM 3, "
            "and that the log was saved as binary and not as text."
        )

    def why_empty(self) -> str:
        """The likely cause, to follow the file's name, when it held no sentence."""
        if not self._head.strip():
            return "is empty. Check that the receiver was sending while it was recorded."
        return self._archive() or f"holds no NMEA sentence. {self._likely_cause()}"

    def _archive(self) -> str | None:
        for magic, kind in _ARCHIVES.items():
            if self._head.startswith(magic):
                return f"is a {kind} archive: unpack it first. Only gzip is read directly."
        return None

    def _likely_cause(self) -> str:
        frames, head = self.frames, self._head
        if self.rtcm:
            return f"{self.rtcm_counts()} `gnssdrv decode --format rtcm` extracts the frames."
        if self.text.split:
            return (
                "Its sentences are split over lines, and their checksums fail when they are "
                "joined. Save the log again without time stamps."
            )
        if frames.missing_checksums > frames.bad_checksums:
            return (
                f"It has {counted(frames.missing_checksums, 'line')} with no checksum: accept them "
                "with --allow-missing-checksum, or allow_missing_checksum=True."
            )
        is_text = len(re.findall(rb"[\t\r\n -~]", head)) > 0.9 * len(head)
        if frames.bad_checksums and is_text:
            return (
                f"It has {counted(frames.bad_checksums, 'line')} with a bad checksum: an editor or "
                "a spreadsheet may have changed them. Use the log as it was recorded."
            )
        for protocol, pattern in _BINARY.items():
            if len(re.findall(pattern, head, re.DOTALL)) >= max(2, len(head) // 2048):
                return f"It looks like the binary protocol {protocol}: set the receiver to NMEA."
        if re.fullmatch(rb"(?:[0-9A-Fa-f]{2}\s*+){16,}+.?", head.strip()):
            return (
                "It is hexadecimal text, but its bytes spell no sentence. It may have been "
                "recorded at the wrong baud rate (gnssdrv probe finds the right one)."
            )
        if is_text:
            return "It is text, but no line outside comments has the form $GPGGA,...*5C."
        return (
            "It may have been recorded at the wrong baud rate (gnssdrv probe finds the right one), "
            "or the receiver may be set to a binary protocol."
        )


def _profile_hint(addresses: list[str]) -> str:
    if able := [each.name for each in profiles.senders(addresses)]:
        return f"To decode the proprietary ones, name the module with --profile: {', '.join(able)}."
    return "Proprietary sentences are decoded with --profile, but no profile has these."
