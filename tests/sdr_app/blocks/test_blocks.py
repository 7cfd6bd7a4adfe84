import threading
from dataclasses import replace

import numpy as np
import pmt
import pytest
from gnuradio import blocks, gr, soapy

from emulator import AirClient, AirConfig, AirServer, VirtualRtlSdr
from sdr_app import Scenario, report, run
from sdr_app.blocks import ChannelController, EnergyDetector, RunLogger, SlotSource, exit_code
from sdr_app.mac.stepper import SlotCapture, SlotStepper
from tests.released.surface import broken_names, python_surface, releases
from tests.support import (
    air_config,
    assert_share,
    in_thread,
    read_log,
    serving,
    wait_until,
)

QUICK = {"channels": 3, "slots": 400, "samples": 128, "calibration_slots": 100, "seed": 3}


def to_its_end(graph):
    """Not a timed test: the limit only turns a hang into a failure."""
    thread = threading.Thread(target=graph.run, daemon=True)
    thread.start()
    thread.join(120)
    assert not thread.is_alive()


def post(block, port, message):
    block.to_basic_block().post(pmt.intern(port), pmt.to_pmt(message))


def stored(sink):
    return [pmt.to_python(sink.get_message(index)) for index in range(sink.num_messages())]


class Loop(gr.top_block):
    def __init__(self, out, between=(), controller=None, detector=None, truth=True, **settings):
        super().__init__()
        self.source, self.detector = SlotSource(**settings), detector or EnergyDetector()
        self.controller, self.logger = controller or ChannelController(), RunLogger(out, False)
        self.connect(self.source, *between, self.detector)
        self.msg_connect(self.detector, "decisions", self.controller, "decisions")
        self.msg_connect(self.controller, "tune", self.source, "tune")
        self.msg_connect(self.controller, "log", self.logger, "log")
        self.msg_connect(self.logger, "stop", self.source, "stop")
        if truth:
            self.msg_connect(self.source, "truth", self.logger, "truth")


def test_each_tune_gives_exactly_one_tagged_slot_even_if_it_outgrows_the_buffer():
    config, samples, hops = air_config(), 20_000, [2, 2, 0]
    with serving(config) as address:
        graph, sink = gr.top_block(), blocks.vector_sink_c()
        source = SlotSource(radio=address, samples=samples, slots=3)
        graph.connect(source, sink)
        for channel in [*hops, 0]:
            post(source, "tune", {"freq": config.frequencies_hz[channel]})
        to_its_end(graph)
        client = AirClient(address, samples)
        expected = [client.capture(config.frequencies_hz[channel]) for channel in hops]
        client.close()
    assert np.array_equal(sink.data(), np.concatenate(expected))
    assert {(t.offset, str(t.key), pmt.to_python(t.value)) for t in sink.tags()} == {
        (samples * slot, key, value)
        for slot, c in enumerate(hops)
        for key, value in {"slot": slot, "channel": c, "rx_freq": config.frequencies_hz[c]}.items()
    }


def test_the_detector_calibrates_on_a_plain_stream_with_a_dc_spike():
    rng = np.random.default_rng(1)
    busy = rng.random(8000) < 0.4
    noise = rng.standard_normal((8000, 200), dtype=np.float32).view(np.complex64)
    stream = (noise * np.where(busy, 0.03, 0.01)[:, None] + 0.2).ravel()
    graph, detector = gr.top_block(), EnergyDetector(samples=100, pfa=0.05)
    messages, idle = blocks.message_debug(), blocks.vector_sink_f()
    graph.connect(blocks.vector_source_c(stream.tolist()), detector, idle)
    graph.msg_connect(detector, "decisions", messages, "store")
    to_its_end(graph)
    said, busy = np.array(idle.data(), dtype=bool)[2000:], busy[2000:]
    assert not said[busy].any()
    assert_share((~said[~busy]).sum(), (~busy).sum(), 0.05, sigmas=6)  # Calibration errs as well.
    decisions = stored(messages)[:7000]
    assert [each["status"] for each in decisions] == ["calibrating"] * 2000 + ["ok"] * 5000
    assert [each["idle"] for each in decisions[2000:]] == said[:5000].tolist()


