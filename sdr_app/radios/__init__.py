"""From `--radio` to an open `Rig`. These names are all that a new kind of radio needs."""

from sdr_app.mac.timing.clock import GridClock, SteppedClock
from sdr_app.radios.kind import Capability, RadioKind
from sdr_app.scenario.settings import Settings, resolve

__all__ = ["Capability", "GridClock", "RadioKind", "Settings", "SteppedClock", "resolve"]
