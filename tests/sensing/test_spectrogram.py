import numpy as np
import pytest

from sensing import Decision
from sensing.spectrogram import MOST_ROWS, MOST_SPANS, Band, SpectrogramBuilder


def band(channels, frequencies_hz=None, width_hz=None):
    return Band([-60] * channels, [-57] * channels, frequencies_hz, width_hz)


@pytest.mark.parametrize("one_by_one", [False, True])
def test_a_burst_of_one_slot_survives_the_shrinking_in_its_place(one_by_one):
    levels_db = np.full((5000, 2), -60, np.float32)
    levels_db[101, 1], levels_db[4000, 0] = -30, -40
    builder = SpectrogramBuilder(band(2))
    if one_by_one:
        for (slot, channel), db in np.ndenumerate(levels_db):
            builder.add(slot, channel, Decision("ok", db < -57, float(db)), None)
    else:
        for piece in np.array_split(levels_db, 37):
            builder.add_rows(piece, piece > -57)
    picture = builder.finish()
    assert picture.peak_db.shape == (2, 313)
    assert picture.slots == 313 * 16
    assert np.argwhere(picture.is_busy).tolist() == [[0, 4000 // 16], [1, 101 // 16]]
    assert picture.peak_db[picture.is_busy].tolist() == [-40, -30]
    assert set(picture.peak_db[~picture.is_busy]) == {-60}
    assert picture.mean_db[1] == pytest.approx(10 * np.log10(1e-6 + 1e-3 / 5000), abs=0.01)


def test_a_burst_on_one_of_many_channels_survives_too():
    levels_db = np.full((10, 1000), -60, np.float32)
    levels_db[3, 999] = -20
    builder = SpectrogramBuilder(band(1000))
    builder.add_rows(levels_db, levels_db > -57)
    picture = builder.finish()
    assert picture.peak_db.shape == (MOST_ROWS, 10)
    assert (picture.peak_db[-1, 3], picture.is_busy.sum()) == (-20, 1)


def test_a_radio_that_hops_leaves_unseen_what_it_did_not_visit_or_lost():
    builder = SpectrogramBuilder(band(2))
    builder.add(0, 0, Decision("late"), None)
    assert builder.finish() is None
    builder.add(1, 1, Decision("ok", True, -60.0), None)
    builder.add(2, 0, Decision("clipped", False, -59.0), None)
    assert np.argwhere(~np.isnan(builder.finish().peak_db)).tolist() == [[1, 1]]


def test_a_tone_is_drawn_at_its_frequency_within_the_channel_and_a_dc_spike_is_not():
    builder = SpectrogramBuilder(band(2), samples=256, remove_dc=True)
    rng = np.random.default_rng(1)
    for slot in range(2 * MOST_SPANS):
        block = 0.5 + rng.normal(0, 1e-3 / 2**0.5, 512).view(complex)
        block += (slot == 11) * 0.1 * np.exp(2j * np.pi * 66 / 256 * np.arange(256))
        builder.add(slot, 1, Decision("ok", slot != 11, 10 * np.log10(block.var())), block)
    picture = builder.finish()
    assert np.argwhere(picture.peak_db > -50).tolist() == [[32 + 16 + 8, 5]]
    assert np.median(picture.mean_db[32:]) == pytest.approx(-60, abs=0.2)


@pytest.mark.parametrize(
    ("frequencies_hz", "width_hz", "ends_hz"),
    [
        ([10, 12, 14], 2, (9, 15)),
        ([10, 12, 14], None, (9, 15)),
        ([10], 4, (8, 12)),
        ([10], None, None),
        ([10, 12, 14], 1, None),
        ([10, 12, 20], None, None),
        ([14, 12, 10], None, None),
    ],
)
def test_frequencies_are_drawn_only_for_channels_side_by_side(frequencies_hz, width_hz, ends_hz):
    assert band(len(frequencies_hz), frequencies_hz, width_hz).ends_hz == ends_hz
