"""Each way of placing the threshold, held against the errors that it then makes."""

import numpy as np
import pytest

from sensing import EnergyDetector, OperatingPoint, SensingError, threshold_factor
from tests.sensing.test_detector import calibrated, decisions
from tests.support import air_config, assert_share

MARGIN = OperatingPoint(0.01, keep_margin=True)


def missed(calibration, snr_db, slots=4000):
    _, sensed_idle = decisions(air_config(1, 0, 0, snr_db=snr_db), calibration, slots)
    return sensed_idle.sum(), slots


def test_a_stated_rate_on_white_noise_gives_the_textbooks_threshold():
    (channel,) = calibrated(air_config(1), 2000, OperatingPoint(0.01)).channels
    textbook_dbfs = -40 + 10 * np.log10(threshold_factor(255, 0.01))
    assert channel.threshold_dbfs == pytest.approx(textbook_dbfs, abs=0.1)
    assert channel.margin_db == 0


@pytest.mark.parametrize(
    ("snr_db", "least_db", "most_db"), [(10, 2, 2), (0, 0.5, 1.2), (-6, 0, 0.05)]
)
def test_the_margin_takes_only_room_that_the_signals_leave(snr_db, least_db, most_db):
    config = air_config(1, snr_db=snr_db)
    tight, wide = calibrated(config), calibrated(config, pfa=MARGIN)
    raised_db = wide.channels[0].threshold_dbfs - tight.channels[0].threshold_dbfs
    assert wide.margin_db == pytest.approx(raised_db)
    assert least_db - 1e-9 <= raised_db <= most_db + 1e-9


def test_the_weakest_snr_is_detected_99_times_in_100():
    calibration = calibrated(air_config(1), 4000, MARGIN)
    assert_share(*missed(calibration, calibration.weakest_snr_db), 0.01)


def test_a_miss_rate_is_kept_at_the_weakest_snr_whatever_calibration_saw():
    calibration = calibrated(air_config(1), 4000, OperatingPoint(pmd=0.05, weakest_snr_db=-8))
    assert_share(*missed(calibration, -8, 2000), 0.05)
    truly_idle, sensed_idle = decisions(air_config(1, 1, 1), calibration, 1000)
    assert calibration.pfa > 0.1
    assert_share((~sensed_idle).sum(), len(truly_idle), calibration.pfa)


@pytest.mark.parametrize("weakest_snr_db", [-8, 5])
def test_with_both_limits_the_lower_threshold_holds(weakest_snr_db):
    protect = {"pmd": 0.01, "weakest_snr_db": weakest_snr_db}
    points = OperatingPoint(0.01), OperatingPoint(**protect), OperatingPoint(0.01, **protect)
    *each, both = (calibrated(air_config(1), 300, p).channels[0].threshold_dbfs for p in points)
    assert both == min(each) < max(each)


def test_a_fixed_threshold_never_moves():
    detector = EnergyDetector(calibrated(air_config(2), 300, OperatingPoint(threshold_dbfs=-35)))
    used = {detector.decide_power(2e-4, slot % 2).threshold_dbfs for slot in range(300)}
    assert list(used) == [pytest.approx(-35)]


@pytest.mark.parametrize(("dbfs", "words"), [(-45, "under the noise"), (-20, "over most")])
def test_a_fixed_threshold_that_separates_nothing_is_warned_of(dbfs, words):
    calibration = calibrated(air_config(1), 300, OperatingPoint(threshold_dbfs=dbfs))
    assert words in " ".join(calibration.warnings())


@pytest.mark.parametrize("settings", [{}, {"pmd": 0.01}, {"pfa": 1}, {"weakest_snr_db": 0}])
def test_half_an_operating_point_is_refused(settings):
    with pytest.raises(SensingError):
        OperatingPoint(**settings)
