"""What a kind of radio states about itself, so that no other code has to ask what it is."""

import threading
from collections.abc import Callable
from contextlib import AbstractContextManager
from dataclasses import dataclass

from sdr_app.errors import ScenarioError
from sdr_app.mac.deafness import WHY_DEAF
from sdr_app.mac.link.acks import AckSocket
from sdr_app.mac.link.plan import LinkPlan
from sdr_app.mac.timing.timed_radio import TimedRadio
from sdr_app.radios.measurement import Measurement
from sdr_app.radios.rig import Rig
from sdr_app.scenario import Scenario
from sdr_app.scenario.capability import Capability as Capability

Listener = tuple[LinkPlan, TimedRadio]
"""The radio of a link's receiving end, with the plan that it was opened for."""
ListenerOpener = Callable[[Scenario, AckSocket, threading.Event], AbstractContextManager[Listener]]


_REFUSALS = {
    Capability.WIDEBAND: "senses one channel a slot. Lower sensed_channels.",
    Capability.TRANSMIT: "cannot send packets. Drop --transmit.",
    Capability.SHARE: (
        "has one user and no jammer: those exist only in the emulator and in `simulate`. "
        "Give --users 1 and --jammer none."
    ),
    Capability.MEASURE: "has no timing to measure. Give a live radio.",
}


@dataclass(frozen=True)
class RadioKind:
    """One form of `--radio`: how it is written, how to open it, and what it can do."""

    syntax: str
    """For messages, such as `pluto:URI`. It has a colon if the scheme takes an address."""
    open: Callable[[Scenario, bool], AbstractContextManager[Rig]]
    """Opens the scenario's radio, to transmit if the second argument is true, and releases it."""
    capabilities: Capability
    open_listener: ListenerOpener | None = None
    """Opens it for `receive`, which has that socket and ends at that event."""
    probe: Callable[[Rig, Measurement], Measurement] | None = None
    """Adds tests of its own to `doctor`'s, once the rig has been closed."""
    stale_remedy: str | None = None
    """What the verdict advises when this radio's samples are stale or frozen."""
    weak_link_remedy: str | None = None
    """What it advises when this radio's packets are lost, with no full stop."""
    deaf_remedy: str = WHY_DEAF
    """What to check when it has heard no signal at all."""

    def require(self, capability: Capability, radio: str) -> None:
        """Refuse, with the remedy, what this kind cannot do. `radio` is what the user wrote."""
        if capability not in self.capabilities:
            raise ScenarioError(f"{radio} {_REFUSALS[capability]}")
