"""Teseo III: changes wait in a block of memory for a save and a reset."""

from typing import Any

from gnssdrv import pstm
from gnssdrv.errors import CommandRejectedError, CommandTimeoutError, InputError
from gnssdrv.procedures.config.draft import Draft, Step
from gnssdrv.procedures.config.reader import Reader
from gnssdrv.procedures.config.teseo import planner as teseo
from gnssdrv.procedures.config.teseo3 import output, parameters
from gnssdrv.procedures.jobs import with_state
from gnssdrv.protocol.model import Command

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
    present = await output.read(reader)
    values: dict[str, Any] = {
        "fix_interval_ms": present.interval_ms,
        "sentences": present.sentences,
        "baudrate": reader.session.baudrate or await parameters.read_baudrate(reader),
    }
    uses = await parameters.read_constellations(reader)
    # A file has no way to say that a constellation is tracked but not used.
    if uses and uses.constellations == parameters.used_in(uses):
        values["constellations"] = uses.constellations
    return values | await teseo.read(reader)


async def plan(draft: Draft) -> None:
    if draft.given("baudrate"):
        await _baudrate(draft)
    if draft.given("constellations"):
        await _constellations(draft)
    await output.plan(draft)
    if keys := draft.given(*_NOTCHES):
        gps, glonass = draft.shared_values(_NOTCHES)
        draft.add(keys, pstm.ConfigureAntiJamming(gps=gps, glonass=glonass))
    if keys := draft.given(*_ODOMETER):
        if "odometer.enabled" not in keys:
            raise InputError(
                f"{keys[0]} needs odometer.enabled: one command sets both, and neither can be read."
            )
        names = (key.partition(".")[2] for key in _ODOMETER)
        values = dict(zip(names, draft.shared_values(_ODOMETER), strict=True))
        draft.add(keys, pstm.ConfigureOdometer(**values))
    _geofences(draft)
    await teseo.plan(draft)


async def _constellations(draft: Draft) -> None:
    async def check() -> bool | None:
        after = await parameters.read_constellations(draft)
        return None if after is None else after == wanted

    async def guard() -> bool | None:
        return await parameters.read_constellations(draft) in (None, now, wanted)

    wanted = parameters.use_only(draft.wanted["constellations"])
    draft.make("constellations", draft.line_of, command=wanted)
    now = await parameters.read_constellations(draft)
    if draft.differs("constellations", now and parameters.used_in(now)) or now != wanted:
        if now:
            draft.add(["constellations"], Step(wanted, undo=now), check=check, guard=guard)
        else:
            draft.add(["constellations"], wanted)


async def _baudrate(draft: Draft) -> None:
    async def clock_is_raised() -> bool | None:
        clock = await parameters.read_word(draft, parameters.CPU_CLOCK)
        return None if clock is None else clock == 0

    old = now = draft.session.baudrate
    if old in (None, draft.config.baudrate):
        # The host's rate does not show a change that waits for a reset, and TCP has no rate.
        now = await parameters.read_baudrate(draft) or old
    if not draft.differs("baudrate", now):
        return
    rate = draft.baudrate = draft.check_baudrate()
    port = await _nmea_port(draft)
    steps = []
    # A module that has this command has it for its clock alone.
    if rate > _FASTEST_ON_SLOW_CLOCK and draft.profile.supports(pstm.SetParameter):
        raise_clock = pstm.SetParameter(id=parameters.CPU_CLOCK, value=0)
        steps.append(Step(raise_clock, check=clock_is_raised, is_read_back=True))
        draft.note_of_save(f"The CPU clock is raised too, as the manual advises for {rate} baud.")
    undo = pstm.ConfigureUart(port=port, baudrate=now) if now else None
    steps.append(Step(pstm.ConfigureUart(port=port, baudrate=rate), undo))
    draft.add(["baudrate"], *steps, guard=await parameters.guard_baudrate(draft, now, rate))


async def _nmea_port(draft: Draft) -> int:
    """A module that can tell its port number has to. The user's counts only on the others."""
    danger = "A wrong number silences the module until it is re-flashed."
    given = draft.config.nmea_port
    if not draft.profile.supports(pstm.GetParameter):
        if given is None:
            raise InputError(
                f"baudrate needs nmea_port on {draft.profile.name}, which cannot tell its NMEA "
                f"port number. Get the number from the module's maker. {danger}"
            )
        return given
    try:
        reply = await draft.session.execute(pstm.GetParameter(id=parameters.NMEA_PORT), strict=True)
    except (CommandRejectedError, CommandTimeoutError) as error:
        state = f"A baud change needs the NMEA port number from the module itself. {danger}"
        raise with_state(error, state) from None
    if reply.value is None or reply.value > 255:
        text = f"The reply {reply.raw:.100} has no NMEA port number, which a baud change needs."
        raise CommandRejectedError(text, reply.raw, "no port number")
    if given not in (None, reply.value):
        raise InputError(
            f"nmea_port is {given}, but the module says {reply.value}. {danger} Leave it out."
        )
    return reply.value


def _geofences(draft: Draft) -> None:
    fences = draft.config.geofences
    if fences is None:
        return
    if len(fences) > _CIRCLES:
        raise InputError(f"geofences has {len(fences)} circles; the module holds {_CIRCLES}.")
    _, percent = draft.shared_values({"geofences": fences, "geofence_confidence_percent": 68})
    commands: list[Command[Any]] = [
        pstm.ConfigureGeofencing(enabled=bool(fences), tolerance=_TOLERANCES[percent])
    ]
    commands += (pstm.ConfigureGeofenceCircle(circle=n, **dict(f)) for n, f in enumerate(fences))
    commands += (
        pstm.ConfigureGeofenceCircle(circle=n, enabled=False, latitude=0, longitude=0, radius_m=0)
        for n in range(len(fences), _CIRCLES if fences else 0)
    )
    draft.add(draft.given("geofences", "geofence_confidence_percent"), *commands)
