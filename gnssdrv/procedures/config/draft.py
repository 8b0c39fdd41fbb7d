"""A plan, while the planner builds it.

Configuring has two halves, so that every refusal comes before the first change. In the first half,
the family's planner is given a `Draft`. It reads what the module has, and adds one `Change` for
each setting that differs or cannot be read. A change is a list of commands (`Step`s), each with the
command that undoes it where that is known, and a way to read the setting back. `Draft.add` checks
every command against the profile. Only queries are sent in this half, and `plan_config` ends here.

In the second half, `apply.py` sends the changes that can be saved, saves once, resets the module if
it needs that, and reads them back. Changes that last until a reset go last, or the reset would
undo them.
"""

from collections.abc import Awaitable, Callable, Collection, Iterable, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

from gnssdrv._util.toml import suggest
from gnssdrv.errors import InputError, InvalidCommandError, UnsupportedCommandError
from gnssdrv.procedures.config.model import Config, flatten
from gnssdrv.procedures.config.reader import Reader
from gnssdrv.procedures.config.results import ConfigPlan, SettingStatus
from gnssdrv.procedures.jobs import job_state, with_state
from gnssdrv.protocol.collector import Request
from gnssdrv.protocol.model import Command
from gnssdrv.session.for_jobs import JobSession

SENTENCE_KEYS = ("sentences", "enable_sentences", "disable_sentences")
Check = Callable[[], Awaitable[bool | None]]
"""Reads a setting back: whether it is as wanted, or `None` if that cannot be told."""


class Step(NamedTuple):
    command: Command[Any]
    undo: Command[Any] | None = None
    """Puts the old value back, where that is known."""
    check: Check | None = None
    """For a command without a reply, on which the next ones depend."""
    is_read_back: bool = False
    """For a command without a reply: whether its check, or its change's, shows its effect."""
    reply_mismatch: Callable[[Any], str | None] | None = None
    """Given the reply, it says in words how that differs from what was asked, if it does."""


class Pause(NamedTuple):
    """The commands that stop the engine for the save, and start it again."""

    keep_awake: Request
    """It goes first, and the job goes on if it fails."""
    stop: Command[Any]
    start: Command[Any]


@dataclass(eq=False)
class Change:
    keys: tuple[str, ...]
    steps: tuple[Step, ...]
    check: Check | None
    status: SettingStatus
    """What it is once done. `UNREADABLE` becomes `VERIFIED` if the check passes."""
    shared: dict[str, Any]
    """The user's values that a later use of the same command has to send again."""
    guard: Check | None = None
    """Before the save: false if the module holds neither the old value nor the new one.

    A Teseo acknowledges a command that has lost its end, and may not echo what it heard.
    """


