"""Measured false alarms at a wanted 1%: our calibrated threshold beside the textbook's.

python benchmarks/false_alarms.py [RECORDING]
"""

import sys
import tempfile

import numpy as np

from sdr_app import Scenario, run
from sensing import Calibrator, RecordingRadio, open_recording, threshold_factor

PFA = 0.01


def emulated(noise_correlation: float) -> tuple[float, float]:
    scenario = Scenario(slots=50_000, seed=1, emulator={"noise_correlation": noise_correlation})
    with tempfile.TemporaryDirectory() as folder:
        summary = run(scenario, folder)
        log = np.genfromtxt(f"{folder}/slots.csv", delimiter=",", names=True)
    return summary.detector.pfa, textbook(
        10 ** (log["power_dbfs"][log["true_idle"] == 1] / 10), 1023
    )


def recorded(path: str, channels: int, samples: int) -> tuple[float, float]:
    """Calibrated on the first half, bursts and all; measured on the second half's quiet slots."""
    radio = RecordingRadio(open_recording(path), channels, samples)
    calibrator, half = Calibrator(channels, remove_dc=False), radio.slots // 2
    for slot in range(half):
        for channel, frequency_hz in enumerate(radio.frequencies_hz):
            radio.seek(slot)
            calibrator.add(channel, radio.capture(frequency_hz), radio.clipped_share)
    thresholds_dbfs = [channel.threshold_dbfs for channel in calibrator.finish(PFA).channels]
    powers = np.vstack(list(radio.powers(radio.slots)))[half:]
    quiet = powers[powers.sum(axis=1) < 4 * np.median(powers.sum(axis=1))]
    return float(np.mean(10 * np.log10(quiet) > thresholds_dbfs)), textbook(quiet, samples)


def textbook(noise_powers: np.ndarray, samples: int) -> float:
    """It is even given the true mean of the noise."""
    return float(np.mean(noise_powers > noise_powers.mean(axis=0) * threshold_factor(samples, PFA)))


def show(label: str, rates: tuple[float, float]) -> None:
    print(f"{label:<38} calibrated {rates[0]:.2%}   textbook {rates[1]:.2%}")


if __name__ == "__main__":
    show("white noise", emulated(0))
    show("coloured noise, correlation 0.9", emulated(0.9))
    for path in sys.argv[1:]:
        for channels, samples in [(1, 256), (4, 256), (1, 1024), (4, 1024), (1, 128)]:
            show(f"recording, {channels} x {samples} samples", recorded(path, channels, samples))
