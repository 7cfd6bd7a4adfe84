"""Several users and one access point on a lock-step emulator.

Each user has a connection, noise, a calibration and a crystal error of its own. In every slot:

1. Each senses its channel. None can hear another yet.
2. Each that sensed idle sends a burst. They start a few samples apart, and add up in the medium.
3. The access point listens to each channel that carries one, and acknowledges what it decodes.

So nothing here says that two packets collide. They fail their CRC.
"""

from collections import Counter
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, closing, contextmanager
from dataclasses import replace

from emulator import AirClient
from sdr_app.errors import ScenarioError
from sdr_app.mac.link.payloads import payload_source
from sdr_app.mac.link.sender import BURST_RMS
from sdr_app.mac.rig import Rig
from sdr_app.mac.station import Station
from sdr_app.mac.timing.clock import SteppedClock, guard_s
from sdr_app.progress import Progress
from sdr_app.radios.emulated.link import EmulatedTransmitter
from sdr_app.radios.kind import Capability
from sdr_app.radios.opening import open_rig
from sdr_app.radios.registry import kind_of
from sdr_app.runlog.slot_log import UserSlot
from sdr_app.scenario import Scenario
from sdr_app.scenario.users import notes_on_sharing, stays_of
from sensing.modem import Packet, burst_samples, demodulate, modulate

_SPREAD_SAMPLES = 8  # From the first user's burst to the last one's.
_MARGIN_SAMPLES = 64  # The access point listens for so much longer, before and after.


class SharedAir:
    """A `Band` of real samples. Call `calibrate` once, and then `step` for each slot."""

    def __init__(self, rig: Rig, clients: list[AirClient], access_point: AirClient) -> None:
        self.rig, self.stations = rig, list[Station]()
        self._clients, self._access_point = clients, access_point
        settings, link, users = rig.settings, rig.settings.link, len(clients)
        self._payloads = payload_source(link)
        errors_ppm = [link.crystal_ppm * (1 - 2 * user / users) for user in range(users)]
        self._transmitters = [
            EmulatedTransmitter(client, link.model_copy(update={"crystal_ppm": ppm}))
            for client, ppm in zip(clients, errors_ppm, strict=True)
        ]
        self._sample_s = 1 / settings.sample_rate_hz
        self._burst_offset_s = guard_s(settings.slot_s) + settings.samples * self._sample_s
        self._listen_samples = burst_samples(link.payload_bytes) + 2 * _MARGIN_SAMPLES
        end_s = self._burst_offset_s + self._listen_samples * self._sample_s
        if (end_s := end_s + access_point.config.delay_s) > settings.slot_s:
            raise ScenarioError(
                f"Sensing and a burst end {1000 * end_s:.3g} ms into a slot of "
                f"{1000 * settings.slot_s:g} ms. Raise --slot-ms, or lower --samples or "
                "link.payload_bytes."
            )

    def calibrate(self, progress: Progress) -> None:
        """Calibrate every user's detector."""
        clock = self.rig.clock
        assert isinstance(clock, SteppedClock)
        for client in self._clients:
            own = replace(self.rig, radio=client, truth=client, clock=clock.for_radio(client.seek))
            self.stations.append(Station(own, progress))

    def step(self, slot: int, channels: Mapping[int, int]) -> dict[int, UserSlot]:
        """Play a slot, given the channel of each user that is there. Returns how each fared."""
        sensed, sent = {}, {}
        for user, chosen in channels.items():
            self._clients[user].seek(slot)
            sensed[user] = self.stations[user].sense(slot, chosen)
        for user, (channel, decision) in sorted(sensed.items()):
            if decision.status == "ok" and decision.idle:
                sent[user] = self._send(slot, user, channel)
        senders = Counter(sensed[user][0] for user in sent)
        decoded = [self._receive(slot, channel) for channel in senders]

        outcomes = {}
        for user, (channel, decision) in sensed.items():
            if decision.status != "ok":
                outcomes[user] = UserSlot(channel, decision, None, None)
                continue
            client, frequency_hz = self._clients[user], self.rig.frequencies_hz[channel]
            outcomes[user] = UserSlot(
                channel,
                decision,
                true_idle=client.true_idle(slot, frequency_hz),
                delivered=sent[user] in decoded if user in sent else None,
                other_senders=senders[channel] - (user in sent),
                jammed=client.was_jammed(slot, frequency_hz),
            )
        return outcomes

    def _send(self, slot: int, user: int, channel: int) -> Packet:
        """Send a packet whose sequence field holds the user's number."""
        users, transmitter = len(self._clients), self._transmitters[user]
        packet = Packet(user, slot % 2**32, 0, self._payloads(slot * users + user))
        lag_s = _SPREAD_SAMPLES * self._sample_s * user / users
        start_s, frequency_hz = self._burst_start_s(slot) + lag_s, self.rig.frequencies_hz[channel]
        transmitter.send_at(start_s, frequency_hz, BURST_RMS * modulate(packet))
        return packet

    def _receive(self, slot: int, channel: int) -> Packet | None:
        settings, access_point = self.rig.settings, self._access_point
        arrives_s = self._burst_start_s(slot) + access_point.config.delay_s
        samples = access_point.listen(
            max(0, arrives_s - _MARGIN_SAMPLES * self._sample_s),
            settings.frequencies_hz[channel],
            settings.sample_rate_hz,
            self._listen_samples,
        )
        found = demodulate(samples, settings.link.payload_bytes)
        return found.packet if found else None

    def _burst_start_s(self, slot: int) -> float:
        return slot * self.rig.settings.slot_s + self._burst_offset_s


@contextmanager
def open_shared(scenario: Scenario) -> Iterator[SharedAir]:
    """Start or reach the scenario's emulator, and connect its users and the access point."""
    if scenario.sensed_channels > 1 or scenario.record or (scenario.link and scenario.link.acks):
        raise ScenarioError(
            "With several users or a jammer, each user senses one channel, nothing is recorded, "
            "and the run has its own access point. Drop --sensed-channels, --record and --acks."
        )
    kind_of(scenario.radio).require(Capability.SHARE, scenario.radio)
    with ExitStack() as stack:
        rig = stack.enter_context(open_rig(scenario.for_one_user()))
        if rig.clock.real_time:
            raise ScenarioError(
                "Several users or a jammer need an emulator with --clock lock-step. In real time, "
                "one process could not serve every user within a slot."
            )
        users = {key: getattr(scenario, key) for key in ("join_slots", "leave_slots")}
        shared = rig.scenario.replace(users=scenario.user_count, link=rig.settings.link, **users)
        rig = replace(rig, scenario=shared, notes=rig.notes + notes_on_sharing(shared))
        stays_of(shared, rig.settings.slots)  # Refuses a user who would never be there.
        assert isinstance(rig.radio, AirClient)
        clients = [
            stack.enter_context(
                closing(AirClient(rig.radio.address, rig.settings.samples, receiver=u))
            )
            for u in range(scenario.user_count)
        ]
        yield SharedAir(rig, clients, access_point=rig.radio)
