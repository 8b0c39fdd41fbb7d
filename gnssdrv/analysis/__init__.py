"""Figures from fixes: availability, accuracy, signal strength and the time to first fix."""

from gnssdrv.analysis.model import Outage, SignalStrength, Spread, Summary
from gnssdrv.analysis.summary import summarize
from gnssdrv.analysis.trials import FirstFixTrials

__all__ = ["FirstFixTrials", "Outage", "SignalStrength", "Spread", "Summary", "summarize"]
