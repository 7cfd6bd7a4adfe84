"""One replica of one user is played many slots at a time, with the results of one at a time."""

from dataclasses import asdict
from itertools import islice

import numpy as np
import pytest

from policy import (
    GilbertElliott,
    SensingErrors,
    Setup,
    SlotLayout,
    UnslottedChannel,
    policy_named,
    simulate_users,
)
from policy.band import PacketLoss, SimulatedBand
from policy.slot_states import markov_air

MODEL = (GilbertElliott(0.2, 0.8), GilbertElliott(0.7, 0.4), GilbertElliott(0.1, 0.9))
AIRS = {
    "markov": MODEL,
    "unslotted": (UnslottedChannel.of(30, 20, SlotLayout(10, sense_ms=1, send_ms=6)),) * 3,
    "trace": np.random.default_rng(1).random((700, 3)) < 0.6,
}
ERRORS = SensingErrors(0.1, 0.2)
CASES = {
    "round robin": ("round-robin", {"correlation": "negative"}, {}),
    "on success": ("adaptive", {"errors": ERRORS, "move_on": "success", "rates": (1, 2, 3)}, {}),
    "acknowledged": ("partition", {"errors": ERRORS, "model": MODEL}, {}),
    "unacknowledged": ("partition", {"errors": ERRORS, "model": MODEL}, {"acknowledges": False}),
    "lossy": ("random", {}, {"loss": PacketLoss(0.3)}),
    "two sensed": ("myopic", {"errors": ERRORS, "model": MODEL, "sensed": 2}, {}),
}


@pytest.mark.parametrize("stay", [range(700), range(50, 611)], ids=["throughout", "for a time"])
@pytest.mark.parametrize("air", AIRS)
@pytest.mark.parametrize("case", CASES)
def test_foreseeing_changes_no_result(case, air, stay, monkeypatch):
    name, known, options = CASES[case]

    def simulated():
        done, size = [], {"slots": 700, "replicas": 1, "seed": 3, **options}
        setup, make = Setup(3, **known), policy_named(name)
        result = simulate_users(make, setup, AIRS[air], [stay], on_slot=done.append, **size)
        assert done == list(range(1, 701))
        return asdict(result)

    monkeypatch.setattr("policy.band._CELLS_FORESEEN", 40)
    foreseen = simulated()
    monkeypatch.setattr(SimulatedBand, "is_foreseeable", False)
    stepped = simulated()
    assert stepped["rewards"].sum() > 50
    for key, value in stepped.items():
        assert foreseen[key] == (value if value is None else pytest.approx(value, rel=1e-6)), key


@pytest.mark.parametrize("replicas", [1, 700, 6000])
def test_the_air_is_each_chain_stepped_slot_by_slot(replicas):
    model = (*MODEL, GilbertElliott(0.001, 0.999))  # Its memory outlasts a draw.
    slots, cells = 10_000 // replicas + 20, 4 * replicas
    air = np.array([*islice(markov_air(model, replicas, np.random.default_rng(1)), slots)])

    rng = np.random.default_rng(1)
    shares, p01, p11 = np.tile([(c.idle_share, c.p01, c.p11) for c in model], (replicas, 1)).T
    idle = rng.random(cells) < shares
    for row in air:
        assert np.array_equal(row, idle)
        draws = rng.bit_generator.random_raw(cells // 2).view(np.uint32) >> 1
        idle = draws < np.round(np.where(idle, p11, p01) * 2**31)
