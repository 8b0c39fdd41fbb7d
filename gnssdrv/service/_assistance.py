"""Saves the module's orbits now and then, and loads them when it has lost its own.

A load replaces what the module knows, so a lost fix alone is no reason for one: the module may
only be in a tunnel. It is asked for its ephemeris first, and counts as cold if it has none.
"""

import asyncio
import contextlib
import logging
import os
import time
from typing import Annotated, Any

from pydantic import Field

from gnssdrv import pstm
from gnssdrv._util.backoff import Backoff
from gnssdrv._util.table import FilePath, Plain
from gnssdrv._util.threads import in_thread
from gnssdrv.errors import GnssError, InputError, LinkError
from gnssdrv.fix import Fix
from gnssdrv.outputs.base import Output, PartTable, Running
from gnssdrv.receiver import Receiver
from gnssdrv.service._configuration import is_fresh_start
from gnssdrv.service.context import Context

log = logging.getLogger("gnssdrv")

FIRST_SAVE_S = 3.0
RETRY_S = 30.0
RELEARN_S = 900.0
"""After a cold start an almanac takes 12.5 minutes. Half of one must not replace the file's."""


class AssistanceTable(PartTable):
    file: FilePath
    interval_s: Annotated[float, Plain, Field(ge=1, le=1e7)] = 1800
    trust_clock: bool = True

    def start(self, service: Context) -> Running:
        return AssistancePart(self, service.job_lock).following(service.gnss)


class AssistancePart(Output):
    _is_for_one_module = True

    def __init__(self, table: AssistanceTable, job_lock: asyncio.Lock) -> None:
        super().__init__("assistance")
        self._table, self._job_lock = table, job_lock
        self._retries = Backoff(RETRY_S, table.interval_s)
        """A dump delays the sentences, so one that keeps failing must not keep chrony from time."""
        self._loop = asyncio.get_running_loop()
        self._save_at = self._check_at = 0.0
        self._is_checked = False
        """Whether this time without a fix has been dealt with."""
        self._saves = self._loads = 0

    def _facts(self) -> dict[str, Any]:
        return {"saves": self._saves, "loads": self._loads}

    async def _follow(self, gnss: Receiver) -> None:
        if not gnss.profile.supports(pstm.SetInitialTime):
            self._condition.fail(f"{gnss.profile.name} can neither save nor load assistance data.")
            await gnss.ended()
            return
        self._is_checked, self._check_at = False, 0
        age_s = await in_thread(self._file_age_s)
        due_s = 0 if age_s is None else self._table.interval_s - max(age_s, 0)
        self._save_at = self._loop.time() + max(due_s, FIRST_SAVE_S)
        async with gnss.events() as events, asyncio.TaskGroup() as tasks:
            tasks.create_task(self._follow_fixes(gnss), name="gnssdrv")
            with contextlib.suppress(GnssError):
                async for event in events:
                    if is_fresh_start(event):
                        self._is_checked, self._check_at = False, 0

    async def _follow_fixes(self, gnss: Receiver) -> None:
        with contextlib.suppress(GnssError):
            async with gnss.fixes(maxsize=1) as fixes:
                async for fix in fixes:
                    try:
                        await (self._save_if_due(gnss) if fix.valid else self._check(gnss, fix))
                    except LinkError as error:  # That is no fault of this part, which tries again.
                        log.info("assistance: %s", error)
                    except GnssError as error:
                        self._condition.fail(error)

    async def _save_if_due(self, gnss: Receiver) -> None:
        self._is_checked = False
        if self._loop.time() < self._save_at or not gnss.profile.supports(pstm.DumpEphemeris):
            return
        self._save_at = self._loop.time() + self._retries.next()
        await in_thread(self._make_folder)
        async with self._job_lock:
            await gnss.save_assistance(self._table.file, suspend=False)
        self._retries.reset()
        self._save_at = self._loop.time() + self._table.interval_s
        self._saves += 1
        self._condition.work()

    async def _check(self, gnss: Receiver, fix: Fix) -> None:
        if self._is_checked or self._loop.time() < self._check_at:
            return
        self._check_at = self._loop.time() + RETRY_S
        if await in_thread(self._file_age_s) is not None:
            async with self._job_lock:
                if await _is_cold(gnss, fix):
                    await self._load(gnss)
        self._is_checked = True

    async def _load(self, gnss: Receiver) -> None:
        table = self._table
        self._save_at = self._loop.time() + min(RELEARN_S, table.interval_s)
        report = await gnss.load_assistance(table.file, trust_clock=table.trust_clock)
        self._loads += 1
        self._condition.work()
        log.info("assistance: Loaded %s. %s", table.file, " ".join(report.notes))

    def _file_age_s(self) -> float | None:
        try:
            return time.time() - os.stat(self._table.file).st_mtime
        except OSError:
            return None

    def _make_folder(self) -> None:
        folder = self._table.file.parent
        try:
            folder.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise InputError(f"Cannot make the folder {folder}: {error.strerror}.") from None


async def _is_cold(gnss: Receiver, fix: Fix) -> bool:
    if not gnss.profile.supports(pstm.DumpEphemeris):
        return fix.time is None
    rows = await gnss.execute(pstm.DumpEphemeris())
    return not any(getattr(row, "available", True) for row in rows)
