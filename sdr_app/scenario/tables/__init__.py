"""Readers of text files that say how busy a band was: occupancy and RSSI tables, and sweep logs."""

from sdr_app.scenario.tables.table import TableOptions
from sdr_app.scenario.tables.trace import Trace, read_trace

__all__ = ["TableOptions", "Trace", "read_trace"]
