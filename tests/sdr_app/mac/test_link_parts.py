"""The link's parts that need no radio: shared hops, framing, terms and the slot's window."""

import math
import random
import threading
from dataclasses import replace

import pytest
from hypothesis import given
from hypothesis import strategies as st

from policy import PolicyError
from sdr_app import Scenario
from sdr_app.mac.link.acks import parse
from sdr_app.mac.link.framing import Inbox, Message, Outbox
from sdr_app.mac.link.hops import hops_for
from sdr_app.mac.link.plan import LinkPlan, largest_payload
from sdr_app.mac.link.terms import Content, Refusal, Terms
from sdr_app.mac.link.window import LinkDelays, window_in
from sdr_app.plan.guard import guard_s
from sdr_app.scenario.settings import resolve
from sensing.radios.delays import SenderDelays, Transfer

USB = LinkDelays(SenderDelays(1.3e-3, 5.4e-3, Transfer(1.1e-3, 2e-7)), Transfer(0.7e-3, 2e-7))


def plan_for(**settings):
    return resolve(Scenario(**{"channels": 4, "p01": 0.2, "p11": 0.8, "seed": 1} | settings)).plan


@pytest.mark.parametrize("policy", ["round-robin", "adaptive", "thompson", "random", "evasive"])
def test_one_packet_that_is_answered_in_time_puts_the_ends_in_step_whatever_went_before(policy):
    plan, rng = LinkPlan.of(plan_for(policy=policy)), random.Random(1)
    sender, receiver = hops_for(plan), hops_for(plan)
    late, in_step, partings = [], True, 0
    for slot in range(3000):
        channel, mark = sender.select(), sender.mark()
        assert receiver.select() == channel or not in_step
        partings += receiver.select() != channel
        # A receiver that is out of step meets the sender by chance, as it would in a search.
        is_heard = rng.random() < (0.7 if in_step else 0.3)
        fate = rng.choices(["in time", "late", "lost"], [8, 1, 1])[0] if is_heard else None
        if is_heard:
            receiver.heard(slot, channel, mark)
        receiver.observe(is_heard)
        was_answered_late = bool(late)
        while late:
            sender.acknowledged(*late.pop())
        if fate == "in time":
            sender.acknowledged(slot, channel, mark)
        sender.observe(fate == "in time")
        late += [(slot, channel, mark)] * (fate == "late")
        if is_heard:
            in_step = fate == "in time" and not was_answered_late
    assert (partings > 10) == (policy != "random")  # Which ignores what arrives.


def test_a_late_answer_brings_the_sender_back_to_the_receivers_path():
    plan = LinkPlan.of(plan_for(policy="adaptive"))
    sender, receiver = hops_for(plan), hops_for(plan)
    packet = 0, sender.select(), sender.mark()
    receiver.heard(*packet)
    receiver.observe(True), receiver.skip(2), sender.skip(3)
    sender.acknowledged(*packet)
    for _ in range(20):
        assert sender.select() == receiver.select()
        sender.skip(), receiver.skip()


class Locked:
    def __init__(self, setup):
        self.lock = threading.Lock()

    select = observe = skip = lambda *_: 0


def test_a_policy_that_cannot_be_copied_is_refused_at_once():
    with pytest.raises(PolicyError, match="cannot be copied"):
        hops_for(LinkPlan.of(plan_for(policy=Locked)))


class Listed:
    """A source that has these messages. None stands for a moment at which it has nothing."""

    has_an_end, has_ended, dropped = True, False, None

    def __init__(self, messages):
        self.messages = list(messages)

    def take(self, room, slot):
        self.has_ended = not self.messages
        data = self.messages.pop(0) if self.messages else None
        return None if data is None else Message(data, slot)


@given(st.lists(st.none() | st.binary(max_size=700), max_size=12), st.integers(8, 512))
def test_messages_of_any_size_cross_whole_in_order_and_then_the_end(messages, size):
    outbox, inbox = Outbox(Listed(messages), size), Inbox((got := []).append)
    for sequence in range(10_000):
        payload = outbox.payload(sequence)
        assert len(payload) == size
        assert outbox.payload(sequence + 1) == payload  # Until it has been delivered.
        assert not inbox.has_ended
        inbox.add(sequence, payload)
        outbox.delivered(sequence)
        if outbox.is_whole:
            break
    sent = [each for each in messages if each is not None]
    assert got == sent + [b""] * (not any(sent))
    assert (inbox.has_ended, inbox.has_a_gap) == (True, False)
    assert outbox.record(10).delivered_bytes == inbox.delivered_bytes == sum(map(len, sent))


