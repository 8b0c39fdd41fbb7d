"""Carries a plan out. Whatever stops it, it cleans up and says how each setting stands."""

import asyncio
import contextlib
import logging
from collections.abc import Iterable
from contextvars import ContextVar
from typing import Protocol

from gnssdrv._util.threads import finish
from gnssdrv.errors import CommandRejectedError, CommandTimeoutError, GnssError
from gnssdrv.procedures import resets
from gnssdrv.procedures.config import follow
from gnssdrv.procedures.config.delivery import Delivery, NotTakenError, not_taken
from gnssdrv.procedures.config.draft import Change, Draft, Pause, Step
from gnssdrv.procedures.config.results import WORDS, ConfigReport
from gnssdrv.procedures.config.results import SettingStatus as Status
from gnssdrv.procedures.intact import execute_intact
from gnssdrv.procedures.jobs import job_state

log = logging.getLogger("gnssdrv")
_FAILED = (Status.NOT_APPLIED, Status.UNSAVED, Status.UNKNOWN)
_SURELY_UNSAVED = "written but not saved"


class Journal(Protocol):
    """Notes how far a job has come, for a program that may be killed in the middle of it."""

    async def before_writing(self, *, is_unreadable: bool) -> None:
        """Settings are about to be written and saved. An error keeps that from happening."""

    async def after_saving(self, *, needs_reset: bool) -> None: ...


JOURNAL: ContextVar[Journal | None] = ContextVar("JOURNAL", default=None)
"""Set it in the task that calls `configure`."""


