"""Logs each change in the module's health and fix, each reboot, and each other module."""

import contextlib
import logging

from gnssdrv.errors import GnssError
from gnssdrv.receiver import Receiver
from gnssdrv.service.problems import describe_health
from gnssdrv.session.events import Event

log = logging.getLogger("gnssdrv")


async def log_events(gnss: Receiver) -> None:
    """Until the receiver is closed. The link's changes are left out: the session logs those."""
    # As a paced reader it would start a replay that waits for its first client.
    async with gnss._session.events(256, paced=False) as events:  # noqa: SLF001
        for subject, state in gnss.health:  # Detection may have heard reports already.
            if state:
                _log_health(subject, state)
        if gnss.latest_fix and gnss.latest_fix.valid:
            log.info("fix: Acquired.")
        with contextlib.suppress(GnssError):
            async for event in events:
                _log_event(event, gnss)


def _log_event(event: Event, gnss: Receiver) -> None:
    kind: str = event.kind
    if kind == "fix":
        level = logging.WARNING if event.state == "lost" else logging.INFO
        log.log(level, "fix: %s.", str(event.state).capitalize())
    elif kind == "reboot" and event.commanded:
        log.info("reboot: The module has rebooted, as it was told to.")
    elif kind == "reboot":
        log.warning("reboot: The module has rebooted by itself. Check its power supply.")
    elif kind == "module":
        if event.state == gnss.profile.name:  # The session logs one that belies a named profile.
            firmware = gnss.firmware or "unknown"
            log.warning("module: It is now %s, firmware %s.", event.state, firmware)
    elif kind != "link":
        _log_health(kind, event.state)


def _log_health(subject: str, state: str | None) -> None:
    if state is None:
        log.info("%s: The module no longer reports it.", subject)
    else:
        level = logging.INFO if state in ("ok", "normal") else logging.WARNING
        log.log(level, "%s", describe_health(subject, state))