def test_a_receiver_that_joins_late_drops_a_torn_message_and_knows_of_the_gap():
    outbox, inbox = Outbox(Listed([b"a" * 20, b"whole"]), 16), Inbox((got := []).append)
    for sequence in range(3):
        if sequence:
            inbox.add(sequence, outbox.payload(sequence))
        outbox.payload(sequence)
        outbox.delivered(sequence)
    assert (got, inbox.has_a_gap) == ([b"whole"], True)


def test_the_delay_runs_from_reading_a_message_to_the_end_of_the_slot_that_delivers_it():
    outbox = Outbox(Listed([b"a", None, b"b", None, b"c"]), 16)
    for read, delivered in ((0, 0), (1, 3), (4, 13)):
        outbox.payload(read)
        outbox.delivered(delivered)
    record = outbox.record(slot_ms=20)
    assert (record.delay_median_ms, record.delay_p99_ms) == (60, 200)


def test_terms_cross_as_a_message_and_give_the_receiver_the_senders_plan():
    sender = LinkPlan.of(plan_for(policy="random", slot_ms=25, link={"payload_bytes": 300}), USB)
    message = Terms.of(sender, Content.STREAM).as_message(run=7)
    frame = b"SDRK\x01\x06\0\0" + (7).to_bytes(8, "little") + message.body
    own = LinkPlan.of(plan_for(policy="random", seed=2))
    taken = Terms.read(parse(frame)).applied_to(own)
    assert (taken.slot_s, taken.window, taken.payload_bytes) == (0.025, sender.window, 300)
    assert taken.policy.seed == 1


def test_a_receiver_that_knows_nothing_of_the_traffic_takes_the_senders_rule():
    terms = Terms.of(LinkPlan.of(plan_for(p01=0.8, p11=0.2)), Content.FILLER)
    assert terms.applied_to(LinkPlan.of(plan_for(p01=None, p11=None))).policy == "negative"
    assert terms.applied_to(LinkPlan.of(plan_for())) is Refusal.OTHER_HOPS


@pytest.mark.parametrize(
    ("change", "refusal"),
    [
        ({"sample_rate_hz": 2e6}, Refusal.OTHER_CHANNELS),
        ({"sample_rate_hz": math.nan}, Refusal.OTHER_CHANNELS),
        ({"mean_frequency_hz": 915e6}, Refusal.OTHER_CHANNELS),
        ({"hops": bytes(8)}, Refusal.OTHER_HOPS),
        ({"slot_s": math.nan}, Refusal.CANNOT_FOLLOW),
        ({"listen_samples": 2**31}, Refusal.CANNOT_FOLLOW),
        ({"payload_bytes": 0}, Refusal.CANNOT_FOLLOW),
        ({"content": 9}, Refusal.CANNOT_FOLLOW),
    ],
)
def test_terms_that_cannot_be_followed_are_refused(change, refusal):
    plan = LinkPlan.of(plan_for())
    assert Terms.of(plan, Content.FILLER)._replace(**change).applied_to(plan) is refusal


@given(st.floats(0.004, 0.1), st.integers(300, 4400), st.sampled_from([6e5, 2e6, 4e6]))
def test_a_window_holds_a_slow_burst_and_leaves_time_for_the_answer(slot_s, burst, rate_hz):
    if not (window := window_in(slot_s, 512, burst, rate_hz, USB)):
        assert slot_s < 0.025
        return
    sensed_s = guard_s(slot_s) + 512 / rate_hz
    heard_until_s = window.listen_from_s + window.listen_samples / rate_hz
    answered_s = heard_until_s + USB.sender.push.of(burst) + USB.answer.of(window.listen_samples)
    assert window.listen_from_s < sensed_s + USB.sender.quickest_s
    assert window.latest_burst_s > sensed_s + USB.sender.slow_s
    assert heard_until_s > window.latest_burst_s + burst / rate_hz
    assert answered_s < slot_s - guard_s(slot_s) + 1e-5


@pytest.mark.parametrize("delays", [None, USB])
def test_the_largest_payload_fits_and_one_byte_more_does_not(delays):
    plan = plan_for(slot_ms=18, sample_rate_hz=6e5, samples=512)
    largest = largest_payload(plan, delays)

    def with_payload(size):
        return replace(plan, packets=replace(plan.packets, payload_bytes=size))

    assert LinkPlan.of(with_payload(largest), delays).payload_bytes == largest
    with pytest.raises(ValueError, match="too short"):
        LinkPlan.of(with_payload(largest + 1), delays)
