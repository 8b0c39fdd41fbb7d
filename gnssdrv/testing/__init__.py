"""The pytest plugin's workings. `Device` is what the `gnss_device` fixture gives."""

from gnssdrv.testing.device import Device

__all__ = ["Device"]