def test_alone_the_controller_sends_only_the_key_that_soapy_and_uhd_take():
    graph, commands = gr.top_block(), blocks.message_debug()
    controller = ChannelController(correlation="positive", frequencies_hz=[1e8, 2e8, 3e8])
    graph.msg_connect(controller, "tune", commands, "store")
    for decision in ({"idle": True}, {"idle": False}, {"idle": False, "status": "late"}):
        post(controller, "decisions", decision)
    graph.start()
    wait_until(lambda: commands.num_messages() == 4)
    graph.stop()
    graph.wait()
    assert stored(commands) == [{"freq": hz} for hz in (1e8, 1e8, 2e8, 2e8)]


def test_the_controllers_policy_is_the_one_that_is_run_and_logged(tmp_path):
    graph = Loop(tmp_path / "graph", controller=ChannelController("thompson"), **QUICK)
    to_its_end(graph)
    expected = run(Scenario(policy="thompson", **QUICK), tmp_path / "run")
    assert read_log(tmp_path / "graph") == read_log(tmp_path / "run")
    assert graph.logger.summary.scenario == expected.scenario
    assert (graph.logger.summary.occupancy, exit_code(graph)) == (expected.occupancy, 0)


def test_calibration_goes_through_whatever_lies_between_source_and_detector(tmp_path):
    graph = Loop(tmp_path, between=[blocks.multiply_const_cc(10)], **QUICK)
    to_its_end(graph)
    summary = graph.logger.summary
    assert summary.calibration.channels[0].noise_dbfs == pytest.approx(-20, abs=0.3)
    assert summary.theory.verdict == "agrees"


def test_advice_in_a_flowgraph_names_no_flag(tmp_path):
    to_its_end(graph := Loop(tmp_path, **QUICK | {"snr_db": -25}))
    said = " ".join(graph.logger.summary.theory.reasons + graph.logger.summary.warnings)
    assert "the scenario's noise_reference" in said
    assert "--" not in said.replace("`sdr-app doctor --save-noise-reference FILE`", "")


def test_the_loop_calibrates_and_follows_a_step_just_as_a_run_does(tmp_path):
    step = {"gain_step_db": 6, "step_slot": 200}
    settings = {"channels": 3, "slots": 400, "seed": 3, "policy": "fixed", "emulator": step}
    to_its_end(Loop(tmp_path / "graph", controller=ChannelController("fixed"), **settings))
    summary = run(Scenario(**settings), tmp_path / "run")
    assert summary.lost_by_status["recalibrating"] > 0
    assert read_log(tmp_path / "graph") == read_log(summary.folder)
    assert report(tmp_path / "graph").floor_steps == summary.floor_steps != []


def test_the_detectors_own_operating_point_replaces_the_scenarios(tmp_path):
    graph = Loop(tmp_path / "graph", detector=EnergyDetector(threshold_dbfs=-35), **QUICK)
    to_its_end(graph)
    assert {float(row["threshold_dbfs"]) for row in read_log(tmp_path / "graph")} == {-35}


def test_a_recorded_run_replays_with_its_own_calibration(tmp_path):
    run(Scenario(record=True, **QUICK), tmp_path / "run")
    to_its_end(Loop(tmp_path / "graph", radio=str(tmp_path / "run" / "recording.sigmf-meta")))
    first, again = (read_log(tmp_path / name) for name in ("run", "graph"))
    assert [row["power_dbfs"] for row in again] == [row["power_dbfs"] for row in first]


