"""Where the antenna stands: the stored result of a survey, and how far free fixes are from it."""

import json
import logging
import math
import statistics
from collections.abc import Iterable
from pathlib import Path

from gnssdrv.analysis.geodesy import on_ellipsoid
from gnssdrv.errors import InputError
from gnssdrv.fix import Fix
from gnssdrv.procedures.config.model import Config
from gnssdrv.procedures.evidence import is_measured
from gnssdrv.procedures.jobs import Position
from gnssdrv.service._saved import write_state

log = logging.getLogger("gnssdrv")
_MAX_BYTES = 4096


class SurveyFile:
    """A file of its own, which releases without `[survey]` never open. The methods block."""

    def __init__(self, path: Path) -> None:
        self.path = path

    def load(self) -> Position | None:
        try:
            with self.path.open("rb") as file:
                stored = Config(hold_position=json.loads(file.read(_MAX_BYTES))["position"])
        except (FileNotFoundError, NotADirectoryError):
            return None
        except OSError as error:
            raise InputError(f"Cannot read {self.path}: {error.strerror}.") from None
        except (ValueError, LookupError, TypeError, RecursionError):
            log.warning("survey: %s is damaged, so the position is surveyed again.", self.path)
            return None
        return Position(*stored.hold_position) if stored.hold_position else None

    def store(self, position: Position, samples: int) -> None:
        state = {"version": 1, "position": position, "samples": samples}
        write_state(self.path, state, "the surveyed position")


def fix_is_usable(fix: Fix) -> bool:
    return is_measured(fix) and fix.latitude is not None and fix.longitude is not None


def distance_m(position: Position, fixes: Iterable[Fix]) -> float:
    """The median, so that one outlier decides nothing. Height counts where it was measured."""
    here = on_ellipsoid(position.latitude, position.longitude)

    def of(fix: Fix) -> float:
        assert fix.latitude is not None
        assert fix.longitude is not None
        up_m = 0 if fix.altitude_m is None or fix.mode == "2d" else fix.altitude_m - position[2]
        return math.hypot(math.dist(here, on_ellipsoid(fix.latitude, fix.longitude)), up_m)

    return statistics.median(map(of, fixes))
