"""Hands a receiver's data to other programs.

Each output is used with `async with`, and takes the receiver first. In its place it takes a future
that will give one, so that it can listen before the module is there. Each loads on first use.
"""

from importlib import import_module
from typing import TYPE_CHECKING

REGISTRY = {
    # The table's name in a service file: the output's file, its function, and its table of keys.
    "nmea": ("outputs.nmea", "nmea_server", "NmeaTable"),
    "gpsd": ("outputs.gpsd", "gpsd_server", "GpsdTable"),
    "chrony": ("outputs.chrony", "chrony_refclock", "ChronyTable"),
    "metrics": ("outputs.metrics", "metrics_server", "MetricsTable"),
    "mqtt": ("outputs.mqtt", "mqtt_publisher", "MqttTable"),
    "record": ("outputs.recordings", "rotating_recorder", "RecordTable"),
}
_FILES = {function: file for file, function, _ in REGISTRY.values()} | {
    "Output": "outputs.base",
    "Server": "outputs.listener",
    "control_server": "control.server.server",
}

if TYPE_CHECKING:
    from gnssdrv.control.server.server import control_server as control_server
    from gnssdrv.outputs.base import Output as Output
    from gnssdrv.outputs.chrony import chrony_refclock as chrony_refclock
    from gnssdrv.outputs.gpsd import gpsd_server as gpsd_server
    from gnssdrv.outputs.listener import Server as Server
    from gnssdrv.outputs.metrics import metrics_server as metrics_server
    from gnssdrv.outputs.mqtt import mqtt_publisher as mqtt_publisher
    from gnssdrv.outputs.nmea import nmea_server as nmea_server
    from gnssdrv.outputs.recordings import rotating_recorder as rotating_recorder
else:
    __all__ = sorted(_FILES)

    def __getattr__(name):
        if name not in _FILES:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return getattr(import_module(f"gnssdrv.{_FILES[name]}"), name)

    def __dir__():
        return sorted({*globals(), *_FILES})
