"""A plan in the making: the commands for each setting, each checked as it is added."""

from collections.abc import Awaitable, Callable, Collection, Iterable
from dataclasses import dataclass
from typing import Any, NamedTuple

from gnssdrv._toml import suggest
from gnssdrv.errors import InputError, InvalidCommandError, UnsupportedCommandError
from gnssdrv.procedures.config.model import Config, flatten
from gnssdrv.procedures.config.reader import Reader
from gnssdrv.procedures.config.results import ConfigPlan, SettingStatus
from gnssdrv.procedures.jobs import memory
from gnssdrv.protocol.model import Command
from gnssdrv.session.core import Session

SENTENCE_KEYS = ("sentences", "enable_sentences", "disable_sentences")
Check = Callable[[], Awaitable[bool | None]]
"""Reads a setting back: whether it is as wanted, or `None` if that cannot be told."""


class Step(NamedTuple):
    command: Command[Any]
    undo: Command[Any] | None = None
    """Puts the old value back, where that is known."""
    check: Check | None = None
    """For a command without a reply, on which the next ones depend."""


@dataclass(eq=False)
class Change:
    keys: tuple[str, ...]
    steps: tuple[Step, ...]
    check: Check | None
    status: SettingStatus
    """What it is once done. `UNREADABLE` becomes `VERIFIED` if the check passes."""
    shared: dict[str, Any]
    """The user's values that a later use of the same command has to send again."""


class Draft(Reader):
    def __init__(self, session: Session, config: Config, force: bool) -> None:
        super().__init__(session)
        self.config = config
        self.wanted = flatten(config)
        self.unsaved = memory(session).unsaved
        self.present: dict[str, Any] = {}
        self.stored: list[Change] = []
        """Those that go before the save."""
        self.volatile: list[Change] = []
        """Those that cannot be saved, and so go after the reset."""
        self.waiting: set[str] = set()
        """Keys that the module holds already, but takes up at a power cycle."""
        self.notes: list[str] = []
        self.baudrate: int | None = None
        """The module's new rate, if it gets one."""
        self.pause: tuple[Command[Any], Command[Any]] | None = None
        """The commands that stop the engine for the save, and start it again."""
        self._force = force
        self._shared: dict[str, dict[str, Any]] = {}

    @property
    def resets(self) -> bool:
        return bool(self.stored) and "reboot" in self.profile.actions

    def given(self, *keys: str) -> tuple[str, ...]:
        return tuple(key for key in keys if key in self.wanted)

    def distrusts(self, *keys: str) -> bool:
        return self._force or not self.unsaved.isdisjoint(keys)

    def differs(self, key: str, now: Any) -> bool:
        """Whether `key` has to be written, given its present value or `None`."""
        self.present[key] = now
        return self.distrusts(key) or bool(now != self.wanted[key])

    def add(
        self,
        keys: Iterable[str],
        *steps: Step | Command[Any],
        check: Check | None = None,
        status: SettingStatus = SettingStatus.UNREADABLE,
    ) -> None:
        keys = tuple(keys)
        whole = tuple(step if isinstance(step, Step) else Step(step) for step in steps)
        for step in whole:
            if not self.profile.supports(type(step.command)):
                raise self.lacks(keys[0])
            self.make(keys[0], self.line_of, command=step.command)
        changes = self.volatile if status is SettingStatus.UNTIL_RESET else self.stored
        changes.append(Change(keys, whole, check, status, self._shared.get(keys[0], {})))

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

    def filled(self, defaults: dict[str, Any]) -> list[Any]:
        """The values for one command that sets several keys, none of which can be read."""
        kept = memory(self.session)
        known = {**kept.saved, **kept.until_reset, **self.wanted}
        chosen = {key: known[key] for key in defaults if key in known}
        self._shared |= dict.fromkeys(defaults, chosen)
        if missing := [f"{k} to {str(v).lower()}" for k, v in defaults.items() if k not in chosen]:
            self.notes.append(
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

    def note_sentences(self, now: frozenset[str]) -> None:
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
        commands = [step.command for change in self.stored for step in change.steps]
        if commands:
            save = self.profile.actions["save"]
            commands += (self.pause[0], save, self.pause[1]) if self.pause else (save,)
        if self.resets:
            commands.append(self.profile.actions["reboot"])
        commands += (step.command for change in self.volatile for step in change.steps)
        changed = {key for change in self.stored + self.volatile for key in change.keys}
        return ConfigPlan(
            {k: (self.present.get(k), value) for k, value in self.wanted.items() if k in changed},
            tuple(key for key in self.wanted if key not in changed),
            tuple(map(self.line_of, commands)),
            tuple(self.notes),
        )
