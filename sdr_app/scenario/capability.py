"""What a kind of radio can do. A setting may need one of these."""

from enum import Flag, auto


class Capability(Flag):
    """Something that only some radios can do. Combine them with `|`."""

    HOP = auto()
    """Tunes to the channels of any plan. A radio that cannot has channels of its own."""
    WIDEBAND = auto()
    """Senses several channels in one slot, with `capture_many`."""
    TRANSMIT = auto()
    """Sends packets, through its rig's `burst_radio`."""
    MEASURE = auto()
    """Is live, so that `doctor` can time it."""
    TRUTH = auto()
    """Can be scored against the emulator that `--truth` names."""
    TRAFFIC = auto()
    """Makes its own air, and so can play a `--traffic` file."""
    SHARE = auto()
    """Is our ZMQ emulator, whose air can hold several users and a jammer."""