class Draft(Reader):
    """Its readings decide what is written and saved, so each needs a good checksum."""

    def __init__(self, session: JobSession, config: Config, force: bool) -> None:
        super().__init__(session, strict=True)
        self.config = config
        self.wanted = flatten(config)
        self.unsaved = job_state(session).unsaved
        self.present: dict[str, Any] = {}
        """What each key reads as now. It is missing or `None` if it cannot be read."""
        self.stored: list[Change] = []
        """Those that go before the save."""
        self.until_reset: list[Change] = []
        """Those that cannot be saved, and so go after the reset."""
        self.waiting: set[str] = set()
        """Keys that the module holds already, but takes up at a power cycle."""
        self.saved_before: set[str] = set()
        """Keys that cannot be read, and that the caller knows to be in flash."""
        self.output_differs = False
        """What was heard is not what the settings give, so they cannot be in flash."""
        self.baudrate: int | None = None
        """The module's new rate, if it gets one."""
        self.pause: Pause | None = None
        self.probe: Command[Any] | None = None
        """A query whose answer shows that the module listens, where other signs may be lacking."""
        self.force = force
        self._notes: dict[str, bool] = {}
        """Each note, and whether it holds only if something is saved."""
        self._shared: dict[str, dict[str, Any]] = {}

    @property
    def resets(self) -> bool:
        return bool(self.stored) and "reboot" in self.profile.actions

    @property
    def notes(self) -> tuple[str, ...]:
        return tuple(text for text, of_save in self._notes.items() if self.stored or not of_save)

    def note(self, text: str) -> None:
        self._notes[text] = False

    def note_of_save(self, text: str) -> None:
        """A side effect of a change that is saved."""
        self._notes[text] = True

    def note_missing_date(self, sentences: Collection[str]) -> None:
        if "RMC" not in sentences and "ZDA" not in sentences:
            self.note(
                "Neither RMC nor ZDA is on, and no other sentence gives the date. Fixes will have "
                "no date, and so no `time`; `time_of_day` still comes from GGA, GNS or GLL."
            )

    async def is_listening(self) -> bool:
        """Whether the module answers a query now. A refusal is an answer too."""
        before = self.answers
        if self.probe:
            await self.ask(self.probe)
        return self.answers > before

    def given(self, *keys: str) -> tuple[str, ...]:
        return tuple(key for key in keys if key in self.wanted)

    def must_rewrite(self, *keys: str) -> bool:
        """Whether these have to be written even if they read as wanted."""
        return self.force or not self.unsaved.isdisjoint(keys)

    def differs(self, key: str, now: Any) -> bool:
        """Whether `key` has to be written, given its present value or `None`."""
        self.present[key] = now
        return self.must_rewrite(key) or bool(now != self.wanted[key])

    def add(
        self,
        keys: Iterable[str],
        *steps: Step | Command[Any],
        check: Check | None = None,
        guard: Check | None = None,
        status: SettingStatus = SettingStatus.UNREADABLE,
    ) -> None:
        keys = tuple(keys)
        whole = tuple(step if isinstance(step, Step) else Step(step) for step in steps)
        for step in whole:
            if not self.profile.supports(type(step.command)):
                raise self.lacks(keys[0])
            self.make(keys[0], self.line_of, command=step.command)
        changes = self.until_reset if status is SettingStatus.UNTIL_RESET else self.stored
        changes.append(Change(keys, whole, check, status, self._shared.get(keys[0], {}), guard))

    def skip_saved(self, saved: Mapping[str, Any]) -> None:
        """Drop the save, if it is only for unreadable settings that `saved` has too.

        One that reads differently suggests another module, so then everything is written.
        """
        keys = {key for change in self.stored for key in change.keys}
        if not (self.must_rewrite(*keys) or self.output_differs) and all(
            self.present.get(key) is None and saved.get(key) == self.wanted[key] for key in keys
        ):
            for change in self.stored:
                is_waiting = change.status is SettingStatus.AWAITING_POWER_CYCLE
                (self.waiting if is_waiting else self.saved_before).update(change.keys)
            self.stored, self.pause = [], None

    def make(self, key: str, build: Callable[..., Any], /, **fields: Any) -> Any:
        """Build or check a command. An error names the key that asked for it."""
        try:
            return build(**fields)
        except (InvalidCommandError, UnsupportedCommandError) as error:
            raise type(error)(f"{key}: {error}") from None

    def line_of(self, command: Command[Any]) -> str:
        return self.profile.dialect.prepare(command, self.session.firmware).body

    def lacks(self, key: str, why: str = "its manual gives no way") -> UnsupportedCommandError:
        return UnsupportedCommandError(f"{key} cannot be set on {self.profile.name}: {why}.")

    def refuse_if_reply_damaged(self, what: str) -> None:
        """Call it before a default stands in for `what`: the module may well have given that."""
        if self.damaged_reply:
            raise with_state(
                self.damaged_reply,
                f"The command also sets {what}, which cannot be kept without that reply. Check the "
                "wiring and the baud rate, and try again.",
            )

    def shared_values(self, defaults: dict[str, Any], *, saved: bool = True) -> list[Any]:
        """The values for one command that sets several keys, none of which can be read."""
        kept = job_state(self.session)
        known = {**kept.saved, **kept.until_reset, **self.wanted}
        chosen = {key: known[key] for key in defaults if key in known}
        self._shared |= dict.fromkeys(defaults, chosen)
        if missing := [f"{k} to {str(v).lower()}" for k, v in defaults.items() if k not in chosen]:
            note = self.note_of_save if saved else self.note
            note(
                f"The command for {self.given(*defaults)[0]} also sets {', '.join(missing)}, "
                "whatever the module had, which cannot be read. Give the key to choose another "
                "value."
            )
        return [chosen.get(key, default) for key, default in defaults.items()]

    def switches(self, switchable: Collection[str]) -> dict[str, bool]:
        """The state that is asked for, for each sentence that is not to be left alone."""
        always = set(self.profile.default_sentences).difference(switchable)
        for key in self.given(*SENTENCE_KEYS):
            for name in sorted(self.wanted[key].difference(switchable)):
                if key == "disable_sentences" or name not in always:
                    raise UnsupportedCommandError(
                        f"{key}: the manual of {self.profile.name} gives no way to switch "
                        f"{name!a:.40}. {suggest(name, list(switchable))}"
                    )
        config = self.config
        if config.sentences is not None:
            return {name: name in config.sentences for name in switchable}
        on, off = config.enable_sentences or (), config.disable_sentences or ()
        return {name: name in on for name in switchable if name in on or name in off}

    def record_sentences(self, now: frozenset[str]) -> None:
        """Record the sentences that are on, in the terms of each key."""
        config = self.config
        self.present["sentences"] = now
        self.present["enable_sentences"] = now & (config.enable_sentences or frozenset())
        self.present["disable_sentences"] = (config.disable_sentences or frozenset()) - now

    def check_baudrate(self) -> int:
        """The wanted rate, if the module has it and the host can follow."""
        rate: int = self.wanted["baudrate"]
        if self.session.baudrate is None:
            raise UnsupportedCommandError(
                f"baudrate cannot be changed over {self.session.link_name}: the host "
                "cannot follow the module to another rate. Connect by a serial port."
            )
        if rate not in self.profile.baudrates:
            raise InputError(
                f"baudrate cannot be {rate} on {self.profile.name}; allowed: "
                f"{', '.join(map(str, self.profile.baudrates))}."
            )
        return rate

    def summary(self) -> ConfigPlan:
        def lines_of(changes: list[Change]) -> list[str]:
            return [self.line_of(step.command) for change in changes for step in change.steps]

        lines = lines_of(self.stored)
        if pause := self.pause:
            lines += (pause.keep_awake.body, self.line_of(pause.stop))
        if self.stored:
            lines.append(self.line_of(self.profile.actions["save"]))
        if pause:
            lines.append(self.line_of(pause.start))
        if self.resets:
            lines.append(self.line_of(self.profile.actions["reboot"]))
        lines += lines_of(self.until_reset)
        changed = {key for change in self.stored + self.until_reset for key in change.keys}
        return ConfigPlan(
            {k: (self.present.get(k), value) for k, value in self.wanted.items() if k in changed},
            tuple(key for key in self.wanted if key not in changed),
            tuple(lines),
            self.notes,
        )
