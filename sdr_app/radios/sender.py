"""Make an open radio the sending end of a link.

This measures the delays at both ends, chooses the slot timing, and sends the link's settings to the
receiver.
"""

from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager, suppress
from dataclasses import replace

from emulator import LinkError
from sdr_app.errors import ScenarioError
from sdr_app.mac.link.acks import AckSocket
from sdr_app.mac.link.framing import DataSource, Outbox
from sdr_app.mac.link.handshake import Handshake
from sdr_app.mac.link.payloads import payload_source
from sdr_app.mac.link.plan import (
    FEWEST_DATA_BYTES,
    LinkPlan,
    largest_payload,
    most_payload_bytes,
    slot_ms_for_link,
)
from sdr_app.mac.link.sender import PATIENCE_S, Sender
from sdr_app.mac.link.terms import Content, Terms
from sdr_app.mac.link.window import LinkDelays
from sdr_app.mac.timing.slot_length import TIMINGS
from sdr_app.radios.receiver import receiver_process, receiver_thread
from sdr_app.radios.rig import Rig
from sdr_app.scenario import defaults
from sensing.modem import burst_samples

_HANDSHAKE_STEP_S = 0.1


@contextmanager
def with_sender(rig: Rig, source: DataSource | None = None) -> Iterator[Rig]:
    """Connect to the link's receiver. If `rig.receiver_radio` is set, start the receiver first."""
    if not (radio := rig.burst_radio):
        raise LinkError(
            f"Cannot transmit on {rig.description}, because its rig has no burst_radio. Open the "
            "rig with transmit=True."
        )
    rig = replace(rig, scenario=rig.scenario.replace(link=rig.settings.link))
    _check_packets(rig, source)
    own_plan, filler = LinkPlan.until_told(rig.plan), payload_source(rig.plan.packets)
    if not (rig.hardware and rig.hardware.delays):
        _planned(rig, source, None)  # Report bad settings before waiting for a receiver.
    with ExitStack() as stack:
        acks = _reach_receiver(rig, stack)
        handshake = Handshake(acks, lambda: _let_time_pass(rig))
        stack.callback(handshake.say_goodbye)
        rig, plan = _timed_and_planned(rig, source, handshake)
        content = _content_of(source)
        is_plain = content is Content.FILLER and plan.packet_bytes == plan.payload_bytes
        is_known = is_plain and (plan.slot_s, plan.window) == (own_plan.slot_s, own_plan.window)
        handshake.offer(Terms.of(plan, content), must_agree=not is_known)
        if rig.hardware:
            rig.hardware.resize_burst(burst_samples(plan.packet_bytes))
        payloads = Outbox(source, plan.payload_bytes) if source else filler
        yield replace(rig, sender=Sender(plan, radio, rig.clock, acks, payloads, handshake))


def _check_packets(rig: Rig, source: DataSource | None) -> None:
    packets = rig.plan.packets
    if source and packets.payload_file:
        raise ScenarioError("--data and --payload both say what the packets carry. Give only one.")
    if source and packets.payload_bytes < FEWEST_DATA_BYTES:
        raise ScenarioError(f"With --data, link.payload_bytes must be {FEWEST_DATA_BYTES} or more.")


def _content_of(source: DataSource | None) -> Content:
    if not source:
        return Content.FILLER
    return Content.STREAM if source.has_an_end else Content.DATAGRAMS


def _reach_receiver(rig: Rig, stack: ExitStack) -> AckSocket:
    link = rig.settings.link
    address = link.acks or defaults.ACK_ADDRESS
    if rig.receiver_radio:
        far_link = link.model_copy(update={"acks": "tcp://127.0.0.1:0"})
        far_end = rig.scenario.replace(radio=rig.receiver_radio, link=far_link)
        start = receiver_thread if far_end.has_own_policy else receiver_process
        address = stack.enter_context(start(far_end))
    acks = stack.enter_context(closing(AckSocket.connecting(address)))
    if not acks.has_peer(within_s=PATIENCE_S / 2):
        raise LinkError(
            f"There is no receiver at {acks.address}. Start `sdr-app receive` first, and give "
            "its address to --acks."
        )
    return acks


def _let_time_pass(rig: Rig) -> None:
    if rig.hardware and not rig.clock.real_time:
        time = rig.hardware.time
        time.wait_until(time.now_s() + _HANDSHAKE_STEP_S)


def _timed_and_planned(
    rig: Rig, source: DataSource | None, handshake: Handshake
) -> tuple[Rig, LinkPlan]:
    if not (rig.hardware and rig.hardware.delays):
        return _planned(rig, source, None)
    if not (answer := handshake.receivers_delay()):
        return _planned_alone(rig)
    for _ in range(TIMINGS - 1 if rig.clock.real_time else 0):
        with suppress(ScenarioError):
            return _planned(rig, source, rig.hardware.time_link(answer))
    return _planned(rig, source, rig.hardware.time_link(answer))


def _planned_alone(rig: Rig) -> tuple[Rig, LinkPlan]:
    """Choose the link's settings without the receiver's delay, which it did not report.

    The receiver is assumed to use the settings of its own scenario. A note says that the slot may
    be too short.
    """
    note = (
        "The receiver did not report its delay, so it is not known whether the slot is long "
        "enough. If packets or acknowledgements arrive late, raise --slot-ms at both ends."
    )
    return replace(rig, notes=(*rig.notes, note)), LinkPlan.of(rig.plan)


def _planned(
    rig: Rig, source: DataSource | None, delays: LinkDelays | None
) -> tuple[Rig, LinkPlan]:
    """Choose the slot length and the payload size, unless the scenario sets them."""
    link = rig.settings.link
    fills_the_slot = source and "payload_bytes" not in link.model_fields_set
    if rig.hardware and rig.hardware.may_choose_slot:
        wanted = most_payload_bytes(rig.plan) if fills_the_slot else link.payload_bytes
        if (slot_ms := slot_ms_for_link(rig.plan, wanted, delays)) != rig.plan.slot.slot_ms:
            note = (
                f"The slot length was set to {slot_ms:g} ms, which this link needs for its packets."
            )
            rig = replace(
                rig,
                scenario=rig.scenario.replace(slot_ms=slot_ms),
                clock=rig.hardware.clock_for(slot_ms / 1000),
                notes=(*rig.notes, note),
            )
    if fills_the_slot:
        link = link.model_copy(update={"payload_bytes": largest_payload(rig.plan, delays)})
        rig = replace(rig, scenario=rig.scenario.replace(link=link))
    return rig, LinkPlan.of(rig.plan, delays)