@pytest.mark.parametrize(
    ("block", "port", "message", "words"),
    [
        ("source", "tune", "hop", "takes a dict"),
        ("source", "tune", {"freq": "high"}, "must have the key `freq`"),
        ("source", "tune", {"freq": 1.0}, "no channel at 1 Hz"),
        ("source", "tune", {"freq": float("nan")}, "no channel at nan"),
        ("controller", "decisions", {"idle": 0.5}, "must have the key `idle`"),
        ("controller", "decisions", (1, 2), "takes a dict"),
        ("logger", "log", {"slot": "x"}, "must have the key `slot`"),
    ],
)
def test_a_malformed_message_is_an_error_that_ends_the_graph(tmp_path, block, port, message, words):
    graph = Loop(tmp_path, **QUICK | {"slots": 10**9})

    def spoil():
        wait_until(lambda: (tmp_path / "slots.csv").exists() and len(read_log(tmp_path)) > 5)
        post(getattr(graph, block), port, message)

    threading.Thread(target=spoil, daemon=True).start()
    to_its_end(graph)
    assert words in str(getattr(graph, block).error)
    summary = graph.logger.summary
    assert (exit_code(graph), summary.ending) == (2, "failed")
    assert words in summary.theory.reasons[0]
    assert summary.slots == len(read_log(tmp_path))


def test_a_logger_with_no_truth_wire_says_so(tmp_path):
    to_its_end(graph := Loop(tmp_path, truth=False, **QUICK))
    assert "Connect the Slot Source" in str(graph.logger.error)


@pytest.mark.parametrize("release", releases("blocks"))
def test_every_released_block_member_and_parameter_is_still_there(release):
    assert broken_names(releases("blocks")[release], python_surface(["sdr_app.blocks"])) == []


def as_pair(key, value):
    return pmt.cons(pmt.intern(key), pmt.to_pmt(value))


def as_dict(key, value):
    return pmt.to_pmt({key: value})


@pytest.mark.parametrize("form", [as_pair, as_dict])
def test_a_pair_and_a_dict_are_both_messages(form):
    graph, sink, commands = gr.top_block(), blocks.vector_sink_c(), blocks.message_debug()
    graph.connect(source := SlotSource(slots=1, samples=64), sink)
    for _ in range(2):
        source.to_basic_block().post(pmt.intern("tune"), form("freq", 2410e6))
    to_its_end(graph)
    assert ("channel", 1) in {(str(tag.key), pmt.to_python(tag.value)) for tag in sink.tags()}

    graph, controller = gr.top_block(), ChannelController(None, "positive", [1e8, 2e8])
    graph.msg_connect(controller, "tune", commands, "store")
    controller.to_basic_block().post(pmt.intern("decisions"), form("idle", False))
    graph.start()
    wait_until(lambda: commands.num_messages() == 2)
    graph.stop()
    graph.wait()
    assert stored(commands) == [{"freq": 1e8}, {"freq": 2e8}]


def test_a_stream_that_ends_during_calibration_is_an_error(capsys):
    graph = gr.top_block()
    graph.detector = EnergyDetector(samples=100)
    graph.connect(blocks.vector_source_c([1j] * 5050), graph.detector)
    to_its_end(graph)
    assert "No decision was made: the stream ended after 50 blocks" in capsys.readouterr().err
    assert exit_code(graph) == 2


def test_a_lost_slot_has_no_level_on_the_stream_outputs(tmp_path, monkeypatch):
    def lose_odd_slots(stepper, slot, channels, capture=SlotStepper.capture):
        taken = capture(stepper, slot, channels)
        return SlotCapture("late") if slot % 2 else taken

    monkeypatch.setattr(SlotStepper, "capture", lose_odd_slots)
    graph, sinks = Loop(tmp_path, **QUICK), [blocks.vector_sink_f() for _ in range(3)]
    for port, sink in enumerate(sinks):
        graph.connect((graph.detector, port), sink)
    to_its_end(graph)
    idle, *levels = (np.array(sink.data()) for sink in sinks)
    assert not idle[1::2].any()
    for level_dbfs in levels:
        assert np.isnan(level_dbfs[1::2]).all()
        assert (level_dbfs[::2] < -20).sum() == 200


