"""What a kind of radio can do. Some settings need one of these capabilities."""

from enum import Flag, auto


class Capability(Flag):
    """Something that only some radios can do. Combine them with `|`."""

    HOP = auto()
    """The radio can tune to any channel frequencies. Without this, a radio has fixed channels."""
    WIDEBAND = auto()
    """The radio can sense several channels in one slot, with `capture_many`."""
    TRANSMIT = auto()
    """The radio can transmit packets. `Rig.burst_radio` provides the transmitter."""
    MEASURE = auto()
    """The radio is live (not a recording), so `doctor` can measure its timing."""
    TRUTH = auto()
    """The radio's decisions can be checked against the ground truth that `--truth` names."""
    TRAFFIC = auto()
    """The radio generates its own traffic, so it can replay a `--traffic` file."""
    SHARE = auto()
    """The radio is the ZMQ emulator, which supports several secondary users and a jammer."""
