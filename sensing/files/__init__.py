"""Readers of IQ recordings. Nothing is loaded until it is read: files are memory-mapped."""

from sensing.files.opening import open_recording
from sensing.files.recording import Recording

__all__ = ["Recording", "open_recording"]
