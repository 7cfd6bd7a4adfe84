"""From a scenario's `radio` to something that can be run."""

from sdr_app.rigs.opening import open_rig
from sdr_app.rigs.rig import Rig, Truth

__all__ = ["Rig", "Truth", "open_rig"]
