"""Which of the commands that `send` has sent are not yet in force."""

from collections.abc import Iterable, Iterator
from typing import Any

from gnssdrv import Command, Profile
from gnssdrv.protocol.model import Effect


def pending_notes(profile: Profile, sent: Iterable[Command[Any]]) -> Iterator[str]:
    """A sentence for each step that the user still has to take, given what was sent in order."""
    action_of = {type(command): name for name, command in profile.actions.items()}
    unsaved: list[str] = []
    saved: list[str] = []
    lost: list[str] = []
    for command in sent:
        form, action = profile.dialect.commands[type(command)], action_of.get(type(command))
        if form.effect is Effect.AFTER_RESET:
            unsaved.append(form.address)
        elif action == "save":
            saved, unsaved = saved + unsaved, []
        elif action == "reboot":
            lost, saved, unsaved = lost + unsaved, [], []
        elif action == "restore":
            # The factory defaults replace all before them, and wait for a reset where there is one.
            saved, unsaved = [form.address] * ("reboot" in profile.actions), []

    def step(name: str, otherwise: str) -> str:
        command = profile.actions.get(name)
        return f"send {profile.dialect.prepare(command).body}" if command else otherwise

    save, reset = step("save", "save the settings"), step("reboot", "cycle the module's power")
    if lost:
        yield (
            f"The reset discarded {_listed(lost)}, because no save came before it. "
            f"Send that again, then {save}, then {reset}."
        )
    if unsaved:
        yield f"A save and a reset are still needed for {_listed(unsaved)}: {save}, then {reset}."
    if saved and not unsaved:
        yield f"A reset is still needed for {_listed(saved)}: {reset}."


def _listed(addresses: list[str]) -> str:
    return ", ".join(dict.fromkeys(addresses))