@pytest.mark.usefixtures("soapy_module")
def test_a_loop_on_a_stock_soapy_source_hops_but_does_not_pass_for_working(capsys):
    graph, log = gr.top_block(), blocks.message_debug()
    source = soapy.source("driver=sdrapptest", "fc32", 1, "", "", [""], [""])
    detector = EnergyDetector(samples=16_384, calibration_slots=50)
    graph.controller = ChannelController(frequencies_hz=[433e6, 868e6])
    graph.connect(source, detector)
    graph.msg_connect(detector, "decisions", graph.controller, "decisions")
    graph.msg_connect(graph.controller, "tune", source, "cmd")
    graph.msg_connect(graph.controller, "log", log, "store")
    graph.start()
    wait_until(lambda: log.num_messages() > 55 and source.get_frequency(0) > 100e6)
    graph.stop()
    graph.wait()
    assert capsys.readouterr().err.count("Use a Slot Source") == 1
    assert ({each["channel"] for each in stored(log)}, exit_code(graph)) == ({-1}, 2)


def test_on_a_slot_source_a_controller_with_its_own_frequencies_is_no_error():
    graph = gr.top_block()
    graph.source, graph.detector = SlotSource(channels=2, slots=99), EnergyDetector(None, None, 50)
    graph.controller = ChannelController(frequencies_hz=[2405e6, 2410e6])
    graph.connect(graph.source, graph.detector)
    graph.msg_connect(graph.detector, "decisions", graph.controller, "decisions")
    graph.msg_connect(graph.controller, "tune", graph.source, "tune")
    to_its_end(graph)
    assert exit_code(graph) == 0


def test_the_slot_source_runs_on_an_rtl_sdr(tmp_path):
    config = AirConfig((868e6, 868.5e6), (0.2, 0.2), (0.8, 0.8), 1, 4e5, 20, slot_s=0.04)
    server = AirServer(replace(config, clock="real-time"))
    with in_thread(server), VirtualRtlSdr(server.medium) as dongle:
        (path := tmp_path / "s.yaml").write_text(f"truth: {server.address}\nslots: 100")
        settings = {"radio": f"rtl_tcp:{dongle.address}", "calibration_slots": 50}
        to_its_end(graph := Loop(tmp_path / "out", scenario=str(path), **settings))
    summary = graph.logger.summary
    assert (exit_code(graph), summary.detector.pmd) == (0, 0)
    assert summary.throughput > 0.1


def test_a_loop_that_ends_during_calibration_says_so(tmp_path, capsys):
    to_its_end(graph := Loop(tmp_path, between=[blocks.head(8, 128 * 20)], **QUICK))
    assert "ended before calibration finished" in capsys.readouterr().err
    assert exit_code(graph) == 130


@pytest.mark.parametrize("move_on", ["sensing", "success"])
@pytest.mark.parametrize("basis", ["truth", "listened"])
def test_on_unslotted_air_the_loop_is_sdr_app_run_slot_for_slot(tmp_path, basis, move_on):
    settings = QUICK | {"move_on": move_on, "slot_ms": 2, "sample_rate_hz": 1e6}
    if basis == "truth":
        settings |= {"mean_idle_ms": 5, "mean_busy_ms": 2}
    else:
        rng = np.random.default_rng(1)
        busy = np.repeat(rng.random(300) < 0.3, 2700)
        samples = rng.normal(0, 0.01, (len(busy), 2)) * (1 + 5 * busy[:, None])
        samples.astype("f4").tofile(tmp_path / "band.cf32")
        settings |= {"radio": str(tmp_path / "band.cf32"), "channels": 2}
    to_its_end(Loop(tmp_path / "graph", **settings))
    summary = run(Scenario(**settings), tmp_path / "run")
    assert read_log(tmp_path / "graph") == read_log(tmp_path / "run")
    assert report(tmp_path / "graph").throughput_basis == basis
    assert summary.collisions > 0.05
