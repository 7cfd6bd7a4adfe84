"""The fusion rules, the textbook's error rates, and the fusion centre."""

import numpy as np
import pytest

from sensing import (
    Calibrator,
    Decision,
    EnergyDetector,
    Fusion,
    OperatingPoint,
    Propagation,
    SensingError,
    TextbookDetector,
    detection_probability,
)
from sensing.fusion.centre import FusionCentre, SensorReport
from sensing.fusion.witnesses import JointBlocks, fuse_calibrations, has_weak_signals
from tests.support import assert_share

STEADY, RAYLEIGH, SHADOWED = Propagation(), Propagation(True), Propagation(shadowing_db=6)
REFERENCE = [
    # By quadrature, but for `sum`, which is of a million draws. 64 samples, -3 dB, a pfa of 0.05.
    (STEADY, 1, "or", 0.0578, 0.6509, 0.0182),
    (STEADY, 3, "and", 0.0098, 0.6563, 0.0030),
    (RAYLEIGH, 1, "or", 0.3497, 0.6122, 0.1243),
    (RAYLEIGH, 3, "or", 0.0791, 0.6485, 0.0251),
    (RAYLEIGH, 3, "majority", 0.1633, 0.6383, 0.0536),
    (RAYLEIGH, 3, "and", 0.3556, 0.6112, 0.1268),
    (RAYLEIGH, 3, "sum", 0.0669, 0.6499, 0.0211),
    (RAYLEIGH, 5, "or", 0.0207, 0.6551, 0.0064),
    (SHADOWED, 1, "or", 0.2689, 0.6241, 0.0922),
    (SHADOWED, 3, "or", 0.0374, 0.6532, 0.0117),
    (SHADOWED, 5, "majority", 0.0334, 0.6537, 0.0104),
    (SHADOWED, 5, "sum", 0.0032, 0.6570, 0.0010),
]


@pytest.mark.parametrize(("path", "sensors", "rule", "pmd"), [row[:4] for row in REFERENCE])
def test_the_textbook_gives_the_reference_values_and_inverts_them(path, sensors, rule, pmd):
    textbook = TextbookDetector(64, Fusion(sensors, rule), path)
    assert textbook.pmd(0.05, -3) == pytest.approx(pmd, abs=5e-4 if rule == "sum" else 5e-5)
    assert textbook.pfa(textbook.pmd(0.05, -3), -3) == pytest.approx(0.05)


@pytest.mark.parametrize(("samples", "snr_db"), [(4, 3), (64, -6), (10**6, -29)])
def test_steady_sensors_that_add_their_powers_are_one_with_all_their_samples(samples, snr_db):
    pmd = TextbookDetector(samples, Fusion(4, "sum")).pmd(0.01, snr_db)
    assert 1 - pmd == pytest.approx(detection_probability(4 * samples - 4, 0.01, snr_db), abs=1e-3)


@pytest.mark.parametrize("rule", ["or", 2, "and", "sum"])
def test_fading_shadowing_and_losses_together_match_random_draws(rule):
    rng, draws, fusion = np.random.default_rng(1), 200_000, Fusion(3, rule)
    gains = rng.exponential(size=(draws, 3)) * 10 ** (rng.normal([-9, -2, 0], 4, (draws, 3)) / 10)
    noise, busy = rng.gamma(15, size=(2, draws, 3))
    busy *= 1 + 10**0.2 * gains
    score = (lambda x: x.sum(1)) if rule == "sum" else (lambda x: np.sort(x)[:, -fusion.votes])
    pmd = np.mean(score(busy) < np.quantile(score(noise), 0.9))
    textbook = TextbookDetector(16, fusion, Propagation(True, 4, (9, 2)))
    assert textbook.pmd(0.1, 2) == pytest.approx(pmd, abs=0.004)


def test_a_miss_rate_is_shared_out_among_the_sensors():
    fused = OperatingPoint(pmd=0.008, weakest_snr_db=0)
    assert Fusion(3, "or").sensor_point(fused).pmd == pytest.approx(0.2)
    assert Fusion(3, "and").sensor_point(fused).pmd == pytest.approx(1 - 0.992 ** (1 / 3))


