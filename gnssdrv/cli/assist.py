"""`gnssdrv assist`: save and load orbits for a quick start."""

from typing import TYPE_CHECKING, Annotated

import typer

import gnssdrv
from gnssdrv.cli._common import say
from gnssdrv.cli._loading import group
from gnssdrv.cli._progress import showing_progress
from gnssdrv.cli._target import Target, takes_target
from gnssdrv.errors import InputError

if TYPE_CHECKING:
    from gnssdrv import AssistanceReport

File = Annotated[str, typer.Argument(metavar="FILE", help="The assistance file.")]


@takes_target()
def save(
    target: Target,
    file: File,
    suspend: Annotated[
        bool, typer.Option(help="Stop a Teseo VI's engine meanwhile, as its manual advises.")
    ] = True,
) -> None:
    """Save ephemeris, almanac, ionosphere data and position. An empty dump leaves FILE alone."""
    report = target.complete(lambda gnss: gnss.save_assistance(file, suspend=suspend))
    _tell(f"Saved to {file}", report)


@takes_target()
def load(
    target: Target,
    file: File,
    position: Annotated[
        str,
        typer.Option(
            metavar="LAT,LON,ALT",
            help="Where the module is, to 30 km; or 'saved' for the file's, or 'none'.",
        ),
    ] = "saved",
    trust_clock: Annotated[
        bool, typer.Option(help="Whether this host's clock is right to within 3 s.")
    ] = True,
) -> None:
    """Send time, position and orbits. FILE may be a log of $PSTMEPHEM and $PSTMALMANAC lines."""
    from gnssdrv.procedures.assistance import file as assistance_file

    word = position.strip().lower()
    place = None if word in ("saved", "none") else assistance_file.read_position(position)
    if not file:
        raise InputError("FILE is empty; give the name of an assistance file.")
    assistance_file.read(file)  # before detection writes anything to the module

    async def job(gnss: gnssdrv.Receiver) -> "AssistanceReport":
        with showing_progress("Loading", None, refresh=True) as progress:
            return await gnss.load_assistance(
                file,
                position="saved" if word == "saved" else place,
                trust_clock=trust_clock,
                progress=progress,
            )

    _tell("Sent", target.complete(job))


def _tell(done: str, report: "AssistanceReport") -> None:
    counts = {
        "ephemeris": report.ephemerides,
        "almanac": report.almanacs,
        "ionosphere": report.ionosphere_models,
    }
    parts = [f"{n} {kind} row{'s' * (n > 1)}" for kind, n in counts.items() if n]
    if report.time:
        parts.append(f"the time {report.time:%Y-%m-%d %H:%M:%S} UTC")
    if report.position:
        parts.append("the position {:.4f}, {:.4f}, {:.0f} m".format(*report.position))
    say(f"{done}: {'; '.join(parts) or 'nothing'}.")
    for note in report.notes:
        say(note)


assist = group("Save and load data for an assisted start.", save, load)
