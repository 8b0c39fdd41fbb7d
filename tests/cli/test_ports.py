import json

import pytest
from serial.tools.list_ports_common import ListPortInfo

from gnssdrv.cli import ports
from tests.support.cli import called


def test_ports_have_their_stable_names_and_phantoms_are_left_out(tmp_path, monkeypatch):
    dev, sysfs = tmp_path / "dev", tmp_path / "tty"
    (dev / "serial/by-id").mkdir(parents=True)
    for name, uart in {"ttyUSB0": None, "ttymxc10": 62, "ttymxc2": 62, "ttyS7": 0}.items():
        (dev / name).touch()
        (sysfs / name / "device").mkdir(parents=True)
        if uart is not None:
            (sysfs / name / "type").write_text(f"{uart}\n")
    (sysfs / "ttyACM0/device").mkdir(parents=True)  # It has no node, as in a container.
    (dev / "serial/by-id/usb-FTDI").symlink_to("../../ttyUSB0")
    (dev / "gnss").symlink_to("ttyUSB0")
    adapter = ListPortInfo(str(dev / "ttyUSB0"))
    adapter.vid, adapter.pid, adapter.description = 0x403, 0x6001, "FT232R\x1b[2J"
    monkeypatch.setattr(ports, "comports", lambda: [adapter])
    monkeypatch.setattr(ports.find_ports, "__defaults__", (dev, sysfs))

    usb, *others = json.loads(called("ports", "--json")[1])
    assert usb["stable_names"] == [f"{dev}/serial/by-id/usb-FTDI", f"{dev}/gnss"]
    assert [port["device"] for port in others] == [f"{dev}/ttymxc2", f"{dev}/ttymxc10"]
    assert called("ports")[1].startswith(f"{dev}/ttyUSB0  FT232R\\x1b[2J  0403:6001\n    {dev}")


def test_no_port_is_no_error(monkeypatch):
    monkeypatch.setattr(ports, "find_ports", list)
    assert called("ports", "--json") == (0, "[]\n", "")
    assert called("ports")[:2] == (0, "")


def adapter(device, serial_number, location):
    info = ListPortInfo(device, skip_link_detection=True)
    info.vid, info.pid, info.serial_number, info.location = 0x403, 0x6001, serial_number, location
    return info


def udev_rule(monkeypatch, device, *described):
    monkeypatch.setattr(ports, "comports", lambda: described)
    code, rule, _ = called("ports", "--udev", device)
    assert code == 0
    comment, rule = rule.splitlines()
    assert comment.startswith("# ")
    keys, actions = rule.split(", ENV{ID_MM_DEVICE_IGNORE}=")
    assert (
        actions == '"1", ENV{ID_MM_PORT_IGNORE}="1", SYMLINK+="gnss", GROUP="dialout", MODE="0660"'
    )
    return keys.removeprefix('ACTION!="remove", SUBSYSTEM=="tty", ')


IDS = 'ATTRS{idVendor}=="0403", ATTRS{idProduct}=="6001"'


@pytest.mark.parametrize(
    ("mine", "other", "keys"),
    [
        (("A5", "1-2"), ("B6", "1-3"), 'ATTRS{serial}=="A5"'),
        ((None, "1-2.4"), ("B6", "1-3"), 'KERNELS=="1-2.4"'),
        (("0001", "1-2"), ("0001", "1-3"), 'ATTRS{serial}=="0001", KERNELS=="1-2"'),
        (
            ("A5", "1-2:1.10"),
            ("A5", "1-2:1.0"),
            'ATTRS{serial}=="A5", ENV{ID_USB_INTERFACE_NUM}=="0a"',
        ),
        (
            ('", RUN+="x\n*|[é\\', "1-2"),
            ("B6", "1-3"),
            'ATTRS{serial}=="?? RUN+??x???????"',
        ),
    ],
    ids=["serial number", "none", "twins", "two ports", "hostile text"],
)
def test_the_udev_rule_matches_this_adapter_alone(monkeypatch, mine, other, keys):
    both = adapter("/dev/ttyUSB0", *mine), adapter("/dev/ttyUSB1", *other)
    assert udev_rule(monkeypatch, "/dev/ttyUSB0", *both) == f"{IDS}, {keys}"


def test_the_udev_rule_of_a_uart_given_by_a_link(monkeypatch, tmp_path):
    (tmp_path / "serial0").symlink_to("/dev/ttyAMA0")
    uart = ListPortInfo("/dev/ttyAMA0")
    assert udev_rule(monkeypatch, str(tmp_path / "serial0"), uart) == 'KERNEL=="ttyAMA0"'


def test_there_is_no_udev_rule_for_what_is_no_port(monkeypatch):
    monkeypatch.setattr(ports, "comports", lambda: [adapter("/dev/ttyUSB0", "A5", "1-2")])
    code, rule, error = called("ports", "--udev", "/dev/null")
    assert (code, rule) == (2, "")
    assert "is no serial port. Choose from" in error and "/dev/ttyUSB0" in error
    assert called("ports", "--udev", "/dev/ttyUSB0", "--json")[:2] == (2, "")
