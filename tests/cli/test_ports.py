import json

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