def test_a_rule_keeps_its_meaning_among_fewer_sensors():
    votes = [Fusion(5, rule).among(2).votes for rule in ("or", "and", "majority", 1, 4)]
    assert votes == [1, 2, 2, 1, 2]
    assert Fusion(4, "majority").votes == 3


@pytest.mark.parametrize("votes", [0, 4])
def test_an_impossible_number_of_votes_is_refused(votes):
    with pytest.raises(SensingError, match="from 1 to 3"):
        Fusion(3, votes)


def blocks_of(rng, powers):
    parts = rng.normal(size=(*np.shape(powers), 128)) * np.sqrt(np.array(powers)[..., None] / 2)
    return parts.astype(np.float32).view(np.complex64)


def calibrated(fusion, point, blocks, **proof):
    """Calibrate each sensor on its column of the blocks, and then all of them together."""
    sensors = []
    for column in blocks.transpose(1, 0, 2):
        calibrator = Calibrator(1)
        for block in column:
            calibrator.add(0, block)
        sensors.append(calibrator.finish(fusion.sensor_point(point), **proof))
    powers = blocks.var(axis=2).astype(float)
    busy = 10 * np.log10(powers) >= [own.channels[0].threshold_dbfs for own in sensors]
    joint = JointBlocks(np.zeros(len(blocks), int), powers, busy)
    return sensors, fuse_calibrations(fusion, point, sensors, joint)


@pytest.mark.slow
@pytest.mark.parametrize("rule", ["or", "majority", "and", "sum"])
def test_the_false_alarm_rate_holds_whichever_sensors_are_missing(rule):
    rng, floors, point = np.random.default_rng(2), [1e-4, 1e-2, 3e-6], OperatingPoint(0.1)
    noise = blocks_of(rng, [floors] * 4000)
    _, fused = calibrated(Fusion(3, rule), point, noise, nearly_always_idle=[0])
    centre = FusionCentre(fused, point, [None] * 3)
    detectors = [EnergyDetector(own, follow_floor=False) for own in fused.sensors]
    reports = [
        [
            SensorReport(own.decide(block, 0), block)
            for own, block in zip(detectors, row, strict=True)
        ]
        for row in blocks_of(rng, [floors] * 4000)
    ]
    assert fused.pfa == pytest.approx(0.1)
    fits = [own.channels[0] for own in fused.sensors]
    risen = [Decision("ok", True, fit.noise_dbfs + 6, fit.threshold_dbfs + 6) for fit in fits]
    assert centre.is_idle({n: SensorReport(each, noise) for n, each in enumerate(risen)}, 0)
    for present in ([0, 1, 2], [0, 2], [1]):
        idle = sum(centre.is_idle({n: row[n] for n in present}, 0) for row in reports)
        assert_share(4000 - idle, 4000, 0.1, sigmas=4 * 2**0.5)  # Calibration errs as much again.


@pytest.mark.slow
@pytest.mark.parametrize("rule", ["or", "sum"])
def test_sensors_show_each_other_the_fades_that_none_can_see_alone(rule):
    rng, fusion = np.random.default_rng(3), Fusion(3, rule)
    is_busy = rng.random((6000, 1)) < 0.5
    blocks = blocks_of(rng, 1 + is_busy * rng.exponential(10**-0.3, (6000, 3)))
    alone, fused = calibrated(fusion, OperatingPoint(0.05), blocks)
    assert has_weak_signals(alone)
    assert fused.findings() == []
    for own in fused.sensors:
        assert own.channels[0].noise_dbfs == pytest.approx(10 * np.log10(63 / 64), abs=0.04)
    expected = TextbookDetector(64, fusion, RAYLEIGH).pmd(0.05, -3)
    assert fused.pmd == pytest.approx(expected, abs=4 * fused.pmd_error)
    assert 0.003 < fused.pmd_error < 0.008


@pytest.mark.slow
def test_a_shadowed_signal_that_is_always_on_stays_in_doubt():
    rng = np.random.default_rng(4)
    blocks = blocks_of(rng, 1 + 10 ** (rng.normal(-3, 6, (4000, 3)) / 10))
    alone, fused = calibrated(Fusion(3), OperatingPoint(0.05), blocks)
    assert has_weak_signals(alone)
    assert fused.first_finding()
