"""Several secondary users and one access point on a lock-step emulator.

Each user has its own connection, noise, calibration and crystal error. The users' bursts start a
few samples apart, and add up in the medium. The access point receives on each channel that carries
a burst, and acknowledges the packets that it decodes.

No rule here declares a collision. Packets that collide are lost because they fail their CRC.
"""

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from contextlib import ExitStack, closing, contextmanager
from dataclasses import replace

from emulator import AirClient
from emulator.client import Burst
from sdr_app.errors import ScenarioError
from sdr_app.mac.link.payloads import payload_source
from sdr_app.mac.link.sender import BURST_RMS
from sdr_app.mac.network import Network
from sdr_app.mac.timing.clock import SteppedClock
from sdr_app.plan import Plan
from sdr_app.plan.guard import guard_s
from sdr_app.plan.sharing import NEEDS_SLOTS, check_sharing_is_slotted, notes_on_sharing
from sdr_app.radios.emulated.link import EmulatedTransmitter
from sdr_app.radios.kind import Capability
from sdr_app.radios.opening import open_rig
from sdr_app.radios.registry import kind_of
from sdr_app.radios.rig import Rig
from sdr_app.radios.sensors import open_sensors
from sdr_app.runlog import SlotRow
from sdr_app.scenario import LinkSection, Scenario
from sensing.modem import Packet, burst_samples, demodulate, modulate

_SPREAD_SAMPLES = 8  # From the first user's burst to the last one's.
_MARGIN_SAMPLES = 64  # The access point captures this many extra samples before and after a burst.


class AccessPoint:
    """Transmits the packets of several secondary users, and decodes them as their receiver.

    `listener` is the connection to the emulator, through which it does both.
    """

    def __init__(self, plan: Plan, link: LinkSection, listener: AirClient) -> None:
        self._plan = plan
        self._listener = listener
        self._payloads, users = payload_source(plan.packets), len(plan.stays)
        errors_ppm = [link.crystal_ppm * (1 - 2 * user / users) for user in range(users)]
        self._transmitters = [
            EmulatedTransmitter(listener, link.model_copy(update={"crystal_ppm": ppm}))
            for ppm in errors_ppm
        ]
        self._sample_s = 1 / plan.channels.width_hz
        self._burst_offset_s = guard_s(plan.slot_s) + plan.samples * self._sample_s
        self._listen_samples = burst_samples(link.payload_bytes) + 2 * _MARGIN_SAMPLES
        end_s = self._burst_offset_s + self._listen_samples * self._sample_s
        end_s += listener.config.delay_s
        if end_s > plan.slot_s:
            raise ScenarioError(
                f"Sensing and transmitting a packet take {1000 * end_s:.3g} ms, but a slot lasts "
                f"only {1000 * plan.slot_s:g} ms. Raise --slot-ms, or lower --samples or "
                "link.payload_bytes."
            )

    def carry(self, slot: int, rows: Mapping[int, SlotRow]) -> None:
        """Transmit a packet for each secondary user that sensed idle, and log its outcome.

        `rows` maps each user to its log row for this slot, into which the outcome is written.
        """
        decided = {user: row for user, row in rows.items() if row.decision.status == "ok"}
        sent = {
            user: self._packet(slot, user) for user in sorted(decided) if rows[user].decision.idle
        }
        senders = Counter(rows[user].channel for user in sent)
        bursts = [self._burst(slot, user, rows[user].channel, sent[user]) for user in sent]
        decoded = self._decode(slot, bursts, senders)
        for user, row in decided.items():
            row.delivered = sent[user] in decoded if user in sent else None
            row.other_senders = senders[row.channel] - (user in sent)
            row.jammed = self._listener.was_jammed(
                slot, self._plan.channels.frequencies_hz[row.channel]
            )

    def _packet(self, slot: int, user: int) -> Packet:
        """Make a secondary user's packet, with the user's number in place of a sequence number."""
        return Packet(user, slot % 2**32, 0, self._payloads(slot * len(self._transmitters) + user))

    def _burst(self, slot: int, user: int, channel: int, packet: Packet) -> Burst:
        lag_s = _SPREAD_SAMPLES * self._sample_s * user / len(self._transmitters)
        start_s = self._burst_start_s(slot) + lag_s
        frequency_hz = self._plan.channels.frequencies_hz[channel]
        return self._transmitters[user].as_sent(start_s, frequency_hz, BURST_RMS * modulate(packet))

    def _decode(self, slot: int, bursts: list[Burst], channels: Iterable[int]) -> list[Packet]:
        """Transmit the bursts, and return the packets that can be decoded on these channels."""
        plan, listener = self._plan, self._listener
        arrives_s = self._burst_start_s(slot) + listener.config.delay_s
        heard = listener.transmit_and_listen(
            bursts,
            max(0, arrives_s - _MARGIN_SAMPLES * self._sample_s),
            [plan.channels.frequencies_hz[channel] for channel in channels],
            plan.channels.width_hz,
            self._listen_samples,
        )
        found = [demodulate(samples, plan.packets.payload_bytes) for samples in heard]
        return [each.packet for each in found if each and each.packet]

    def _burst_start_s(self, slot: int) -> float:
        return slot * self._plan.slot_s + self._burst_offset_s


@contextmanager
def open_shared(scenario: Scenario) -> Iterator[tuple[Rig, Network]]:
    """Start or connect to the scenario's emulator, and connect the users and the access point."""
    if scenario.sensed_channels > 1 or scenario.record or (scenario.link and scenario.link.acks):
        raise ScenarioError(
            "With several users or a jammer, three limits apply: each user senses one channel "
            "per slot, samples cannot be recorded, and packets go to a built-in access point "
            "instead of a separate receiver. Remove --sensed-channels, --record and --acks."
        )
    kind_of(scenario.radio).require(Capability.SHARE, scenario.radio)
    with ExitStack() as stack:
        rig = stack.enter_context(open_rig(scenario.for_one_user()))
        if not isinstance(rig.clock, SteppedClock):
            raise ScenarioError(
                "Several users or a jammer need an emulator with --clock lock-step. In real time, "
                "one process could not serve every user within a slot."
            )
        clock, listener = rig.clock, rig.radio
        assert isinstance(listener, AirClient)
        shared = rig.scenario.replace(
            users=scenario.user_count,
            join_slots=scenario.join_slots,
            leave_slots=scenario.leave_slots,
            link=rig.settings.link,
        )
        rig = replace(rig, scenario=shared)
        check_sharing_is_slotted(rig.plan)
        if rig.is_truth_timed:  # The emulator is unslotted, whatever model the scenario expects.
            raise ScenarioError(NEEDS_SLOTS)
        rig = replace(rig, notes=rig.notes + notes_on_sharing(rig.plan))
        user_rigs = []
        for user in range(scenario.user_count):
            client = AirClient(listener.address, rig.plan.samples, receiver=user)
            stack.enter_context(closing(client))
            own_clock = clock.for_radio(client.seek)
            user_rigs.append(replace(rig, radio=client, truth=client, clock=own_clock))
        sensors = stack.enter_context(open_sensors(user_rigs[0]))
        yield rig, Network(user_rigs, AccessPoint(rig.plan, rig.settings.link, listener), sensors)
