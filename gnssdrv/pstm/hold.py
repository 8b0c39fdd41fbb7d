"""Position hold by height above the ellipsoid, which only Teseo VI offers."""

from typing import Annotated

from gnssdrv.protocol.codecs import Bool, Float
from gnssdrv.protocol.kinds import RunTimeSetting
from gnssdrv.protocol.replies import Ok
from gnssdrv.protocol.spacetime import Latitude, Longitude


class SetEllipsoidPositionHold(RunTimeSetting):
    """Fix the antenna's position, so that every satellite serves the time; or release it."""

    wire = "PSTMENABLEPOSITIONHOLD"
    reply = Ok(
        ok=("PSTMPOSITIONHOLDENABLED", "PSTMPOSITIONHOLDDISABLED"), stems=("PSTMPOSITIONHOLD",)
    )

    enabled: Annotated[bool, Bool(), "Hold the position"]
    latitude: Annotated[float, Latitude(), "Degrees north"]
    longitude: Annotated[float, Longitude(), "Degrees east"]
    ellipsoid_height_m: Annotated[
        float,
        Float(-1500, 100_000, form="{:z09.4f}"),
        "Above the WGS 84 ellipsoid: a fix's altitude plus the geoid separation",
    ]
