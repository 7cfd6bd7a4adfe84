"""Ways to break a run on purpose, for verdict_faults.py and for the tests of the verdict."""

from collections import deque
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Literal

import numpy as np

from policy.protocol import Flags
from sdr_app import Progress, RunFailed, Scenario, Summary, load_scenario, open_rig, report, run
from sdr_app import run_survey as survey
from sensing import Radio, Samples

Knowledge = Literal["truth", "model", "nothing"]
"""What the run is given: ground truth and a model, a model alone, or neither."""
Capture = Callable[[Radio, float, int], Samples]
"""Stands in for a radio's `capture` once calibration is over. It is also told the slot."""

SLOTS = 4000


class FaultyRadio:
    """A radio that is sound during calibration, and then captures through `fault`."""

    clipped_share = retune_s = 0.0

    def __init__(self, radio: Radio, fault: Capture, progress: Progress) -> None:
        self._radio, self._fault, self._progress = radio, fault, progress

    def capture(self, frequency_hz: float) -> Samples:
        if self._progress.stage != "Running":
            return self._radio.capture(frequency_hz)
        return self._fault(self._radio, frequency_hz, self._progress.done)

    def close(self) -> None:
        pass


@dataclass(frozen=True)
class Trial:
    """One run to break. Each public method plants one kind of fault, and gives the summary."""

    folder: Path
    knows: Knowledge = "truth"
    seed: int = 1

    def deaf_from(self, first_slot: int) -> Summary:
        """Only noise comes, on channels whose throughput that hardly changes."""
        return self._deaf(lambda slot: slot >= first_slot, p01=0.5, p11=0.52)

    def deaf_in(self, share: float, **settings: Any) -> Summary:
        rng = np.random.default_rng(self.seed)
        return self._deaf(lambda _: rng.random() < share, **settings)

    def wrong_model(self, stated: tuple[float, float]) -> Summary:
        return self.run(stated=dict(zip(("p01", "p11"), stated, strict=True)))

    def unequal_channels(self, p11: float) -> Summary:
        return self.run(p11=[0.8, 0.8, 0.8, p11], stated={"p11": 0.8})

    def no_antenna(self, channels: int) -> Summary:
        path = self.folder / "noise_915M_1M.cf32"
        _noise(np.random.default_rng(self.seed), 1000 * 256 * channels).tofile(path)
        model = {} if self.knows == "nothing" else {"p01": 0.2, "p11": 0.8}
        return run(Scenario(radio=str(path), channels=channels, **model), self.folder / "run")

    def faint_signals(self, snr_db: float) -> Summary:
        return self.run(snr_db=snr_db)

    def weak_link(self, snr_db_and_slots: tuple[float, int]) -> Summary:
        snr_db, slots = snr_db_and_slots
        return self.run(transmit=True, link={"snr_db": snr_db}, slots=slots)

    def radio_dies(self, last_slot: int) -> Summary:
        def capture(radio: Radio, frequency_hz: float, slot: int) -> Samples:
            if slot == last_slot:
                raise OSError("The radio was unplugged.")
            return radio.capture(frequency_hz)

        return self.run(capture, slots=1_000_000)

    def buffers_behind(self, depth: int, **settings: Any) -> Summary:
        queue: deque[Samples] = deque(maxlen=depth + 1)

        def capture(radio: Radio, frequency_hz: float, slot: int) -> Samples:
            queue.append(radio.capture(frequency_hz))
            return queue[0]

        return self.run(capture, **settings)

    def late_retunes(self, share: float, **settings: Any) -> Summary:
        rng, tuned_hz = np.random.default_rng(self.seed), deque[float](maxlen=2)

        def capture(radio: Radio, frequency_hz: float, slot: int) -> Samples:
            tuned_hz.append(frequency_hz)
            return radio.capture(tuned_hz[0] if rng.random() < share else frequency_hz)

        return self.run(capture, **settings)

    def frozen_from(self, first_slot: int, ring: int = 1) -> Summary:
        """The last `ring` buffers are handed out again and again."""
        buffers: deque[Samples] = deque(maxlen=ring)

        def capture(radio: Radio, frequency_hz: float, slot: int) -> Samples:
            fresh = radio.capture(frequency_hz)
            buffers.append(buffers[0] if slot >= first_slot else fresh)
            return buffers[-1]

        return self.run(capture)

    def gain_step(self, step_db: float) -> Summary:
        """The threshold is fixed, 2 dB over the noise."""
        return self.run(emulator={"gain_step_db": step_db}, threshold_dbfs=-38)

    def floor_step(self, step_db: float) -> Summary:
        """The noise rises as high as the signals were, which the detector cannot follow."""
        return self.run(emulator={"floor_step_db": step_db})

    def dropouts(self, share: float, **settings: Any) -> Summary:
        rng = np.random.default_rng(self.seed)
        return self.run(
            lambda radio, hz, _: radio.capture(hz) * np.float32(rng.random() > share), **settings
        )

    def long_silences(self, switching: float) -> Summary:
        """A table that is not Markov is surveyed, and the survey's scenario is run."""
        fast = markov_table(0.3, 0.7, 2, self.seed)
        slow = markov_table(switching, 1 - switching, 2, self.seed + 1000)
        found = survey(self._table(fast | slow), Scenario(seed=self.seed), self.folder / "survey")
        return self._run(load_scenario(found.folder))

    def copied_channels(self, lag: int) -> Summary:
        """Each channel of a table repeats its neighbour, so many slots later."""
        first = markov_table(0.2, 0.8, 1, self.seed)
        table = np.hstack([np.roll(first, lag * channel) for channel in range(4)])
        return self._run(Scenario(traffic=str(self._table(table)), seed=self.seed))

    def run(self, fault: Capture | None = None, **settings: Any) -> Summary:
        """Run 4 emulated channels. The settings in `stated` are the radio's, and not the air's."""
        stated, transmit = settings.pop("stated", {}), settings.pop("transmit", False)
        scenario = Scenario(**{"channels": 4, "slots": SLOTS, "seed": self.seed} | settings)
        return self._run(scenario, fault, stated, transmit)

    def _run(
        self,
        scenario: Scenario,
        fault: Capture | None = None,
        stated: dict[str, Any] | None = None,
        transmit: bool = False,
    ) -> Summary:
        progress = Progress()
        with open_rig(scenario, transmit) as rig:
            rig = replace(rig, scenario=rig.scenario.replace(**stated or {}))
            if fault:
                rig = replace(rig, radio=FaultyRadio(rig.radio, fault, progress))
            if self.knows != "truth":
                rig = replace(rig, truth=None)
            if self.knows == "nothing":
                no_model = rig.scenario.replace(p01=None, p11=None, correlation=rig.scenario.rule)
                rig = replace(rig, scenario=no_model, air_model=None)
            with suppress(RunFailed):
                return run(rig, self.folder / "run", progress)
        return report(self.folder / "run")

    def _deaf(self, is_deaf: Callable[[int], bool], **settings: Any) -> Summary:
        rng = np.random.default_rng([self.seed, 1])

        def capture(radio: Radio, frequency_hz: float, slot: int) -> Samples:
            samples = radio.capture(frequency_hz)
            return _noise(rng, len(samples)) if is_deaf(slot) else samples

        return self.run(capture, **settings)

    def _table(self, idle: Flags) -> Path:
        np.savetxt(path := self.folder / "band.csv", idle, "%d", ",")
        return path


def markov_table(p01: float, p11: float, channels: int, seed: int) -> Flags:
    rng = np.random.default_rng(seed)
    rows = [rng.random(channels) < 0.5]
    for draws in rng.random((SLOTS - 1, channels)):
        rows.append(draws < np.where(rows[-1], p11, p01))
    return np.array(rows)


def _noise(rng: np.random.Generator, samples: int) -> Samples:
    """At the emulator's level, -40 dBFS."""
    return rng.normal(0, 0.01 / np.sqrt(2), 2 * samples).astype(np.float32).view(np.complex64)
