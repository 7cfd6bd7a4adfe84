"""Turn a `--radio` value into an open `Rig`.

The names exported here are all that is needed to add a new kind of radio.
"""

from sdr_app.mac.timing.clock import GridClock, SteppedClock
from sdr_app.radios.kind import Capability, RadioKind
from sdr_app.scenario.settings import Settings, resolve

__all__ = ["Capability", "GridClock", "RadioKind", "Settings", "SteppedClock", "resolve"]
