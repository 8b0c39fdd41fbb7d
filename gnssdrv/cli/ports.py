"""`gnssdrv ports`: list the serial ports, with their stable names."""

import contextlib
import dataclasses
import json
import os
from pathlib import Path
from typing import Annotated

import typer
from serial.tools.list_ports import comports

from gnssdrv.cli import _udev
from gnssdrv.cli._common import emit, printable, say
from gnssdrv.errors import InputError

_NO_UART = "0"
"""The `type` in sysfs of a port that Linux has reserved, but found no hardware for."""


@dataclasses.dataclass(frozen=True)
class SerialPort:
    device: str
    stable_names: list[str]
    """Links to it. Those by id follow an adapter, and those by path a socket."""
    accessible: bool
    description: str | None = None
    usb_id: str | None = None
    serial_number: str | None = None


def ports(
    as_json: Annotated[bool, typer.Option("--json", help="Print one JSON array.")] = False,
    udev: Annotated[
        str | None,
        typer.Option(metavar="DEVICE", help="Print the udev rule that names this port /dev/gnss."),
    ] = None,
) -> None:
    """List the serial ports, and the names that survive a replug. No port is opened."""
    found = find_ports()
    if udev is not None:
        if as_json:
            raise InputError("--udev prints a rule, which is not JSON. Leave --json out.")
        emit(_udev.rule(_device_named(udev, found), comports()))
        return
    if as_json:
        emit(json.dumps([dataclasses.asdict(port) for port in found]))
        return
    for port in found:
        facts = (port.device, port.description, port.usb_id, port.serial_number)
        emit(printable("\n    ".join(["  ".join(filter(None, facts)), *port.stable_names])))
    if not found:
        say("There is no serial port. Plug the module in, or try the target sim://l89.")
    if denied := [port.device for port in found if not port.accessible]:
        say(f"You may not open {', '.join(denied)}. Join the group that owns it, often dialout.")


def find_ports(dev: Path = Path("/dev"), sysfs: Path = Path("/sys/class/tty")) -> list[SerialPort]:
    # Pyserial knows USB adapters and other systems. On Linux it misses the UARTs of many boards.
    described = {info.device: info for info in comports()}
    devices = {*described, *(str(dev / link.parent.name) for link in sysfs.glob("*/device"))}
    links = [
        link
        for folder in ("serial/by-id", ".", "serial/by-path")
        for link in sorted((dev / folder).glob("*"))
        if link.is_symlink() and not link.name.startswith("std")
    ]
    found = []
    for device in sorted(devices, key=lambda name: (name.rstrip("0123456789"), len(name), name)):
        if _uart_type(sysfs / Path(device).name) == _NO_UART:
            continue
        names = [str(link) for link in links if os.path.realpath(link) == os.path.realpath(device)]
        port = SerialPort(device, names, os.name == "nt" or os.access(device, os.R_OK | os.W_OK))
        if info := described.get(device):
            port = dataclasses.replace(
                port,
                description=None if info.description in ("n/a", info.name) else info.description,
                usb_id=None if info.vid is None else f"{info.vid:04x}:{info.pid:04x}",
                serial_number=info.serial_number,
            )
        elif not os.path.exists(device):  # A container sees the host's ports in sysfs.
            continue
        found.append(port)
    return found


def _device_named(name: str, found: list[SerialPort]) -> str:
    for port in found:
        if "\0" not in name and os.path.realpath(name) == os.path.realpath(port.device):
            return port.device
    choice = f"Choose from {', '.join(port.device for port in found)}." if found else ""
    raise InputError(f"{name!a:.100} is no serial port. {choice or 'Plug the module in first.'}")


def _uart_type(folder: Path) -> str | None:
    with contextlib.suppress(OSError):
        return (folder / "type").read_text().strip()
    return None