class ApplyAttempt:
    """One attempt. From the save until the module is heard again, a cancellation has to wait."""

    def __init__(self, draft: Draft) -> None:
        self._draft = draft
        self._session = draft.session
        self._statuses = dict.fromkeys(draft.wanted, Status.UNCHANGED)
        self._statuses |= dict.fromkeys(draft.waiting, Status.AWAITING_POWER_CYCLE)
        self._statuses |= dict.fromkeys(draft.saved_before, Status.UNREADABLE)
        for change in draft.stored + draft.until_reset:
            self._mark(change, Status.NOT_APPLIED)
        self._written: list[tuple[Change, Step]] = []
        self._unanswered: Change | None = None
        """Its last command was sent, but the module may not have heard it."""
        self._saved: bool | None = False
        self._reset = False
        self._paused = False
        self._corrupted: Change | None = None
        """The module holds a value for it that nobody sent, which an undo may not remove."""
        self._trouble: GnssError | None = None
        """What went wrong while a cancellation waited."""

    async def run(self) -> ConfigReport:
        try:
            await self._apply()
        except (GnssError, asyncio.CancelledError) as error:
            try:
                await finish(self._clean_up())
            except asyncio.CancelledError as cancelled:
                self._add_report(cancelled)
                raise
            self._add_report(error)
            raise
        self._remember()
        return self._report(self._draft.notes)

    async def _apply(self) -> None:
        draft = self._draft
        if draft.baudrate and draft.stored:
            await finish(follow.check_host_baudrate(self._session, draft.baudrate))
        if draft.stored and (journal := JOURNAL.get()):
            keys = (key for change in draft.stored for key in change.keys)
            is_unreadable = any(draft.present.get(key) is None for key in keys)
            await journal.before_writing(is_unreadable=is_unreadable)
        confirmed = await self._write_stored()
        if draft.pause:
            await self._pause(draft.pause)
        if draft.stored:
            await finish(self._commit(confirmed))
        answers = draft.answers
        for change in draft.stored if draft.resets else ():
            if await self._verify(change):
                self._mark(change, Status.VERIFIED)
        if self._reset and draft.until_reset and draft.answers == answers:
            await draft.is_listening()  # It may talk for a while before it listens.
        for change in draft.until_reset:
            await self._set_until_reset(change)

    async def _write_stored(self) -> set[Change]:
        """Gives the changes that are in force already, and were read back."""
        draft, confirmed = self._draft, set()
        for change in draft.stored:
            for step in change.steps:
                await self._write(change, step)
            if change.guard and await change.guard() is False:
                self._corrupted = change
                reason = "it now holds a value that is neither the old one nor the new one"
                raise not_taken(draft, change.steps[-1].command, reason)
            if not draft.resets and await self._verify(change):
                confirmed.add(change)
        return confirmed

    async def _pause(self, pause: Pause) -> None:
        try:
            await self._session.execute(pause.keep_awake)
        except (CommandRejectedError, CommandTimeoutError) as error:
            log.info("Going on without it: %s", error)
        self._paused = True
        try:
            await self._session.execute(pause.stop)
        except CommandRejectedError:
            self._paused = False
            raise

    async def _write(self, change: Change, step: Step) -> None:
        self._written.append((change, step))
        self._unanswered = change
        delivery = Delivery(self._draft)
        try:
            await delivery.send(step)
            await delivery.confirm(step.check)
        except CommandRejectedError:
            self._written.pop()
            raise
        self._unanswered = None

    async def _verify(self, change: Change) -> bool:
        """Whether the change is shown to be in force. Raises if it is shown not to be."""
        verdict = await change.check() if change.check else None
        if verdict is False:
            self._mark(change, Status.NOT_APPLIED)
            raise not_taken(self._draft, change.steps[0].command)
        return bool(verdict) and change.status is Status.UNREADABLE

    async def _commit(self, confirmed: set[Change]) -> None:
        try:
            await self._save()
            if journal := JOURNAL.get():
                await journal.after_saving(needs_reset=self._draft.resets)
            if self._draft.resets:
                await self._reboot()
            else:
                for change in self._draft.stored:
                    self._mark(change, Status.VERIFIED if change in confirmed else change.status)
                await self._resume()
        except GnssError as error:
            self._trouble = error
            raise

    async def _save(self) -> None:
        self._saved = None
        try:
            await self._session.execute(self._draft.profile.actions["save"])
        except CommandRejectedError:
            self._saved = False
            raise
        self._saved = True
        self._written.clear()
        self._draft.unsaved.clear()
        if self._draft.baudrate:
            job_state(self._session).saved_baudrate = self._draft.baudrate
        for change in self._draft.stored:
            self._mark(change, Status.AWAITING_POWER_CYCLE)
            job_state(self._session).saved |= change.shared

    async def _reboot(self) -> None:
        session, draft = self._session, self._draft
        old, new = session.baudrate, draft.baudrate
        if not await follow.send_reset(session, new):
            raise CommandTimeoutError(resets.MISSED_RESET)
        self._reset = True
        for change in draft.stored:
            self._mark(change, Status.UNKNOWN)
        await follow.follow(session, new)
        if new not in (None, old) and session.baudrate == old:
            self._reset = False
            for change in draft.stored:
                self._mark(change, Status.AWAITING_POWER_CYCLE)
            raise CommandTimeoutError(
                f"The module was not heard at {new} baud. It still talks at {old}, and so does the "
                f"host. If it missed the reset, it will talk at {new} after the next one."
            )
        session.other_baudrate = None
        for change in draft.stored:
            self._mark(change, change.status)
        if new:
            self._statuses["baudrate"] = Status.VERIFIED
        if session.baudrate != (new or old):
            if "baudrate" in self._statuses:
                self._statuses["baudrate"] = Status.NOT_APPLIED
            raise CommandTimeoutError(
                f"The module was not heard at {new or old} baud, but at {session.baudrate}. The "
                "host has followed it there."
            )

    async def _resume(self) -> None:
        if self._paused and self._draft.pause:
            await self._session.execute(self._draft.pause.start)
            self._paused = False

    async def _set_until_reset(self, change: Change) -> None:
        delivery = Delivery(self._draft)
        self._mark(change, Status.UNKNOWN)
        step = change.steps[0]
        try:
            for step in change.steps:
                await delivery.send(step)
            await delivery.confirm(change.check)
        except CommandRejectedError as error:
            # After a refusal in the middle, a part of the setting is in force.
            if isinstance(error, NotTakenError) or step is change.steps[0]:
                self._mark(change, Status.NOT_APPLIED)
            raise
        self._mark(change, change.status)
        job_state(self._session).until_reset |= change.shared

    async def _clean_up(self) -> None:
        left = []
        answering = True
        for change, step in reversed(self._written):
            undone = False
            if step.undo and answering:
                try:
                    undone = bool(await execute_intact(self._session, step.undo))
                except GnssError as error:
                    answering = not isinstance(error, OSError)  # a timeout or a lost link
            if not undone or change is self._corrupted:
                left.append(change)
        for change in left:
            self._mark(change, Status.UNSAVED)
        for change in self._draft.stored if self._saved is None else ():
            self._mark(change, Status.UNKNOWN)
        with contextlib.suppress(GnssError):
            await self._resume()

    def _remember(self) -> None:
        """Keep what reconnection and the next attempt have to know."""
        session, rate = self._session, self._draft.baudrate
        status = self._statuses.get("baudrate")
        if status is Status.VERIFIED:
            session.other_baudrate = None
        elif rate and rate != session.baudrate and status is not Status.NOT_APPLIED:
            session.other_baudrate = rate
        if self._paused:
            session.watchdog.expect_output()
        stored = {key for change in self._draft.stored for key in change.keys}
        if not self._saved:
            self._draft.unsaved |= stored & set(self._keys(Status.UNSAVED, Status.UNKNOWN))
        elif self._draft.resets and not self._reset:
            self._draft.unsaved |= stored  # they read as wanted, but are not in force

    def _add_report(self, error: BaseException) -> None:
        self._remember()
        notes = self._consequences()
        doubted = self._unanswered.keys if self._unanswered else ()
        groups: dict[str, list[str]] = {}
        for status in Status:
            for key in self._keys(status):
                is_sure = status is Status.UNSAVED and key not in doubted
                groups.setdefault(_SURELY_UNSAVED if is_sure else WORDS[status], []).append(key)
        facts = [f"{words.capitalize()}: {', '.join(keys)}." for words, keys in groups.items()]
        text = " ".join((*facts, *notes))
        if isinstance(error, GnssError):
            error.args = (f"{error}\n{text}",)
            error.report = self._report(notes)
        else:
            text = " ".join(
                map(str, filter(None, ("Configuring was cancelled.", self._trouble, text)))
            )
            log.warning("%s", text)
            error.add_note(text)

    def _consequences(self) -> list[str]:
        notes = [
            {
                True: "The settings before the failure were saved.",
                False: "Nothing was saved.",
                None: "The save went unanswered, so flash may hold the old or the new settings.",
            }[self._saved]
        ]
        if self._saved and not self._keys(*_FAILED):
            notes = ["The settings were saved."]
        if not self._saved and self._draft.unsaved:
            way = "A reboot" if "reboot" in self._draft.profile.actions else "Removing all power"
            notes.append(
                f"The module's memory may hold {', '.join(sorted(self._draft.unsaved))}, which a "
                f"later save would keep. {way} discards that; applying again with force=True or "
                "--force saves it."
            )
        if self._statuses.get("baudrate") in (*_FAILED[1:], Status.AWAITING_POWER_CYCLE):
            notes.append(f"After a reset the module may talk at {self._draft.baudrate} baud.")
        if self._paused and self._draft.pause:
            stop, start = map(self._draft.line_of, self._draft.pause[1:])
            notes.append(
                f"The GNSS engine may still be switched off by {stop}, as {start} was not "
                f"confirmed. Send {start}, or power-cycle the module if it does not answer."
            )
        return notes

    def _keys(self, *statuses: Status) -> list[str]:
        return [key for key, status in self._statuses.items() if status in statuses]

    def _mark(self, change: Change, status: Status) -> None:
        self._statuses |= dict.fromkeys(change.keys, status)

    def _report(self, notes: Iterable[str]) -> ConfigReport:
        return ConfigReport(dict(self._statuses), self._saved, self._reset, tuple(notes))
