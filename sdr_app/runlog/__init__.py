"""The run folder, format version 1. docs/run-folder.md is the reference."""

from sdr_app.runlog.header import FORMAT_VERSION, Header
from sdr_app.runlog.run_folder import RunFolder
from sdr_app.runlog.slot_log import SlotLog, SlotRow, Timing
from sdr_app.runlog.slot_reader import SlotRecord

__all__ = ["FORMAT_VERSION", "Header", "RunFolder", "SlotLog", "SlotRecord", "SlotRow", "Timing"]
