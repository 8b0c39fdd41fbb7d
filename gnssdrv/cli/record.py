"""`gnssdrv record`: record every byte from and to a module."""

import asyncio
import time
from typing import Annotated, Any

import typer

from gnssdrv import Receiver
from gnssdrv._util.waiting import background
from gnssdrv.cli import _words
from gnssdrv.cli._common import run, say
from gnssdrv.cli._target import Target, check_recording_name, takes_target
from gnssdrv.logs.summary import counted
from gnssdrv.session.core import check_timeout


@takes_target(reconnect=True, without=("record", "overwrite"))
def record(
    target: Target,
    file: Annotated[str, typer.Argument(metavar="FILE", help="The recording, in JSON Lines.")],
    force: Annotated[
        bool, typer.Option("--force", "--overwrite", help="Replace FILE if it exists.")
    ] = False,
    duration: Annotated[
        float | None, typer.Option(metavar="SECONDS", help="Until Ctrl-C if left out.")
    ] = None,
) -> None:
    """Record every byte from and to a module, with its time."""
    check_timeout(duration, "--duration")
    check_recording_name(file)

    async def job() -> None:
        recorder, frames = None, 0

        async def count_frames(gnss: Receiver) -> None:
            """Frames are a sign of life only while they are read, and may be all that comes."""
            nonlocal frames
            async for _ in gnss.rtcm_frames():
                frames += 1

        try:
            async with target.open(record=file, overwrite=force) as opened:
                gnss, recorder, start = opened.receiver, opened.recorder, time.monotonic()
                assert recorder
                say(f"Recording {target.name} ({gnss.profile.name}) to {file}")
                async with background(count_frames(gnss)) as ended:
                    either: list[asyncio.Future[Any]] = [ended, recorder.failure]
                    await asyncio.wait(either, timeout=duration, return_when="FIRST_COMPLETED")
                    if ended.done():
                        ended.result()
        finally:
            # Only the closed file is known to be whole, however the recording was ended.
            if recorder and recorder.failure.done():
                raise typer.Exit(2)  # The cause has been logged.
            if recorder:
                stats = gnss.stats
                traffic = _words.traffic(stats)
                if frames:
                    traffic += f", {counted(frames, 'RTCM 3 frame')}"
                say(f"Recorded {time.monotonic() - start:.1f} s to {file}: {traffic}.")
                if not (stats.sentences or frames):
                    say(f"No good sentence came. {_words.why_unheard(stats)}")

    run(job())
