"""Observations from a log or a recording, with no event loop."""

import logging
import re
from collections.abc import Iterator
from typing import Any, TextIO

from gnssdrv import profiles
from gnssdrv.errors import InputError
from gnssdrv.logs import Log
from gnssdrv.logs.chunks import Source, name_of
from gnssdrv.logs.summary import counted
from gnssdrv.profiles import Profile
from gnssdrv.raw import rinex
from gnssdrv.raw.assembler import DOUBLED, ObservationAssembler, lack_of_measurements
from gnssdrv.raw.model import RawEpoch

logger = logging.getLogger(__name__)
_USUAL_PROFILE = "l26-p"
# Five in six of an L26-P's sentences are inertial, and decoding them would take most of the time.
_NEEDED = re.compile(r"PSTMT[GS]|..GGA|..RMC")


def observations_from_file(
    file: Source, profile: str | Profile | None = None, *, allow_missing_checksum: bool = False
) -> Iterator[RawEpoch]:
    """One `RawEpoch` for each `PSTMTG` of a log and its `PSTMTS` rows. See `decode_file`.

    A recording is read in its own profile unless one is given, and any other log in `l26-p`.
    Iterating raises `InputError` if there is no `PSTMTS`. What was left out is logged at the end.
    """
    return _logged(RawLog(file, profile, allow_missing_checksum=allow_missing_checksum))


def _logged(log: "RawLog") -> Iterator[RawEpoch]:
    yield from log.epochs()
    for remark in log.remarks():
        logger.warning("%s: %s", log.name, remark)


class RawLog:
    """One pass over a file. The `options` are those of `Log`."""

    def __init__(
        self, source: Source, profile: str | Profile | None = None, **options: Any
    ) -> None:
        self.name = name_of(source)
        self._log = Log(source, profile, default_profile=_USUAL_PROFILE, **options)
        self.summary = self._log.summary
        self.epochs_written = self.observations_written = 0
        # Every profile that has these sentences numbers its satellites alike.
        self._assembler = ObservationAssembler(profiles.get(_USUAL_PROFILE))
        self._steps_back = 0
        self._lacks_phase = False

    def epochs(self) -> Iterator[RawEpoch]:
        assembler, fault = self._assembler, None
        try:
            for messages in self._log.batches(_NEEDED):
                if messages is None:
                    yield from filter(None, [assembler.flush()])
                    assembler.forget_position()
                else:
                    yield from filter(None, map(assembler.feed, messages))
        except InputError as error:
            fault = error
        yield from filter(None, [assembler.flush()])
        if fault:
            raise fault
        if not assembler.rows:
            raise InputError(f"{self.name} {self._why_no_rows()}")

    def write_rinex(self, out: TextIO, marker: str, *, phase: bool = False) -> None:
        """An epoch that is empty or came twice is skipped. With no other, nothing is written."""
        last = (-1, 0.0)
        for epoch in self.epochs():
            time = epoch.gps_week, epoch.gps_seconds
            if time == last:
                self._assembler.left_out[DOUBLED] += len(epoch.observations)
            if time == last or not epoch.observations:
                continue
            if not self.epochs_written:
                position, title = self._assembler.position, self.summary.profile.title
                assert position
                out.write(rinex.header(epoch, position, marker, title, phase=phase))
            rinex.write_epoch(epoch, out, phase=phase)
            self.epochs_written += 1
            self.observations_written += len(epoch.observations)
            self._steps_back += time < last
            last = time
        self._lacks_phase = phase and 0 in self._assembler.layouts
        if not self.epochs_written:
            raise InputError(
                f"{self.name} has PSTMTS sentences, but none gives an observation. "
                f"{' '.join(self.remarks())} It takes PSTMTG, PSTMTS, GGA or RMC, and a fix from "
                "GPS or BeiDou."
            )

    def remarks(self) -> list[str]:
        """A line each for what was left out, or is amiss. None for a clean log."""
        lines = []
        if reasons := (+self._assembler.left_out).most_common():
            listed = "; ".join(f"{counted(number, 'row')} {why}" for why, number in reasons)
            lines.append(f"Left out: {listed}.")
        if self._lacks_phase:
            lines.append("No phase: the module printed layout 0, which has none.")
        if self._steps_back:
            lines.append(
                f"The time steps back {counted(self._steps_back, 'time')}, which RINEX does not "
                "allow. If this is several logs, join them in order."
            )
        return lines

    def _why_no_rows(self) -> str:
        if lack := lack_of_measurements(self.summary.profile):
            return f"gives no raw measurements. {lack} If it is from one, name that profile."
        return (
            "has no PSTMTS sentence, so no raw measurements. Only an L26-P or L26-T prints them. "
            'To switch them on, put enable_sentences = ["PSTMTG", "PSTMTS"] in a file, with '
            "baudrate = 115200 if the module is slower, and run "
            "`gnssdrv config apply TARGET FILE`."
        )
