"""`gnssdrv demo`: run a short session with a simulated module."""

import sys

from gnssdrv import GnssError, connect, pair
from gnssdrv.cli._common import emit, run
from gnssdrv.cli._keys import quit_on_q
from gnssdrv.cli._words import one_line

_TARGET = "sim://l89-r2?baudrate=115200"


def demo() -> None:
    """Run a short session against a simulated module."""
    run(_session())


async def _session() -> None:
    async with connect(_TARGET) as gnss:
        emit(f"A simulated {gnss.profile.title}, firmware {await gnss.version()}\n")
        for command in (
            pair.SetJammingDetection(enabled=True),
            pair.SetFixRate(interval_ms=500),
            pair.GetFixRate(),
            "PAIR050,5",
            "PSTMCOLD",
        ):
            try:
                outcome = (await gnss.execute(command)).raw
            except GnssError as error:
                outcome = f"not sent: {error}"
            emit(f"execute({command!r})\n    {outcome}")
        emit("")
        if sys.stdout.isatty():
            from gnssdrv.cli._live import show

            with quit_on_q():
                await show(gnss, _TARGET.partition("?")[0], count=10)
        else:
            for _ in range(3):
                emit(one_line(await gnss.wait_for_fix()))
    emit("\nFor a real module: gnssdrv watch /dev/ttyUSB0")
