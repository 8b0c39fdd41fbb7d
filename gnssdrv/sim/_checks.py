"""Checks of what a user gives to a simulator."""

from gnssdrv.errors import InputError, InvalidCommandError
from gnssdrv.protocol.text import check_body
from gnssdrv.sim.core.faults import Faults

MAX_SPEED = 1_000_000


def check_speed(speed: float) -> None:
    if not (isinstance(speed, int | float) and 0 < speed <= MAX_SPEED):
        raise InputError(f"speed is {speed!r:.40}; give a number above 0, up to {MAX_SPEED}.")


def checked_faults(faults: Faults | None) -> Faults:
    if not isinstance(faults, Faults | None):
        raise InputError(f"faults is {faults!r:.40}; give a gnssdrv.sim.Faults.")
    return faults or Faults()


def checked_switch(name: str, value: bool) -> bool:
    if value not in (True, False):
        raise InputError(f"{name} is {value!r:.40}; give True or False.")
    return bool(value)


def check_baudrate(baudrate: int | None, allowed: tuple[int, ...]) -> None:
    if baudrate is None or baudrate in allowed:
        return
    if allowed or not (isinstance(baudrate, int) and 0 < baudrate < 2**31):
        wanted = f"one of {', '.join(map(str, allowed))}" if allowed else "a rate such as 9600"
        raise InputError(f"baudrate is {baudrate!r:.40}; give {wanted}.")


def check_firmware(firmware: str) -> None:
    try:
        check_body(f"V{firmware}")
        fits = "," not in firmware and 0 < len(firmware) <= 100
    except (InvalidCommandError, TypeError):
        fits = False
    if not fits:
        raise InputError(
            f"firmware is {firmware!a:.60}; give 1 to 100 ASCII characters without ',', '$' or '*'."
        )
