"""Our reader of File Meta Sink files, on files that GNU Radio itself has written."""

import numpy as np
import pmt
import pytest
from gnuradio import blocks, gr

from sensing import RecordingError, open_recording

SAMPLES = np.random.default_rng(1).normal(0, 0.1, 6000).astype("f4").view("c8")


def tag(offset, key, value):
    return gr.tag_utils.python_to_tag((offset, pmt.intern(key), value, pmt.PMT_F))


def time_of(seconds):
    return pmt.make_tuple(pmt.from_uint64(1_700_000_000), pmt.from_double(seconds))


def record(path, source, size=8, kind=blocks.GR_FILE_FLOAT, is_complex=True, detached=False):
    sink = blocks.file_meta_sink(
        size, str(path), 2e6, 1, kind, is_complex, 700, pmt.make_dict(), detached
    )
    graph = gr.top_block()
    graph.connect(source, sink)
    graph.run()
    sink.close()


@pytest.mark.parametrize("detached", [False, True])
def test_segments_are_joined_and_an_overflow_is_a_gap(tmp_path, detached):
    tuned = tag(0, "rx_freq", pmt.from_double(915e6))
    tags = [tag(0, "rx_time", time_of(0.25)), tuned, tag(2000, "rx_time", time_of(0.25125))]
    record(tmp_path / "x.dat", blocks.vector_source_c(SAMPLES, tags=tags), detached=detached)
    recording = open_recording(tmp_path / "x.dat")
    assert (recording.sample_rate_hz, recording.frequency_hz) == (2e6, 915e6)
    assert recording.stretches() == [(0, 2000), (2500, 3500)]
    assert np.array_equal(np.r_[recording.read(0, 2000), recording.read(2500, 1000)], SAMPLES)


def test_complex_shorts_are_read_and_real_samples_refused(tmp_path):
    codes = (SAMPLES.view("f4") * 2**15).astype("i2")
    record(tmp_path / "a", blocks.vector_source_s(codes.tolist(), vlen=2), 4, blocks.GR_FILE_SHORT)
    assert np.array_equal(open_recording(tmp_path / "a").read(0, 3000).view("f4"), codes / 2**15)
    record(tmp_path / "b", blocks.vector_source_f([0.5] * 99), 4, is_complex=False)
    with pytest.raises(RecordingError, match="real-valued"):
        open_recording(tmp_path / "b")
