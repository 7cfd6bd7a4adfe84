"""Give a rig that can transmit its sender, and the receiver that it talks to."""

from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager
from dataclasses import replace

from emulator import AirClient, LinkError
from sdr_app.errors import ScenarioError
from sdr_app.mac.link.acks import AckSocket
from sdr_app.mac.link.payloads import payload_source
from sdr_app.mac.link.plan import LinkPlan
from sdr_app.mac.link.sender import PATIENCE_S, Sender
from sdr_app.mac.rig import Rig
from sdr_app.radios.emulated.link import EmulatedTransmitter
from sdr_app.radios.receiver import DEFAULT_ACKS, receiver_process
from sdr_app.scenario import LinkSection


@contextmanager
def with_sender(rig: Rig) -> Iterator[Rig]:
    """On a ZMQ emulator, with no receiver named, one is started."""
    link = rig.scenario.link or LinkSection()
    scenario, radio, address = rig.scenario.replace(link=link), rig.burst_radio, link.acks
    if not (radio or isinstance(rig.radio, AirClient)):
        raise ScenarioError(f"Nothing can be sent on {rig.description}. Drop --transmit.")
    plan, payloads = LinkPlan.of(scenario, rig.frequencies_hz), payload_source(link)
    with ExitStack() as stack:
        if isinstance(client := rig.radio, AirClient):
            radio = EmulatedTransmitter(client, link)
            if not address or scenario.radio.lower() == "emulator":
                address = stack.enter_context(
                    receiver_process(scenario.replace(radio=client.address))
                )
        acks = stack.enter_context(closing(AckSocket.connecting(address or DEFAULT_ACKS)))
        if not acks.has_peer(within_s=PATIENCE_S / 2):
            raise LinkError(
                f"There is no receiver at {acks.address}. Start `sdr-app receive` first, and give "
                "its address to --acks."
            )
        assert radio is not None
        yield replace(rig, scenario=scenario, sender=Sender(plan, radio, rig.clock, acks, payloads))
