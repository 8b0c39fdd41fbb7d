"""The udev rule that names one serial port `/dev/gnss`."""

import os
import re
from collections.abc import Sequence

from serial.tools.list_ports_common import ListPortInfo

_ACTIONS = (
    'ENV{ID_MM_DEVICE_IGNORE}="1", ENV{ID_MM_PORT_IGNORE}="1", '
    'SYMLINK+="gnss", GROUP="dialout", MODE="0660"'
)


def rule(device: str, described: Sequence[ListPortInfo]) -> str:
    """A comment and a rule. `described` holds every port, so that twins can be told apart."""
    adapters = [info for info in described if info.vid is not None]
    adapter = next((info for info in adapters if info.device == device), None)
    if adapter:
        what, keys = _match_adapter(adapter, adapters)
    else:
        what, keys = "this UART", [_key("KERNEL", os.path.basename(device))]
    return (
        f"# Names {what} /dev/gnss, and keeps ModemManager from probing it.\n"
        f'ACTION!="remove", SUBSYSTEM=="tty", {", ".join(keys)}, {_ACTIONS}'
    )


def _match_adapter(adapter: ListPortInfo, adapters: list[ListPortInfo]) -> tuple[str, list[str]]:
    # A location is `1-1.2`, or `1-1.2:1.0` for one of an adapter's several ports.
    socket, _, interface = (adapter.location or "").partition(":")
    keys = [
        _key("ATTRS{idVendor}", f"{adapter.vid:04x}"),
        _key("ATTRS{idProduct}", f"{adapter.pid:04x}"),
    ]
    if adapter.serial_number:
        keys.append(_key("ATTRS{serial}", adapter.serial_number))
    if interface:
        number = int(interface.rpartition(".")[2])
        keys.append(_key("ENV{ID_USB_INTERFACE_NUM}", f"{number:02x}"))
    has_twin = any(
        _identity(other) == _identity(adapter)
        and (other.location or "").partition(":")[0] != socket
        for other in adapters
    )
    if socket and (has_twin or not adapter.serial_number):
        what = "this kind of adapter, in the USB socket where it is now,"
        return what, [*keys, _key("KERNELS", socket)]
    return "this adapter", keys


def _identity(adapter: ListPortInfo) -> tuple[object, ...]:
    return adapter.vid, adapter.pid, _pattern(adapter.serial_number or "")


def _key(name: str, value: str) -> str:
    return f'{name}=="{_pattern(value)}"'


def _pattern(text: str) -> str:
    """`?` matches any one byte, and stands for each that could end the string or be a wildcard.

    udev has no escape for `|`, and its versions differ on the backslash.
    """
    return re.sub(rb"[^\w .:+/-]", b"?", text.encode("utf-8", "surrogateescape")).decode()
