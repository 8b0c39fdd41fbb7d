"""Figures from fixes: availability, accuracy, signal strength and the time to first fix."""

from gnssdrv.analysis.comparison import Comparison, compare
from gnssdrv.analysis.model import Outage, SignalStrength, Spread, Summary, TimingSummary
from gnssdrv.analysis.summary import summarize
from gnssdrv.analysis.trials import FirstFixTrials
from gnssdrv.analysis.writing import write_report

__all__ = [
    "Comparison",
    "FirstFixTrials",
    "Outage",
    "SignalStrength",
    "Spread",
    "Summary",
    "TimingSummary",
    "compare",
    "summarize",
    "write_report",
]
