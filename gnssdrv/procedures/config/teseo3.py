"""Teseo III: changes wait in a block of memory for a save and a reset."""

from typing import Any

from gnssdrv import pstm
from gnssdrv.errors import CommandRejectedError, InputError
from gnssdrv.procedures.config import teseo, teseo3_output
from gnssdrv.procedures.config.draft import SENTENCE_KEYS, Draft, Step
from gnssdrv.procedures.config.reader import Reader
from gnssdrv.protocol.model import Command

_NMEA_PORT, _CPU_CLOCK = 1101, 1130
_FASTEST_ON_SLOW_CLOCK = 230400
_CIRCLES = 5
_TOLERANCES = dict(zip((0, 68, 95, 99), pstm.GeofenceTolerance, strict=True))
_NOTCHES = {"interference.gps_notch": "auto", "interference.glonass_notch": "auto"}
_ODOMETER = {
    "odometer.enabled": None,
    "odometer.auto_start": False,
    "odometer.periodic": False,
    "odometer.report_distance_m": 1000,
}

KEYS: dict[str, type[Command[Any]]] = {
    **teseo.KEYS,
    "constellations": pstm.ConfigureConstellations,
    "fix_interval_ms": pstm.ConfigureFixRate,
    "sentences": pstm.ConfigureMessageList,
    "enable_sentences": pstm.GetParameter,
    "disable_sentences": pstm.GetParameter,
    "baudrate": pstm.ConfigureUart,
    **dict.fromkeys(_NOTCHES, pstm.ConfigureAntiJamming),
    **dict.fromkeys(_ODOMETER, pstm.ConfigureOdometer),
    "geofences": pstm.ConfigureGeofencing,
    "geofence_confidence_percent": pstm.ConfigureGeofencing,
}


async def read(reader: Reader) -> dict[str, Any]:
    return {
        "sentences": (await teseo3_output.read_list(reader)).sentences,
        "baudrate": reader.session.baudrate,
        **await teseo.read_pulse(reader),
    }


async def plan(draft: Draft) -> None:
    await _baudrate(draft)
    if systems := draft.config.constellations:
        uses = dict.fromkeys(map(str, systems), pstm.ConstellationUse.USED)
        draft.add(["constellations"], pstm.ConfigureConstellations(**uses))
    if draft.given("constellations", "fix_interval_ms", *SENTENCE_KEYS) or _slows_down(draft):
        await teseo3_output.plan(draft)
    if keys := draft.given(*_NOTCHES):
        gps, glonass = draft.filled(_NOTCHES)
        draft.add(keys, pstm.ConfigureAntiJamming(gps=gps, glonass=glonass))
    if keys := draft.given(*_ODOMETER):
        if "odometer.enabled" not in keys:
            raise InputError(
                f"{keys[0]} needs odometer.enabled: one command sets both, and neither can be read."
            )
        names = (key.partition(".")[2] for key in _ODOMETER)
        values = dict(zip(names, draft.filled(_ODOMETER), strict=True))
        draft.add(keys, pstm.ConfigureOdometer(**values))
    _geofences(draft)
    await teseo.plan_volatile(draft)


def _slows_down(draft: Draft) -> bool:
    return bool(draft.baudrate and draft.baudrate < (draft.session.baudrate or 0))


async def _baudrate(draft: Draft) -> None:
    async def clock_is_raised() -> bool | None:
        clock = await draft.ask(pstm.GetParameter(id=_CPU_CLOCK))
        return None if clock is None or clock.value is None else clock.value == 0

    old = draft.session.baudrate
    if not (draft.given("baudrate") and draft.differs("baudrate", old)):
        return
    rate = draft.baudrate = draft.check_baudrate()
    port = await _nmea_port(draft)
    steps = []
    # A module that has this command has it for its clock alone.
    if rate > _FASTEST_ON_SLOW_CLOCK and draft.profile.supports(pstm.SetParameter):
        steps.append(Step(pstm.SetParameter(id=_CPU_CLOCK, value=0), check=clock_is_raised))
    undo = pstm.ConfigureUart(port=port, baudrate=old) if old else None
    draft.add(["baudrate"], *steps, Step(pstm.ConfigureUart(port=port, baudrate=rate), undo))


async def _nmea_port(draft: Draft) -> int:
    """The module's own word, or else the user's. Never a guess."""
    danger = "A wrong number silences the module until it is re-flashed."
    given, query = draft.config.nmea_port, pstm.GetParameter(id=_NMEA_PORT)
    if given is not None:
        reply = await draft.ask(query)
        if reply and reply.value not in (None, given):
            raise InputError(
                f"nmea_port is {given}, but the module says {reply.value}. {danger} Leave it out."
            )
        return given
    if not draft.profile.supports(pstm.GetParameter):
        raise InputError(
            f"baudrate needs nmea_port on {draft.profile.name}, which cannot tell its NMEA port "
            f"number. Get the number from the module's maker. {danger}"
        )
    reply = await draft.session.execute(query)
    if reply.value is None or reply.value > 255:
        text = f"The reply {reply.raw:.100} has no NMEA port number, which a baud change needs."
        raise CommandRejectedError(text, reply.raw, "no port number")
    return reply.value


def _geofences(draft: Draft) -> None:
    fences = draft.config.geofences
    if fences is None:
        return
    if len(fences) > _CIRCLES:
        raise InputError(f"geofences has {len(fences)} circles; the module holds {_CIRCLES}.")
    _, percent = draft.filled({"geofences": fences, "geofence_confidence_percent": 68})
    commands: list[Command[Any]] = [
        pstm.ConfigureGeofencing(enabled=bool(fences), tolerance=_TOLERANCES[percent])
    ]
    commands += (pstm.ConfigureGeofenceCircle(circle=n, **dict(f)) for n, f in enumerate(fences))
    commands += (
        pstm.ConfigureGeofenceCircle(circle=n, enabled=False, latitude=0, longitude=0, radius_m=0)
        for n in range(len(fences), _CIRCLES if fences else 0)
    )
    draft.add(draft.given("geofences", "geofence_confidence_percent"), *commands)
