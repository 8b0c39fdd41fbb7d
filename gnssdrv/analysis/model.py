"""What `summarize` gives."""

from datetime import datetime
from typing import Annotated, Literal

from gnssdrv.protocol.enums import Constellation
from gnssdrv.protocol.model import Record

MAX_OUTAGES = 100


class Spread(Record):
    """How a value varied over the epochs that state it."""

    min: Annotated[float, "The least"]
    mean: Annotated[float, "The mean"]
    max: Annotated[float, "The greatest"]


class SignalStrength(Record):
    """The C/N0 of one signal of one constellation, over all its satellites."""

    constellation: Annotated[Constellation, "The system"]
    signal: Annotated[str | None, "Such as `L1 C/A`; `None` if the module does not say which"]
    satellites: Annotated[int, "How many satellites it was tracked from"]
    cn0_dbhz: Annotated[Spread, "Over each of those satellites in each epoch"]


class Outage(Record):
    """A run of expected epochs without a valid fix, whether they were invalid or never came."""

    start_s: Annotated[float, "When the first of them was due, counted from the first epoch"]
    duration_s: Annotated[float, "From then until the next valid fix, or the end"]


class TimingSummary(Record):
    """What a timing module said of itself. None of it is a measurement of the pulse."""

    pps_reports: Annotated[int, "How many times it reported on its pulse"]
    pps_valid_fraction: Annotated[float | None, "The share of those with the pulse on and valid"]
    pps_synchronised_fraction: Annotated[float | None, "The share with it on its time scale"]
    pps_losses: Annotated[int | None, "Runs of reports without a valid pulse"]
    longest_invalid_s: Annotated[float | None, "The longest of those, up to the next valid pulse"]
    longest_unreported_s: Annotated[float | None, "The longest time for which reports are missing"]
    quantisation_max_ns: Annotated[float | None, "The greatest sawtooth error of a valid pulse"]
    quantisation_rms_ns: Annotated[float | None, "The root mean square of that error"]
    traim_reports: Annotated[int, "How many times it reported on TRAIM"]
    traim_alarm_fraction: Annotated[float | None, "The share of TRAIM's verdicts that were alarms"]
    traim_error_max_ns: Annotated[float | None, "The greatest of TRAIM's mean timing errors"]
    traim_removed_max: Annotated[int | None, "The most satellites that TRAIM dropped at once"]


class Summary(Record):
    """The figures of a run of fixes. One that cannot be worked out is `None`.

    `model_dump_json()` and `Summary.model_validate_json(text)` take it to JSON and back.
    """

    start: Annotated[datetime | None, "UTC of the first epoch, reckoned from the first dated fix"]
    duration_s: Annotated[float, "The time that the expected epochs cover"]
    interval_s: Annotated[float | None, "The usual time from one epoch to the next"]
    epochs: Annotated[int, "The epochs that came, valid or not"]
    expected_epochs: Annotated[int, "Those, and the ones that are missing between them"]
    valid_epochs: Annotated[int, "The epochs with a position"]
    availability: Annotated[float, "Valid epochs over expected epochs, from 0 to 1"]
    outage_count: Annotated[int, "How many outages there were, counting any before the first fix"]
    longest_outage_s: Annotated[float, "0 if there was none"]
    total_outage_s: Annotated[float, "All outages together"]
    outages: Annotated[tuple[Outage, ...], "The 100 longest, in the order in which they came"]
    clock_jumps: Annotated[int, "Leaps of the module's clock that were not taken for time passing"]
    qualities: Annotated[dict[str, int], "The valid epochs by `Fix.quality`, or as `unknown`"]

    moving: Annotated[bool, "Whether the antenna moved"]
    basis: Annotated[
        Literal["accuracy", "precision"] | None,
        "What the errors are: `accuracy` against the truth, or `precision` about the mean. `None` "
        "if there are none, as for a moving track without a truth",
    ]
    truth: Annotated[tuple[float, float, float | None] | None, "The truth that was given"]
    mean_position: Annotated[
        tuple[float, float, float | None] | None, "Latitude, longitude and altitude, unless moving"
    ]
    cep50_m: Annotated[float | None, "The radius that holds half of the fixes, by counting"]
    cep95_m: Annotated[float | None, "The radius that holds 95% of the fixes, by counting"]
    drms2_m: Annotated[float | None, "Twice the root mean square of the horizontal errors"]
    horizontal_max_m: Annotated[float | None, "The greatest horizontal error"]
    horizontal_bias_m: Annotated[float | None, "From the truth to the mean position"]
    vertical50_m: Annotated[float | None, "Half of the altitudes are this close, up or down"]
    vertical95_m: Annotated[float | None, "95% of the altitudes are this close, up or down"]
    vertical_bias_m: Annotated[float | None, "The mean altitude less the true one"]
    distance_m: Annotated[float | None, "The length of a moving track, from fix to fix"]

    satellites_used: Annotated[Spread | None, "In the solution, over the valid epochs"]
    satellites_in_view: Annotated[Spread | None, "Over the epochs that list them whole"]
    hdop: Annotated[Spread | None, "Over the valid epochs"]
    vdop: Annotated[Spread | None, "Over the valid epochs"]
    pdop: Annotated[Spread | None, "Over the valid epochs"]
    signals: Annotated[tuple[SignalStrength, ...], "C/N0 by constellation and signal"]
    top4_cn0_dbhz: Annotated[
        float | None, "The mean C/N0 of the four strongest satellites, over the epochs with four"
    ] = None

    timing: Annotated[TimingSummary | None, "Only in the report of a timing module's log"] = None
    warnings: Annotated[tuple[str, ...], "Sentences that say where the figures may mislead"] = ()
    profile: Annotated[str | None, "The name of a log's profile; `None` if it is `nmea`"] = None
