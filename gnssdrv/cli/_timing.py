"""The rows that `status --timing` adds."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

from gnssdrv import InputError, profiles
from gnssdrv.cli import _words

if TYPE_CHECKING:
    from gnssdrv import TimingHealth


def timing_rows(timing: "TimingHealth", profile: str | None) -> Iterator[tuple[str, str]]:
    yield "timing", {True: "ok", False: "fault", None: "not reported"}[timing.ok]
    if timing.pps_enabled is timing.pps_valid is None:
        yield from _unreported_pulse(profile)
    elif timing.pps_enabled is False:
        yield "pulse", "switched off"
    else:
        error_s = timing.quantisation_error_s
        words = _words.joined(
            {True: "valid", False: "invalid", None: "on"}[timing.pps_valid],
            {True: "aligned", False: "not aligned", None: ""}[timing.pps_synchronised],
            _words.known("quantisation error {:.1f} ns", error_s and error_s * 1e9),
        )
        yield "pulse", words
    held = "{:.8f},{:.8f},{:.3f}".format(*timing.position) if timing.position else "off"
    yield "hold", "not reported" if timing.holding is None else held
    traim = "off" if timing.traim_enabled is False else timing.traim_solution
    yield "TRAIM", (traim or "not reported").replace("_", " ")


def _unreported_pulse(name: str | None) -> Iterator[tuple[str, str]]:
    from gnssdrv.pstm import ConfigureMessageList, PpsData

    try:
        profile = profiles.stated(name or "", "The module")
    except InputError:
        profile = None
    if profile and not profile.supports(PpsData):
        yield "pulse", "not reported, as this module has no sentence for it"
        return
    yield "pulse", f"not reported, as {PpsData.wire} is off; so it may be off or invalid"
    if profile and not profile.supports(ConfigureMessageList):
        yield "to see it", "use the maker's tools, since the manual does not locate its switch"
        return
    way = f'configure `enable_sentences = ["{PpsData.wire}"]`'
    if not profile or profile.baudrate <= 9600:
        way += ', and `disable_sentences = ["GSV"]` to make room for it at 9600 baud'
    yield "to see it", way
