"""Stock blocks between the Slot Source and the Energy Detector."""

import pytest
from gnuradio import analog, blocks, channels, filter, gr

from sdr_app import Scenario, run
from sdr_app.blocks import ChannelController, EnergyDetector, SlotSource, exit_code
from tests.sdr_app.blocks.test_blocks import Loop, to_its_end
from tests.support import read_log

SETTINGS = {"channels": 4, "seed": 1, "calibration_slots": 100}
LOW_PASS = filter.firdes.low_pass(1, 1, 0.2, 0.05)


def hops(folder):
    return [(row["channel"], row["sensed_idle"]) for row in read_log(folder)]


def in_the_loop(tmp_path, between, slots, **options):
    """Run the loop, and check that it makes every decision that `run` does on the same air."""
    to_its_end(graph := Loop(tmp_path / "graph", between, slots=slots, **SETTINGS, **options))
    run(Scenario(slots=slots, **SETTINGS), tmp_path / "run")
    assert exit_code(graph) == 0
    assert hops(tmp_path / "graph") == hops(tmp_path / "run")
    return graph.logger.summary


@pytest.mark.parametrize(
    "block",
    [
        lambda: channels.channel_model(0.005, 0.01, 1.0001, [1, 0.3j, 0.1]),
        lambda: filter.fft_filter_ccc(1, LOW_PASS),
        lambda: filter.dc_blocker_cc(32, True),
    ],
    ids=["channel model", "FFT filter", "DC blocker"],
)
def test_throughput_is_what_theory_gives(tmp_path, block):
    summary = in_the_loop(tmp_path, [block()], slots=2000)
    assert summary.throughput >= 0.66
    assert summary.theory.verdict == "agrees"


@pytest.mark.parametrize(
    ("between", "guard"),
    [
        (lambda: [filter.rational_resampler_ccc(3, 4)], "4,096"),
        (lambda: [filter.fir_filter_ccf(2, LOW_PASS)], "4,096"),
        (lambda: [filter.dc_blocker_cc(4096, True)], "16,384"),
        (lambda: [blocks.stream_to_vector(8, 640), blocks.vector_to_stream(8, 640)], "4,096"),
        (lambda: [filter.fft_filter_ccc(1, [1] + [0] * 40)], None),
    ],
    ids=["resampler", "decimator", "long memory", "moves tags", "only holds back"],
)
def test_the_guard_is_as_long_as_the_blocks_need(tmp_path, between, guard):
    summary = in_the_loop(tmp_path, between(), slots=100)
    padded = (
        f"padded with a guard of {guard} samples. "
        "This stops the filter from mixing one slot with the next."
    )
    expected = (
        [f"The samples were filtered in the flowgraph, so each slot was {padded}"] if guard else []
    )
    assert [note for note in summary.notes if "guard" in note] == expected


def test_the_detector_may_be_told_a_slots_length_after_decimation(tmp_path):
    between = [filter.fir_filter_ccf(2, LOW_PASS)]
    in_the_loop(tmp_path, between, slots=100, detector=EnergyDetector(samples=512))


def test_a_block_with_no_memory_gets_each_slot_just_once(tmp_path):
    graph = Loop(tmp_path, [blocks.multiply_const_cc(3j)], slots=100, **SETTINGS)
    graph.connect(graph.source, tap := blocks.vector_sink_c())
    to_its_end(graph)
    assert len(tap.data()) == 1024 * (4 * 100 + 100)


@pytest.mark.parametrize(
    ("block", "words"),
    [
        (lambda: analog.agc_cc(1e-4, 1, 1), "as an AGC"),
        (lambda: analog.agc2_cc(), "as an AGC"),
        (lambda: blocks.multiply_const_cc(0), "lets none of the radio's signal through"),
        (lambda: blocks.tag_gate(8), "no Tag Gate"),
        (lambda: analog.pwr_squelch_cc(10, 0.1, 0, True), "holds back part of a slot"),
        (lambda: filter.fir_filter_ccf(512, [1]), "decimate less"),
    ],
    ids=["slow AGC", "fast AGC", "mute", "tag gate", "squelch", "too much decimation"],
)
def test_what_cannot_work_stops_with_its_cause(tmp_path, capsys, block, words):
    to_its_end(graph := Loop(tmp_path, [block()], slots=100, **SETTINGS))
    assert words in capsys.readouterr().err
    assert exit_code(graph) == 2


def test_with_no_calibration_to_learn_a_guard_from_a_block_that_holds_back_is_an_error():
    graph = gr.top_block()
    graph.source, detector = SlotSource(channels=2), EnergyDetector()
    controller = ChannelController(frequencies_hz=[2405e6, 2410e6])
    graph.connect(graph.source, channels.channel_model(), detector)
    graph.msg_connect(detector, "decisions", controller, "decisions")
    graph.msg_connect(controller, "tune", graph.source, "tune")
    to_its_end(graph)
    assert "Frequencies empty" in str(graph.source.error)
