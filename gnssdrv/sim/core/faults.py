"""What can go wrong in a module, and between it and its host."""

import math
from dataclasses import dataclass, fields
from difflib import get_close_matches
from typing import Any, Protocol
from weakref import WeakSet

from gnssdrv.errors import InputError

_CHANCES = (
    *("drop_reply", "delay_reply", "double_reply", "flip_bit", "noise", "cut_line", "drop_line"),
    *("lose_byte", "drop_command", "lose_command_byte", "lose_row", "add_row", "doze"),
)


class Watcher(Protocol):
    def faults_changed(self) -> None: ...


@dataclass(kw_only=True)
class Faults:
    """All are off by default, and each may be changed while the simulator runs.

    Chances are from 0 to 1, and are drawn from the simulator's seed. Times are real seconds,
    whatever its speed, as the host's timeouts are.
    """

    drop_reply: float = 0
    """The chance that a command is carried out but its replies and echo are lost."""
    delay_reply: float = 0
    """The chance that they come late. Replies keep their order, so later ones wait too."""
    delay_s: float = 0.2
    """How late, at least."""
    jitter_s: float = 0
    """Up to this much is added to `delay_s`."""
    double_reply: float = 0
    """The chance that each sentence of a reply comes twice."""
    flip_bit: float = 0
    """The chance that a sentence has one wrong bit, and so a bad checksum."""
    noise: float = 0
    """The chance that random bytes come before a sentence."""
    cut_line: float = 0
    """The chance that a sentence loses its end."""
    wrong_baudrate: bool = False
    """Both directions are noise, whatever rate the host has."""
    deaf_after_reset_s: float = 0
    """It talks, but ignores commands, for this long after each boot."""
    reboot_every_s: float = 0
    """The mean time between reboots that nobody asked for; 0 is never."""
    stall_writes: bool = False
    """The host cannot write, as when CTS stays off."""
    unplug_every_s: float = 0
    """The mean time from a plug to the next unplug; 0 is never."""
    unplugged_s: float = 0.2
    """How long each of those lasts."""
    latency_s: float = 0
    """All output comes this much later."""
    chunk_size: int = 0
    """Output comes in pieces of at most this many bytes; 0 is no limit."""
    paced: bool = False
    """Output takes the time that the baud rate needs, and what does not fit is dropped."""
    drop_line: float = 0
    """The chance that a sentence is lost whole."""
    lose_byte: float = 0
    """The chance that a sentence loses one byte. One time in four that is its `*`."""
    drop_command: float = 0
    """The chance that a command never reaches the module."""
    lose_command_byte: float = 0
    """The chance that a command loses one byte. Without its `*` it may be carried out wrongly."""
    lose_row: float = 0
    """The chance that a reply of several rows lacks one."""
    add_row: float = 0
    """The chance that it has one more: a tenth sentence rate, or else the last row again."""
    doze: float = 0
    """The share of each fix interval, at its end, in which the module misses all input."""
    deaf_after_restart_s: float = 0
    """It ignores input for this long after each boot, and after each restart of its engine."""
    deaf_when_suspended: bool = False
    """`PAIR003` makes an L89 R2.0 deaf until a power cycle, unless `PAIR382,1` came first."""
    accept_harmful: bool = False
    """It takes values that its manual does not allow, and suffers them."""
    refuse_unlisted: bool = False
    """It refuses `PAIR382` and the parameters 102, 200, 227 and 303, which its manual lacks."""
    boot_lines: bool = False
    """A Teseo III prints its chip maker's version lines at every boot."""
    lose_time: bool = False
    """Its clock starts over at each reboot, and is wrong until the next fix."""
    reboot_on_restore: bool = False
    """`PAIR007` reboots an L89 R2.0, which is then at its factory baud rate at once."""
    transmit_buffer: int = 4096
    """When output is paced, periodic sentences are dropped while so many bytes wait to be sent."""
    line_load: float = 0
    """Each epoch is padded to this share of what the baud rate carries. It implies `paced`."""
    tells_rate_in_force: bool = False
    """After `PAIR864`, `PAIR865` gives the old baud rate until the module has rebooted."""
    unechoed_restarts: bool = False
    """A Teseo restarts or resets before it can echo that. A reset also drops its queued output."""
    boot_s: float = 0
    """How long a boot takes by the module's own clock, if not the usual 0.4 s."""
    restart_prints_boot_lines: bool = False
    """A restart of the engine prints `PSTMVER` or `PAIR010`, and `PAIR066` causes one."""
    hears_only_while_sending: bool = False
    """An L89 R2.0 misses all input from 0.2 s after its last output until its next epoch."""

    def __post_init__(self) -> None:
        self.__dict__["_watchers"] = WeakSet()

    def __setattr__(self, name: str, value: Any) -> None:
        _check(name, value)
        self.__dict__[name] = value
        for watcher in list(self.__dict__.get("_watchers", ())):
            watcher.faults_changed()


KINDS: dict[str, Any] = {each.name: each.type for each in fields(Faults)}


def watchers(faults: Faults) -> WeakSet[Watcher]:
    """Those who are told of each change."""
    found: WeakSet[Watcher] = faults.__dict__["_watchers"]
    return found


def _check(name: str, value: Any) -> None:
    kind = KINDS.get(name)
    if kind is None:
        near = get_close_matches(name, KINDS, 1) or KINDS
        raise InputError(f"There is no fault {name!a}. Try {', '.join(near)}.")
    if kind is bool:
        fits, wanted = isinstance(value, bool), "True or False"
    elif kind is int:
        fits, wanted = isinstance(value, int) and value >= 0, "a whole number, 0 or more"
    elif name in _CHANCES:
        fits, wanted = isinstance(value, int | float) and 0 <= value <= 1, "a chance from 0 to 1"
    elif name == "line_load":
        fits = isinstance(value, int | float) and 0 <= value <= 10
        wanted = "a share of the line from 0 to 10, where 1 is full"
    else:
        fits = isinstance(value, int | float) and 0 <= value < math.inf
        wanted = "a number of seconds, 0 or more"
    if not fits:
        raise InputError(f"The fault {name} is {value!r:.40}; give {wanted}.")
