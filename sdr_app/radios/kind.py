"""`RadioKind`, which describes one kind of radio, such as a Pluto or a recording.

Other code reads this description, and so needs no special case for any kind of radio.
"""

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
"""The link settings that a link's receiver starts with, and the receiver's open radio."""
ListenerOpener = Callable[[Scenario, AckSocket, threading.Event], AbstractContextManager[Listener]]


_REFUSALS = {
    Capability.WIDEBAND: "can sense only one channel per slot. Set sensed_channels to 1.",
    Capability.TRANSMIT: "cannot transmit packets. Remove --transmit.",
    Capability.SHARE: (
        "supports only one secondary user and no jammer. Several users and jammers exist only in "
        "the emulator and in `simulate`. Give --users 1 and --jammer none."
    ),
    Capability.MEASURE: "has no timing to measure. Give a live radio.",
}


@dataclass(frozen=True)
class RadioKind:
    """One form of `--radio`: how it is written, how to open it, and what it can do."""

    syntax: str
    """How `--radio` is written, such as `pluto:URI`. It has a colon if it takes an address."""
    open: Callable[[Scenario, bool], AbstractContextManager[Rig]]
    """A function that returns a context manager, which opens the radio and later releases it.

    Its arguments are the scenario, and whether the radio is to transmit.
    """
    capabilities: Capability
    """What this kind of radio can do."""
    open_listener: ListenerOpener | None = None
    """A function that opens the radio for `sdr-app receive`. None if it cannot receive packets.

    Its arguments are the scenario, the acknowledgement socket, and an event that is set to stop the
    receiver.
    """
    probe: Callable[[Rig, Measurement], Measurement] | None = None
    """A function that adds this kind's own tests to `doctor`. None if there are no such tests.

    It is called after the rig has been closed.
    """
    stale_remedy: str | None = None
    """The advice that a run's verdict gives when this radio delivers old or repeated samples.

    None means that the general advice is given.
    """
    weak_link_remedy: str | None = None
    """The advice that a run's verdict gives when packets are lost on this radio.

    Write it without a final full stop. None means that the general advice is given.
    """
    deaf_remedy: str = WHY_DEAF
    """The advice that is given when the radio has detected no signal at all."""

    def require(self, capability: Capability, radio: str) -> None:
        """Raise `ScenarioError` if this kind lacks a capability. `radio` is the `--radio` value."""
        if capability not in self.capabilities:
            raise ScenarioError(f"{radio} {_REFUSALS[capability]}")
