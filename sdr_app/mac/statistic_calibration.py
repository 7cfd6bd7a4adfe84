"""Calibrate a detector other than the energy detector, on samples that are known to be noise.

The energy detector can find the idle blocks of samples by itself, because their power lies at the
noise floor. Other detectors cannot. So their noise comes from one of two sources. Ground truth can
identify the idle blocks, and it also gives the missed-detection rate. Or a noise reference file can
supply samples of noise.
"""

from collections.abc import Iterator
from dataclasses import replace

from sdr_app.errors import ScenarioError
from sdr_app.mac.sensor import StatisticSensor
from sdr_app.mac.truth_calibration import KnownBlock, blocks_with_truth
from sdr_app.plan.detector import StatisticPlan
from sdr_app.progress import Progress
from sensing.statistics import Statistic, StatisticCalibration, statistic_of
from sensing.statistics.detector import has_memory
from sensing.statistics.threshold import noise_blocks_for, threshold_for

ONLY_ENERGY_LISTENS = (
    "Only the energy detector can listen through the transmit time. Remove --detector, or give "
    "--send-ms 0."
)


def check_statistic(rig: StatisticSensor, detector: StatisticPlan) -> Statistic:
    """Return the detector's test statistic, after checking that this radio can use it.

    Raises `ScenarioError` if the radio listens through the transmit time, or if no threshold is
    given and there are no noise-only samples from which to set one.
    """
    if rig.listen:
        raise ScenarioError(ONLY_ENERGY_LISTENS)
    source = rig.statistic
    assert source is not None
    has_noise = rig.truth or rig.reference_dbfs or rig.statistic_calibration
    if not has_noise and detector.threshold is None:
        raise ScenarioError(
            f"The threshold of {detector.name} must be set on blocks that contain only noise, and "
            "this radio has no ground truth to identify such blocks. Put a terminator on the "
            "antenna port, or use a recording with no signals. Run `sdr-app doctor "
            "--save-noise-reference noise.npz`, and give that file to --noise-reference. Or set "
            "--detector-threshold yourself."
        )
    return source


def calibrate_statistic(
    rig: StatisticSensor, detector: StatisticPlan, progress: Progress
) -> StatisticCalibration:
    """Set the threshold of the plan's detector, and measure its error rates where possible."""
    source, pfa = check_statistic(rig, detector), detector.pfa
    if rig.statistic_calibration:
        return rig.statistic_calibration
    idle: list[list[float]] = [[] for _ in range(rig.plan.channels.count)]
    busy: list[list[float]] = [[] for _ in range(rig.plan.channels.count)]
    wanted, last = noise_blocks_for(min(pfa, *detector.fallback_pfas, 1)), None
    for channel, is_idle, samples in _known_blocks(rig, detector, progress):
        if (value := statistic_of(source, samples)) is not None:
            (idle if is_idle else busy)[channel].append(value)
            wanted, last = wanted - is_idle, samples
        if wanted <= 0 and rig.truth and detector.length.may_end_early:
            break
    found = StatisticCalibration.of(detector.name, idle, busy, pfa, detector.threshold)
    noise = [value for values in idle for value in values]
    fallbacks = tuple(threshold_for(noise, each) for each in detector.fallback_pfas if noise)
    return replace(
        found,
        fallback_thresholds=fallbacks,
        has_memory=last is not None and has_memory(source, last),
    )


def _known_blocks(
    rig: StatisticSensor, detector: StatisticPlan, progress: Progress
) -> Iterator[KnownBlock]:
    if rig.truth:
        return blocks_with_truth(rig, detector.length.most_blocks, progress)
    progress.begin("Calibrating the detector")
    blocks = rig.reference_blocks() if rig.reference_dbfs else []
    return ((channel, True, block) for channel, rows in enumerate(blocks) for block in rows)
