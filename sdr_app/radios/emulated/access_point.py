"""Several users and one access point on a lock-step emulator.

Each user has a connection, noise, a calibration and a crystal error of its own. Their bursts start
a few samples apart, and add up in the medium. The access point listens to each channel that carries
one, and acknowledges what it decodes.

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
from sdr_app.mac.network import Network
from sdr_app.mac.timing.clock import SteppedClock
from sdr_app.radios.emulated.link import EmulatedTransmitter
from sdr_app.radios.kind import Capability
from sdr_app.radios.opening import open_rig
from sdr_app.radios.registry import kind_of
from sdr_app.runlog import SlotRow
from sdr_app.scenario import Scenario
from sdr_app.scenario.layout import guard_s
from sdr_app.scenario.settings import Settings
from sdr_app.scenario.users import check_sharing_is_slotted, notes_on_sharing
from sensing.modem import Packet, burst_samples, demodulate, modulate

_SPREAD_SAMPLES = 8  # From the first user's burst to the last one's.
_MARGIN_SAMPLES = 64  # The access point listens for so much longer, before and after.


class AccessPoint:
    """A network's `Carrier`, for a user on each of `clients`. It listens on a client of its own."""

    def __init__(self, settings: Settings, clients: list[AirClient], listener: AirClient) -> None:
        self._settings = settings
        self._listener = listener
        link, users = settings.link, len(clients)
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
        end_s += listener.config.delay_s
        if end_s > settings.slot_s:
            raise ScenarioError(
                f"Sensing and a burst end {1000 * end_s:.3g} ms into a slot of "
                f"{1000 * settings.slot_s:g} ms. Raise --slot-ms, or lower --samples or "
                "link.payload_bytes."
            )

    def carry(self, slot: int, rows: Mapping[int, SlotRow]) -> None:
        """Send a burst for each user that sensed idle, and write into its row what came of that."""
        decided = {user: row for user, row in rows.items() if row.decision.status == "ok"}
        sent = {
            user: self._send(slot, user, row.channel)
            for user, row in sorted(decided.items())
            if row.decision.idle
        }
        senders = Counter(rows[user].channel for user in sent)
        decoded = [self._receive(slot, channel) for channel in senders]
        for user, row in decided.items():
            row.delivered = sent[user] in decoded if user in sent else None
            row.other_senders = senders[row.channel] - (user in sent)
            row.jammed = self._listener.was_jammed(slot, self._settings.frequencies_hz[row.channel])

    def _send(self, slot: int, user: int, channel: int) -> Packet:
        """Send a packet whose sequence field holds the user's number."""
        users, transmitter = len(self._transmitters), self._transmitters[user]
        packet = Packet(user, slot % 2**32, 0, self._payloads(slot * users + user))
        lag_s = _SPREAD_SAMPLES * self._sample_s * user / users
        start_s = self._burst_start_s(slot) + lag_s
        frequency_hz = self._settings.frequencies_hz[channel]
        transmitter.send_at(start_s, frequency_hz, BURST_RMS * modulate(packet))
        return packet

    def _receive(self, slot: int, channel: int) -> Packet | None:
        settings, listener = self._settings, self._listener
        arrives_s = self._burst_start_s(slot) + listener.config.delay_s
        samples = listener.listen(
            max(0, arrives_s - _MARGIN_SAMPLES * self._sample_s),
            settings.frequencies_hz[channel],
            settings.sample_rate_hz,
            self._listen_samples,
        )
        found = demodulate(samples, settings.link.payload_bytes)
        return found.packet if found else None

    def _burst_start_s(self, slot: int) -> float:
        return slot * self._settings.slot_s + self._burst_offset_s


@contextmanager
def open_shared(scenario: Scenario) -> Iterator[Network]:
    """Start or reach the scenario's emulator, and connect its users and the access point."""
    if scenario.sensed_channels > 1 or scenario.record or (scenario.link and scenario.link.acks):
        raise ScenarioError(
            "With several users or a jammer, each user senses one channel, nothing is recorded, "
            "and the run has its own access point. Drop --sensed-channels, --record and --acks."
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
        check_sharing_is_slotted(shared, air_is_unslotted=rig.is_truth_timed)
        rig = replace(rig, scenario=shared, notes=rig.notes + notes_on_sharing(shared))
        clients, user_rigs = [], []
        for user in range(scenario.user_count):
            client = AirClient(listener.address, rig.settings.samples, receiver=user)
            clients.append(stack.enter_context(closing(client)))
            own_clock = clock.for_radio(client.seek)
            user_rigs.append(replace(rig, radio=client, truth=client, clock=own_clock))
        yield Network(rig, user_rigs, AccessPoint(rig.settings, clients, listener))
