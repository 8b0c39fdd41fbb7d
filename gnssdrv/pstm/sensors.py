"""Raw data of the motion sensors."""

from enum import auto
from typing import Annotated

from gnssdrv.protocol.codecs import Bool, Choice, Codec, Float, Int, read_float
from gnssdrv.protocol.enums import OpenEnum
from gnssdrv.protocol.model import Ack, Command, Effect, Message
from gnssdrv.protocol.replies import Ok


class Sensor(OpenEnum):
    """A part of the inertial unit."""

    ACCELEROMETER = auto()
    GYROSCOPE = auto()


class RunImuSelfTest(Command[Ack]):
    """Test one sensor. A sensor that fails raises `CommandRejectedError`."""

    wire = "PSTMIMUSELFTESTCMD"
    reply = Ok(
        errors={
            "PSTMIMUSELFTESTCMDKO": "the sensor failed its test",
            "PSTMIMUSELFTESTCMDERROR": "this sensor or firmware has no self-test",
        },
        work_s=2,
    )
    effect = Effect.ACTION

    sensor: Annotated[Sensor, Choice.counting(Sensor), "Which to test"]


_Ticks = Annotated[int | None, Int(), "Count of wheel pulses"]
_Reverse = Annotated[bool | None, Bool(), "Whether the vehicle is in reverse"]
_Axis = Annotated[int | None, Int(), "Signed 16-bit reading on this axis"]


class _Sample(Message):
    cpu_time_us: Annotated[int | None, Int(), "The processor's clock at the sample"]


class SensorTicks(_Sample):
    """The wheel's pulse count."""

    wire = "PSTMDRSENMSG,1"

    ticks: _Ticks


class SensorDirection(_Sample):
    """The direction of travel."""

    wire = "PSTMDRSENMSG,2"

    reverse: _Reverse


class SensorTicksAndDirection(_Sample):
    """The wheel's pulse count and the direction of travel."""

    wire = "PSTMDRSENMSG,3"

    ticks: _Ticks
    reverse: _Reverse


class _KilometresAnHour(Codec):
    def __init__(self) -> None:
        self.read = lambda text: None if (speed := read_float(text)) is None else speed / 3.6


class SensorSpeed(_Sample):
    """The vehicle's own measure of its speed."""

    wire = "PSTMDRSENMSG,14"

    speed_mps: Annotated[float | None, _KilometresAnHour(), "On the wire in whole km/h"]


class SensorTemperature(_Sample):
    """The gyroscope's temperature."""

    wire = "PSTMDRSENMSG,24"

    raw_temperature: Annotated[
        float | None,
        Float(),
        "The scale depends on the firmware: on Teseo VI, 1 °C before DR 4.7.1, then 1/256 °C",
    ]
    valid: Annotated[bool | None, Bool(), "Whether the reading can be trusted"]


class _Axes(_Sample):
    raw_x: _Axis
    raw_y: _Axis
    raw_z: _Axis


class SensorAcceleration(_Axes):
    """The accelerometer's reading. The manuals give no scale."""

    wire = "PSTMDRSENMSG,30"

    sensor: Annotated[Sensor, "Always the accelerometer"] = Sensor.ACCELEROMETER


class SensorAngularRate(_Axes):
    """The gyroscope's reading. The manuals give no scale."""

    wire = "PSTMDRSENMSG,31"

    sensor: Annotated[Sensor, "Always the gyroscope"] = Sensor.GYROSCOPE
