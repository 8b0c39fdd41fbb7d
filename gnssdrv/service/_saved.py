"""Remembers what has been saved to the module's flash, across restarts of the service."""

import hashlib
import json
import os
import threading
from pathlib import Path

from gnssdrv._util import atomic
from gnssdrv.errors import InputError
from gnssdrv.procedures.config.model import Config

_MAX_BYTES = 1 << 20


def state_path(folder: Path | None, *identity: object, kind: str = "saved") -> Path:
    """One file for each `identity`, so that several services can share the folder."""
    if folder is None and (of_the_unit := os.environ.get("STATE_DIRECTORY")):
        folder = Path(of_the_unit.split(":")[0])
    if folder is None:
        home = os.environ.get("XDG_STATE_HOME") or os.path.expanduser("~/.local/state")
        folder = Path(home, "gnssdrv")
    digest = hashlib.sha256(os.fsencode("\n".join(map(str, identity)))).hexdigest()
    return folder / f"{kind}-{digest[:16]}.json"


def write_state(path: Path, state: object, what: str) -> None:
    """This blocks. `what` names the contents in the error."""
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        atomic.replace(str(path), json.dumps(state).encode())
    except (OSError, InputError) as error:
        cause = getattr(error.__cause__ or error, "strerror", None) or "it is not writable"
        raise InputError(
            f"Cannot note in {path.parent} {what}: {cause}. Mend that, or name another "
            "state_folder in [receiver]."
        ) from None


class SavedState:
    """`load` and `store` block. With no path it lasts only as long as the process."""

    def __init__(self, path: Path | None) -> None:
        self.path = path
        self.config: Config | None = None
        """What is known to be in flash."""
        self.unproven_saves = 0
        """Saves in a row that did not end well, or that had to be repeated."""
        self.firmware: str | None = None
        """That of the module which these notes are about."""
        self.unfinished = False
        """A job has begun to write settings, and they may not be both saved and in force."""
        self._stored: object = None
        self._lock = threading.Lock()

    def load(self) -> None:
        """A file that is missing or damaged says nothing, which costs one save."""
        if not self.path:
            return
        atomic.remove_stale_drafts(self.path.parent)
        try:
            with self.path.open("rb") as file:
                state = json.loads(file.read(_MAX_BYTES))
            self.unproven_saves = int(state["unproven_saves"])
            self.config = None if state["config"] is None else Config(**state["config"])
            firmware = state.get("firmware")
            self.firmware = firmware if isinstance(firmware, str) else None
            self.unfinished = state.get("unfinished") is True
            self._stored = self._values()
        except (OSError, ValueError, LookupError, TypeError, OverflowError, RecursionError):
            self.config = None

    def store(self) -> None:
        """Only what has changed is written, since the host's flash wears too."""
        with self._lock:
            present = self._values()
            if self.path and present != self._stored:
                write_state(self.path, present, "what is saved to the module's flash")
                self._stored = present

    def _values(self) -> dict[str, object]:
        return {
            "version": 1,
            "config": self.config and self.config.model_dump(mode="json", exclude_none=True),
            "unproven_saves": self.unproven_saves,
            "firmware": self.firmware,
            "unfinished": self.unfinished,
        }
