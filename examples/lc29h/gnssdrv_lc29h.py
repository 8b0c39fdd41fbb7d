"""A gnssdrv profile for the Quectel LC29H(DA), a sibling of the L89 R2.0.

Every fact here is second-hand: it comes from owners' reports and from summaries of the module's
specification. Check each command against your module's manual.
"""

from typing import Annotated, Literal

from gnssdrv import custom

RtcmMode = Literal["off", "msm4", "msm7"]
_RTCM_MODE = custom.Choice({-1: "off", 0: "msm4", 1: "msm7"})


def _refusals(address: str) -> dict[str, str]:
    """Unlike the L89 R2.0, it puts a comma before OK and ERROR."""
    return {
        f"{address},ERROR,1": "a parameter is wrong",
        f"{address},ERROR,2": "it failed",
        f"{address},ERROR,3": "the command is not supported",
        f"{address},ERROR": "error code",
    }


class _Setting(custom.Command[custom.Ack]):
    reply = custom.Ok()
    effect = custom.Effect.NOW
    repeatable = True


class SetRtcmOutput(_Setting):
    """Choose the RTCM observation messages that the module sends."""

    wire = "PAIR432"
    mode: Annotated[RtcmMode, _RTCM_MODE, "Which kind, if any"]


class RtcmOutput(custom.Message):
    wire = "PAIR433"
    mode: Annotated[RtcmMode, _RTCM_MODE, "Which kind, if any"]


class GetRtcmOutput(custom.Command[RtcmOutput]):
    """Read which RTCM observation messages are sent. An LC29H(EA) is said not to answer."""

    wire = "PAIR433"
    reply = custom.Data(RtcmOutput, acked=True)
    effect = custom.Effect.NONE
    repeatable = True


class SetStationOutput(_Setting):
    """Switch RTCM message 1005, the antenna's position."""

    wire = "PAIR434"
    enabled: Annotated[bool, custom.Bool(), "Whether it is sent"]


class StationOutput(custom.Message):
    wire = "PAIR435"
    enabled: Annotated[bool, custom.Bool(), "Whether it is sent"]


class GetStationOutput(custom.Command[StationOutput]):
    """Read whether RTCM message 1005 is sent."""

    wire = "PAIR435"
    reply = custom.Data(StationOutput, acked=True)
    effect = custom.Effect.NONE
    repeatable = True


class SetEphemerisOutput(_Setting):
    """Switch the RTCM messages with ephemerides."""

    wire = "PAIR436"
    enabled: Annotated[bool, custom.Bool(), "Whether they are sent"]


class EphemerisOutput(custom.Message):
    wire = "PAIR437"
    enabled: Annotated[bool, custom.Bool(), "Whether they are sent"]


class GetEphemerisOutput(custom.Command[EphemerisOutput]):
    """Read whether ephemerides are sent as RTCM."""

    wire = "PAIR437"
    reply = custom.Data(EphemerisOutput, acked=True)
    effect = custom.Effect.NONE
    repeatable = True


class SetReceiverMode(_Setting):
    """Set the module's role."""

    wire = "PQTMCFGRCVRMODE,W"
    reply = custom.Ok(ok=("PQTMCFGRCVRMODE,OK",), errors=_refusals("PQTMCFGRCVRMODE"))
    mode: Annotated[int, custom.Int(0), "1 is a rover; your manual has the others"]


class ReceiverMode(custom.Message):
    wire = "PQTMCFGRCVRMODE,OK"
    mode: Annotated[int, custom.Int(), "1 is a rover"]


class GetReceiverMode(custom.Command[ReceiverMode]):
    """Read the module's role."""

    wire = "PQTMCFGRCVRMODE,R"
    reply = custom.Data(ReceiverMode, errors=_refusals("PQTMCFGRCVRMODE"))
    effect = custom.Effect.NONE
    repeatable = True


class SaveParameters(custom.Command[custom.Ack]):
    """Save the settings that PQTM commands have made."""

    wire = "PQTMSAVEPAR"
    reply = custom.Ok(ok=("PQTMSAVEPAR,OK",), errors=_refusals("PQTMSAVEPAR"))
    effect = custom.Effect.FLASH


PROFILE = custom.extend(
    "l89-r2",
    *(SetRtcmOutput, GetRtcmOutput, SetStationOutput, GetStationOutput),
    *(SetEphemerisOutput, GetEphemerisOutput),
    *(SetReceiverMode, GetReceiverMode, SaveParameters),
    name="lc29h",
    title="Quectel LC29H(DA)",
    baudrate=115200,
    identity="LC29HDA",
    without=(
        # These settings are for the AA alone. Each is followed by its query.
        *("PAIR058", "PAIR059", "PAIR066", "PAIR067", "PAIR070", "PAIR071"),
        *("PAIR072", "PAIR073", "PAIR400", "PAIR401"),
        "PAIR050",  # A DA stays at 1 Hz.
        "PQTMCFGANTENNA",  # Nothing says that it has the L89's antenna switch.
    ),
)
