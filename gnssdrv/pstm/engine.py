"""Control of a Teseo VI's positioning engine, and of the pin that sends it to standby."""

import math
from typing import Annotated

from gnssdrv.protocol.codecs import Bool, Int
from gnssdrv.protocol.kinds import FlashWrite, RunTimeSetting
from gnssdrv.protocol.model import Ack, Command, Effect, Rule
from gnssdrv.protocol.replies import Ok, Silent

# The manual does not say how long the engine takes to start; this is an allowance.
_START_S = 5.0


class SuspendEngine(Command[Ack]):
    """Stop positioning and all periodic output until `ResumeEngine`. Commands still work."""

    wire = "PSTMGPSSUSPEND"
    reply = Ok(ok=("PSTMGPSSUSPENDED",), work_s=1)
    effect = Effect.ACTION
    repeatable = True

    def model_pause_s(self) -> float:
        return math.inf


class ResumeEngine(Command[Ack]):
    """Start positioning again after `SuspendEngine`."""

    wire = "PSTMGPSRESTART"
    reply = Silent(restarts=True)
    effect = Effect.ACTION

    def model_pause_s(self) -> float:
        # This ends the endless pause of a suspension: silence is a fault again.
        return _START_S


class ResetEngine(Command[Ack]):
    """Reset the positioning engine. The module does not reboot."""

    wire = "PSTMGPSRESET"
    reply = Silent(restarts=True)
    effect = Effect.ACTION

    def model_pause_s(self) -> float:
        return _START_S


class SetSearchFrequency(FlashWrite):
    """Say where the search for the first satellite starts, once the backup memory is lost."""

    wire = "PSTMINITFRQ"
    reply = Silent()

    offset_hz: Annotated[int, Int(-132_000, 132_000), "The oscillator's error, to about 1 kHz"]


class SwapBackupBanks(Command[Ack]):
    """Swap the two banks of the backup memory, where that is in flash."""

    wire = "PSTMNVMSWAP"
    reply = Silent(work_s=1)
    effect = Effect.FLASH


class SetStandbyPin(RunTimeSetting):
    """Let the standby pin send the module to standby, and choose its resistor."""

    wire = "PSTMHWSTANDBY"
    rules = (
        Rule(
            "pull_down and pull_up cannot both be on",
            lambda command, _: not (command.pull_down and command.pull_up),
        ),
    )

    enabled: Annotated[bool, Bool(), "The pin controls standby"]
    pull_down: Annotated[bool, Bool(), "Pull the pin down"]
    pull_up: Annotated[bool, Bool(), "Pull the pin up"]
