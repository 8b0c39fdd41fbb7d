"""Teseo III's odometer and geofences."""

import math
from typing import Any

from gnssdrv import pstm
from gnssdrv.protocol.model import Command
from gnssdrv.sim.core.module import RefusedError, Solution, handles, periodic
from gnssdrv.sim.core.world import Place
from gnssdrv.sim.teseo3.config import Configuration

_EARTH_RADIUS_M = 6_371_000
_REPORTED_CIRCLES = 8
_SWITCHED_ON: dict[str, Command[Any]] = {
    "PSTMODO": pstm.ConfigureOdometer(enabled=True, auto_start=True),
    "PSTMGEOFENCESTATUS": pstm.ConfigureGeofencing(enabled=True),
}


def _distance_m(one: Place, other: Place) -> float:
    north, north_too = math.radians(one.latitude), math.radians(other.latitude)
    east = math.radians(one.longitude - other.longitude)
    half = math.sin((north - north_too) / 2) ** 2
    half += math.cos(north) * math.cos(north_too) * math.sin(east / 2) ** 2
    return 2 * _EARTH_RADIUS_M * math.asin(min(1, math.sqrt(half)))


class Travel(Configuration):
    """A module that has their messages but not their commands has both running."""

    def on_boot(self) -> None:
        super().on_boot()
        self.distances_m = dict.fromkeys(pstm.OdometerCounter, 0.0)
        self._reported_m = 0.0
        self._counted_at: float | None = None
        odometer = self._feature("PSTMODO")
        self._counting = bool(odometer and odometer.auto_start)

    def switch(self, kind: str, enabled: bool) -> None:
        super().switch(kind, enabled)
        if enabled and kind in _SWITCHED_ON and not self._feature(kind):
            for settings in (self.settings, self.staged, self.saved):
                settings.extra[type(_SWITCHED_ON[kind])] = _SWITCHED_ON[kind]
            self._counting |= kind == "PSTMODO"

    def on_fix(self, fix: Solution) -> None:
        super().on_fix(fix)
        since, self._counted_at = self._counted_at, self.now
        if since is None or not self._counting:
            return
        step_m = fix.speed_mps * (self.now - since)
        for counter in self.distances_m:
            self.distances_m[counter] += step_m
        self._reported_m += step_m
        odometer = self._feature("PSTMODO")
        if odometer.periodic and self._reported_m >= odometer.report_distance_m:
            self._reported_m = 0
            self.send(self.odometer(fix))

    def _feature(self, kind: str) -> Any:
        """The configuration in force for this message's feature, if that is enabled."""
        default = _SWITCHED_ON[kind]
        if not self.profile.supports(type(default)):
            return default
        command = self.settings.extra.get(type(default))
        return command if command and command.enabled else None

    @periodic("PSTMODO")
    def odometer(self, fix: Solution) -> str | None:
        if not self._feature("PSTMODO"):
            return None
        distances = ",".join(str(int(metres)) for metres in self.distances_m.values())
        return f"PSTMODO,{fix.time:%H%M%S,%Y%m%d},{distances}"

    @handles(pstm.StartOdometer, pstm.StopOdometer, pstm.ResetOdometer, pstm.GetOdometer)
    def odometer_command(self, command: Command[Any]) -> str | None:
        if not self._feature("PSTMODO"):
            raise RefusedError
        if isinstance(command, pstm.GetOdometer):
            return self.odometer(self.solution())
        if isinstance(command, pstm.ResetOdometer):
            counters = self.distances_m if command.counters is None else command.counters
            self.distances_m |= dict.fromkeys(counters, 0.0)
        elif isinstance(command, pstm.StartOdometer):
            self.distances_m = dict.fromkeys(self.distances_m, 0.0)
            self._counting, self._counted_at = True, self.now
        else:
            self._counting = False
        return self.ok(command.wire)

    @handles(pstm.ConfigureGeofenceCircle)
    def configure_circle(self, command: pstm.ConfigureGeofenceCircle) -> str:
        self.staged.extra["circle", command.circle] = command
        return "PSTMCFGGEOCIROK"

    @periodic("PSTMGEOFENCESTATUS")
    def geofences(self, fix: Solution) -> str | None:
        if not (geofencing := self._feature("PSTMGEOFENCESTATUS")):
            return None
        # The tolerances are one, two and three standard deviations of the position.
        doubt_m = list(pstm.GeofenceTolerance).index(geofencing.tolerance) * 3 * fix.hdop
        states = []
        for number in range(_REPORTED_CIRCLES):
            circle = self.settings.extra.get(("circle", number))
            if fix.valid and circle and circle.enabled:
                centre = Place(circle.latitude, circle.longitude, 0)
                outside_m = _distance_m(fix.place, centre) - circle.radius_m
                states.append("2" if abs(outside_m) <= doubt_m else "1" if outside_m > 0 else "3")
            else:
                states.append("0")
        return f"PSTMGEOFENCESTATUS,{fix.time:%H%M%S,%Y%m%d},{','.join(states)}"

    @handles(pstm.GetGeofenceStatus)
    def get_geofences(self, command: pstm.GetGeofenceStatus) -> str:
        if status := self.geofences(self.solution()):
            return status
        raise RefusedError
