"""After a run, find the states of the channels that the radio did not visit, where possible."""

import heapq
from collections.abc import Iterable, Iterator
from itertools import product
from statistics import fmean

import numpy as np
from numpy.typing import NDArray

from policy.assumptions import assess
from policy.estimation import visits_in
from policy.protocol import Flags
from sdr_app.analysis.statistics.plot_data import OPENING_SLOTS
from sdr_app.mac.station import Station
from sdr_app.mac.stepper import SlotStepper
from sdr_app.plan.channel_model import ChannelModel
from sdr_app.radios.rig import Rig
from sdr_app.runlog.header import MOST_BURSTS
from sensing import Calibration
from sensing.bursts import Burst, find_bursts
from sensing.detector import decide_band
from sensing.radios.listening import busy_share
from sensing.spectrogram import SpectrogramBuilder

_MOST_CHANNELS = 32  # More channels would be too small to see in the figure.
_MOST_LOOKS = 2000  # Slots times channels. This measures the airtime to about 2%.


def opening_occupancy(
    rig: Rig, stepper: SlotStepper, calibration: Calibration | None = None
) -> list[str] | None:
    """Find whether each channel was idle or busy in the first slots of a run.

    The states come from scanning the recording, or else from ground truth. Returns a string for
    each channel, with a character for each slot: 1 for idle and 0 for busy. Returns None if neither
    source is available, or if there are more than 32 channels.
    """
    channels, slots = len(rig.frequencies_hz), min(OPENING_SLOTS, rig.plan.slots)
    if channels > _MOST_CHANNELS:
        return None
    if rig.scanner and calibration:
        idle, _ = decide_band(
            np.vstack(list(rig.scanner.powers(slots, calibration.blanked_channels))), calibration
        )
        rows = idle.T.tolist()
    elif rig.truth:
        rows = [[stepper.true_idle(slot, c) for slot in range(slots)] for c in range(channels)]
    else:
        return None
    return ["".join(f"{state:d}" for state in row) for row in rows]


def idle_shares_in_time(rig: Rig, station: Station) -> list[float] | None:
    """Measure the share of a recording's time in which each channel is idle.

    Calibration also gives an idle share, but it measures only the start of each slot. That can
    mislead: if the traffic repeats once per slot, every slot may begin in a gap between bursts.
    """
    if not (rig.scanner and rig.send_basis):
        return None
    slots, channels = rig.plan.slots, range(len(rig.frequencies_hz))
    if truth := rig.timed_truth:
        whole_s = slots * rig.plan.slot_s
        return [1 - truth.busy_s(hz, (0, whole_s))[0] / whole_s for hz in rig.frequencies_hz]
    looks = min(slots, max(1, _MOST_LOOKS // len(channels)))
    busy_shares: list[list[float]] = [[] for _ in channels]
    for slot, channel in product(np.linspace(0, slots - 1, looks, dtype=int).tolist(), channels):
        (decision,), _ = station.stepper.sense(slot, [channel], station.detector)
        cells = station.stepper.listen(channel) if decision.status == "ok" else None
        if cells is not None and (busy := station.detector.hear(cells, channel)) is not None:
            busy_shares[channel].append(busy_share(busy, was_busy=not decision.idle))
    return [1 - fmean(shares or [0]) for shares in busy_shares]


def scan_recording(
    rig: Rig, calibration: Calibration, picture: SpectrogramBuilder
) -> tuple[list[Burst], ChannelModel | None]:
    """Scan every channel of a recording, and return its strongest bursts and a fitted model.

    The scan also fills in the spectrogram `picture`.
    """
    assert rig.scanner
    decided = []

    def deciding(pieces: Iterable[NDArray[np.float32]]) -> Iterator[NDArray[np.float32]]:
        for powers in pieces:
            decided.append(decide_band(powers, calibration))
            picture.add_powers(powers, *decided[-1])
            yield powers

    powers = rig.scanner.powers(rig.plan.slots, calibration.blanked_channels)
    bursts = find_bursts(deciding(powers), calibration)
    strongest = heapq.nlargest(MOST_BURSTS, bursts, key=lambda burst: burst.peak_over_noise_db)
    picture.read_spectra(rig.scanner)
    idle, known = np.concatenate(decided, axis=1)
    return sorted(strongest, key=lambda burst: burst.first_slot), _model_of(idle, known)


def _model_of(idle: Flags, known: Flags) -> ChannelModel | None:
    if not known.any(axis=0).all():
        return None
    shares = np.count_nonzero(idle & known, axis=0) / np.count_nonzero(known, axis=0)
    chains = assess(visits_in(idle, known)).model() or ()
    return ChannelModel(tuple(chains), "run", seen_idle_shares=tuple(shares.tolist()))
