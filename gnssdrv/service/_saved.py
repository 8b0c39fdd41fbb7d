"""Remembers what has been saved to the module's flash, across restarts of the service."""

import hashlib
import json
import os
from pathlib import Path

from gnssdrv.errors import InputError
from gnssdrv.procedures.assistance import atomic
from gnssdrv.procedures.config.model import Config

_MAX_BYTES = 1 << 20


def state_path(folder: Path | None, *identity: object) -> Path:
    """One file for each `identity`, so that several services can share the folder."""
    if folder is None and (of_the_unit := os.environ.get("STATE_DIRECTORY")):
        folder = Path(of_the_unit.split(":")[0])
    if folder is None:
        home = os.environ.get("XDG_STATE_HOME") or os.path.expanduser("~/.local/state")
        folder = Path(home, "gnssdrv")
    digest = hashlib.sha256(os.fsencode("\n".join(map(str, identity)))).hexdigest()
    return folder / f"saved-{digest[:16]}.json"


class SavedState:
    """`load` and `store` block. With no path it lasts only as long as the process."""

    def __init__(self, path: Path | None) -> None:
        self.path = path
        self.config: Config | None = None
        """What is known to be in flash."""
        self.unfinished_saves = 0
        """Saves that were sent since a configuration last ended well."""

    def load(self) -> None:
        """A file that is missing or damaged says nothing, which costs one save."""
        if not self.path:
            return
        try:
            with self.path.open("rb") as file:
                state = json.loads(file.read(_MAX_BYTES))
            self.unfinished_saves = int(state["unfinished_saves"])
            self.config = None if state["config"] is None else Config(**state["config"])
        except (OSError, ValueError, LookupError, TypeError, OverflowError, RecursionError):
            self.config = None

    def store(self) -> None:
        if not self.path:
            return
        config = self.config and self.config.model_dump(mode="json", exclude_none=True)
        state = {"version": 1, "config": config, "unfinished_saves": self.unfinished_saves}
        try:
            self.path.parent.mkdir(parents=True, exist_ok=True)
            atomic.replace(str(self.path), json.dumps(state).encode())
        except (OSError, InputError) as error:
            cause = getattr(error.__cause__ or error, "strerror", None) or "it is not writable"
            raise InputError(
                f"Cannot note in {self.path.parent} what is saved to the module's flash: {cause}. "
                "Mend that, or name another state_folder in [receiver]."
            ) from None
