"""Hands a receiver's data to other programs.

Each output is used with `async with`, and takes the receiver first. In its place it takes a future
that will give one, so that it can listen before the module is there. Each loads on first use.
"""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from gnssdrv.control.server.server import control_server
    from gnssdrv.outputs.base import Output
    from gnssdrv.outputs.chrony import chrony_refclock
    from gnssdrv.outputs.gpsd import gpsd_server
    from gnssdrv.outputs.listener import Server
    from gnssdrv.outputs.metrics import metrics_server
    from gnssdrv.outputs.mqtt import mqtt_publisher
    from gnssdrv.outputs.nmea import nmea_server
    from gnssdrv.outputs.recordings import rotating_recorder

_FILES = {
    "Output": "outputs.base",
    "Server": "outputs.listener",
    "chrony_refclock": "outputs.chrony",
    "control_server": "control.server.server",
    "gpsd_server": "outputs.gpsd",
    "metrics_server": "outputs.metrics",
    "mqtt_publisher": "outputs.mqtt",
    "nmea_server": "outputs.nmea",
    "rotating_recorder": "outputs.recordings",
}

__all__ = [
    "Output",
    "Server",
    "chrony_refclock",
    "control_server",
    "gpsd_server",
    "metrics_server",
    "mqtt_publisher",
    "nmea_server",
    "rotating_recorder",
]

if not TYPE_CHECKING:

    def __getattr__(name):
        if name not in _FILES:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return getattr(import_module(f"gnssdrv.{_FILES[name]}"), name)

    def __dir__():
        return sorted({*globals(), *_FILES})
