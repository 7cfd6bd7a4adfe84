"""Every flowgraph, compiled by grcc and run as a user would run it."""

import json
import os
import shutil
import signal
import subprocess
import sys
from contextlib import contextmanager

import pytest

from emulator import VirtualPluto
from sdr_app import Scenario, report, run
from sdr_app.experiments.doctor.gnu_radio import BLOCKS_PATH
from tests.support import ROOT, air_config, pluto_with_truth, read_log, started, wait_for_slots

NAMES = ["band_waterfall", "closed_loop", "closed_loop_qt", "filtered_loop", "pluto_loop"]


@pytest.fixture(scope="module")
def graph(tmp_path_factory):
    folder = tmp_path_factory.mktemp("compiled")
    environment = os.environ | {
        "GRC_BLOCKS_PATH": str(BLOCKS_PATH),
        "QT_QPA_PLATFORM": "offscreen",
        "HOME": str(folder),
    }
    sources = sorted((ROOT / "flowgraphs").glob("*.grc"))
    assert [source.stem for source in sources] == NAMES
    command = [sys.executable, shutil.which("grcc"), "-o", folder, *sources]
    subprocess.run(command, env=environment, check=True)

    @contextmanager
    def running(*arguments):
        pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
        command = [sys.executable, *map(str, arguments)]
        with subprocess.Popen(command, env=environment, cwd=folder, **pipes) as process:
            try:
                yield process
            finally:
                process.kill()

    return running


def ended(process):
    output, errors = process.communicate(timeout=200)
    assert "Traceback" not in errors, errors
    return process.returncode, output + errors


def test_the_headless_loop_is_sdr_app_run_slot_for_slot(graph, tmp_path):
    ours, theirs = tmp_path / "graph", tmp_path / "run"
    with graph("closed_loop.py", "--seed", 1, "--slots", 2000, "--out", ours) as process:
        code, said = ended(process)
    run(Scenario(seed=1, slots=2000), theirs)
    assert "Verdict: agrees" in said
    assert code == 0
    assert report(ours).ending == "completed"
    for name in ("slots.csv", "scenario.yaml"):
        assert (ours / name).read_bytes() == (theirs / name).read_bytes()


def test_the_loop_with_a_channel_model_and_a_filter_agrees_with_theory(graph, tmp_path):
    with graph("filtered_loop.py", "--seed", 1, "--slots", 1000, "--out", tmp_path) as process:
        code, said = ended(process)
    assert "with a guard of 4,096 samples" in said
    assert "Verdict: agrees" in said
    assert code == 0


@pytest.mark.parametrize("script", ["closed_loop.py", "closed_loop_qt.py"])
def test_ctrl_c_leaves_a_whole_finished_folder(graph, tmp_path, script):
    with graph(script, "--slots", 10**9, "--out", tmp_path) as process:
        wait_for_slots(tmp_path, 100)
        process.send_signal(signal.SIGINT)
        assert ended(process)[0] == 130
    summary = json.loads((tmp_path / "summary.json").read_text())
    assert [int(row["slot"]) for row in read_log(tmp_path)] == list(range(summary["slots"]))
    assert summary["ending"] == "interrupted"


def test_a_radio_that_dies_is_an_error_with_the_log_whole(graph, tmp_path):
    scenario, out = tmp_path / "s.yaml", tmp_path / "out"
    with started("emulate", "--zmq", "tcp://127.0.0.1:0", "--json") as emulator:
        address = json.loads(emulator.stdout.readline())["zmq"]
        scenario.write_text(f"radio: {address}\nslots: 1e9\ncalibration_slots: 100")
        with graph("closed_loop.py", "--scenario", scenario, "--out", out) as process:
            wait_for_slots(out, 100)
            emulator.kill()
            code, said = ended(process)
    summary = json.loads((out / "summary.json").read_text())
    assert "gave no answer" in said
    assert code == 1
    assert (summary["ending"], summary["slots"]) == ("failed", len(read_log(out)))


def test_the_pluto_loop_agrees_with_theory_on_the_virtual_pluto(graph, tmp_path):
    (scenario := tmp_path / "s.yaml").write_text("calibration_slots: 200\npluto: {timeout_s: 20}")
    with pluto_with_truth(air_config()) as (pluto, where):
        flags = ("--uri", pluto.uri, "--truth", where["truth"], "--scenario", scenario)
        with graph("pluto_loop.py", *flags, "--slots", 800, "--out", tmp_path / "out") as process:
            code, said = ended(process)
        assert "Verdict: agrees" in said
        assert code == 0
        assert pluto.open_buffers == []


def test_the_pluto_loop_refuses_to_start_without_a_uri(graph):
    with graph("pluto_loop.py") as process:
        code, said = ended(process)
    assert "does not name one radio" in said
    assert code == 2


def test_stock_blocks_show_the_band_with_the_busy_channel_in_its_place(graph):
    tapped = """
import sys, time, numpy as np
from PyQt5 import Qt
from gnuradio import blocks
from band_waterfall import band_waterfall
app = Qt.QApplication([])
top, sink = band_waterfall(address=sys.argv[1]), blocks.vector_sink_c()
top.connect(top.band, sink)
top.start()
top.show()
while top.waterfall.nitems_read(0) < 2**19:
    app.processEvents()
    time.sleep(0.01)
top.stop()
top.wait()
spectrum = np.fft.fftshift(np.abs(np.fft.fft(sink.data()[: 2**18])) ** 2)
print(top.centre, top.samp_rate, *spectrum.reshape(8, -1).mean(axis=1))
"""
    idle = ",".join("0" if channel == 6 else "1" for channel in range(8))
    flags = ("--p01", idle, "--p11", idle, "--stream", "tcp://127.0.0.1:0", "--json")
    with started("emulate", "narrowband", *flags) as emulator:
        served = json.loads(emulator.stdout.readline())
        with graph("-c", tapped, served["stream"]) as process:
            output = process.communicate(timeout=200)[0]
    centre_hz, rate_hz, *powers = map(float, output.splitlines()[-1].split())
    assert (centre_hz, rate_hz) == (served["centre_hz"], served["rate_hz"])
    assert [power > 3 * min(powers) for power in powers] == [c == 6 for c in range(8)]


def test_gnu_radios_own_pluto_source_receives_from_the_virtual_pluto(graph):
    """In its own process: it holds Python's lock to connect, and can hang in its destructor."""
    stock = """
import os, sys, numpy as np
from gnuradio import blocks, gr, iio
source = iio.fmcomms2_source_fc32(sys.argv[1], [True, True], 4096)
source.set_frequency(int(sys.argv[2]))
source.set_samplerate(4_000_000)
source.set_gain_mode(0, "manual")
source.set_gain(0, 40)
top, sink = gr.top_block(), blocks.vector_sink_c()
top.connect(source, blocks.head(8, 40_000), sink)
top.run()
print(10 * np.log10(np.var(sink.data()[-20_000:])), flush=True)
os._exit(0)
"""
    for frequency_hz, expected_db in ((2_405_000_000, -29.6), (2_300_000_000, -40)):
        with (
            VirtualPluto(air_config(1, p01=0, p11=0, clock="real-time")) as pluto,
            graph("-c", stock, pluto.uri, frequency_hz) as process,
        ):
            output = process.communicate(timeout=100)[0]
        assert float(output.split()[-1]) == pytest.approx(expected_db, abs=0.3)
