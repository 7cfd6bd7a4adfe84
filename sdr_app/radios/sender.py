"""Give a rig that can transmit its sender, and the receiver that it talks to."""

from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager
from dataclasses import replace

from emulator import LinkError
from sdr_app.mac.link.acks import AckSocket
from sdr_app.mac.link.payloads import payload_source
from sdr_app.mac.link.plan import LinkPlan
from sdr_app.mac.link.sender import PATIENCE_S, Sender
from sdr_app.radios.receiver import receiver_process
from sdr_app.radios.rig import Rig
from sdr_app.scenario import defaults


@contextmanager
def with_sender(rig: Rig) -> Iterator[Rig]:
    """Connect to the link's receiver, which is started first if the rig has a radio for one."""
    if not rig.burst_radio:
        raise LinkError(f"Nothing can be sent on {rig.description}: its rig has no burst_radio.")
    link = rig.settings.link
    scenario = rig.scenario.replace(link=link)
    plan, payloads = LinkPlan.of(rig.plan), payload_source(rig.plan.packets)
    with ExitStack() as stack:
        address = link.acks or defaults.ACK_ADDRESS
        if rig.receiver_radio:
            far_link = link.model_copy(update={"acks": "tcp://127.0.0.1:0"})
            far_end = scenario.replace(radio=rig.receiver_radio, link=far_link)
            address = stack.enter_context(receiver_process(far_end))
        acks = stack.enter_context(closing(AckSocket.connecting(address)))
        if not acks.has_peer(within_s=PATIENCE_S / 2):
            raise LinkError(
                f"There is no receiver at {acks.address}. Start `sdr-app receive` first, and give "
                "its address to --acks."
            )
        sender = Sender(plan, rig.burst_radio, rig.clock, acks, payloads)
        yield replace(rig, scenario=scenario, sender=sender)
