"""IQ in files that describe themselves, written by the libraries that users write them with."""

import gzip
import json
import pickle
import struct
import tracemalloc
import wave
import zlib

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.io import savemat

from sensing import RecordingError, open_recording
from tests.sensing.test_files import everything, wav_of, write_sigmf

RNG = np.random.default_rng(1)
LOUD = np.repeat(RNG.random(40) < 0.5, 64)
PAIRS = (RNG.normal(size=(2560, 2)) * np.where(LOUD, 300, 10)[:, None]).round()
COUNTS = PAIRS.view(np.complex128).ravel()
SAMPLES = COUNTS / 2048
MATRIX = COUNTS.reshape(40, 64)
PCM = struct.pack("<HHIIHH", 1, 2, 10**6, 4 * 10**6, 4, 16)
CS16 = (16 * PAIRS).astype("<i2").tobytes()


def saved(write, *arguments, **arrays):
    def save(path):
        with path.open("wb") as file:
            write(file, *arguments, **arrays)

    return save


def of_bytes(data):
    return lambda path: path.write_bytes(data)


def wav_24(file):
    with wave.open(file, "wb") as writer:
        writer.setparams((2, 3, 10**6, 0, "NONE", ""))
        writer.writeframes((2**20 * PAIRS).astype("<i4").view("u1").reshape(-1, 4)[:, 1:].tobytes())


def sdriq(bits, data):
    header = struct.pack("<IQQII", 10**6, 2_412_000_000, 1_700_000_000_000, bits, 0)
    return of_bytes(header + struct.pack("<I", zlib.crc32(header)) + data)


def rf64():
    sizes = struct.pack("<QQQI", 0, len(CS16), 2560, 0)
    plain = wav_of((b"ds64", sizes), (b"fmt ", PCM), (b"data", CS16), (b"LIST", bytes(400)))
    return b"RF64" + plain[4:].replace(
        b"data" + struct.pack("<I", len(CS16)), b"data" + b"\xff" * 4
    )


WRITERS = {
    "counts.npy": saved(np.save, COUNTS),
    "scaled.npy": saved(np.save, SAMPLES.astype(np.complex64)),
    "big-endian.npy": saved(np.save, COUNTS.astype(">c8")),
    "rows.npy": saved(np.save, MATRIX),
    "columns.npy": saved(np.save, MATRIX.T),
    "columns copied.npy": saved(np.save, MATRIX.T.copy()),
    "pairs.npy": saved(np.save, (16 * PAIRS).astype("i2")),
    "planes.npy": saved(np.save, PAIRS.T.astype("f4", order="C")),
    "one row.npy": saved(np.save, COUNTS[None]),
    "two receivers.npy": saved(np.save, [COUNTS, COUNTS[::-1]]),
    "apart.mat": saved(savemat, {"I": PAIRS[:, 0], "Q": PAIRS[:, 1], "freq": 1e5}),
    "stored.npz": saved(np.savez, samples=COUNTS, t=np.arange(2560.0), note={"a": 1}),
    "deflated.npz": saved(np.savez_compressed, MATRIX),
    "vector.mat": saved(savemat, {"x": COUNTS}),
    "columns.mat": saved(savemat, {"x": MATRIX.T}, do_compression=True),
    "rows.mat": saved(savemat, {"x": MATRIX}),
    "struct.mat": saved(savemat, {"capture": {"iq": COUNTS, "who": "me"}}),
    "24 bits.wav": saved(wav_24),
    "rf64.wav": of_bytes(rf64()),
    "16 bits.sdriq": sdriq(16, CS16),
    "24 bits.sdriq": sdriq(24, (2**12 * PAIRS).astype("<i4").tobytes()),
}


@pytest.mark.parametrize("name", WRITERS)
@pytest.mark.parametrize("ending", ["", ".cu8", ".bin"])
def test_whatever_it_is_called_it_gives_its_samples_at_full_scale_1(tmp_path, name, ending):
    WRITERS[name](path := tmp_path / f"{name}{ending}")
    assert np.array_equal(everything(open_recording(path, sample_rate_hz=1e6)), SAMPLES)


@pytest.mark.parametrize(
    "name", ["counts.npy", "stored.npz", "vector.mat", "24 bits.wav", "24 bits.sdriq"]
)
def test_a_wrong_format_cannot_turn_it_into_noise(tmp_path, name):
    WRITERS[name](tmp_path / "x.dat")
    with pytest.raises(RecordingError, match=r"specifies its own sample format.*Remove `format`"):
        open_recording(tmp_path / "x.dat", "cs16", 1e6)


@pytest.mark.parametrize(
    "write",
    [
        saved(np.savez, iq=COUNTS, fs=1e6, center_freq=2412e6),
        saved(savemat, {"iq": COUNTS, "Fs": 1e6, "rx_lo": 2_412_000_000}),
        sdriq(16, CS16),
        of_bytes(
            wav_of(
                (b"fmt ", PCM), (b"auxi", struct.pack("<32xI128x", 2412 * 10**6)), (b"data", CS16)
            )
        ),
        of_bytes(
            wav_of(
                (b"fmt ", PCM),
                (b"data", CS16),
                (b"auxi", '<Definition RadioCenterFreq="2412000000"/>'.encode("utf-16-le")),
            )
        ),
    ],
    ids=["npz", "mat", "sdriq", "auxi", "auxi as XML"],
)
def test_its_own_rate_and_frequency_outrank_its_name(tmp_path, write):
    write(path := tmp_path / "x_433M_250k")
    recording = open_recording(path)
    assert (recording.sample_rate_hz, recording.frequency_hz, recording.notes) == (1e6, 2412e6, ())
    assert "name" not in recording.reading.in_words()


def test_of_several_arrays_one_must_be_chosen(tmp_path):
    np.savez(path := tmp_path / "x.npz", tx=COUNTS * 0, rx=COUNTS)
    with pytest.raises(RecordingError, match="`variable`: tx, rx"):
        open_recording(path, None, 1e6)
    assert np.array_equal(everything(open_recording(path, None, 1e6, variable="rx")), SAMPLES)


def test_a_real_vector_is_iq_only_if_the_user_says_so(tmp_path):
    np.save(path := tmp_path / "x.npy", np.frombuffer(CS16, "<i2"))
    with pytest.raises(RecordingError, match="give `format` cs16"):
        open_recording(path, None, 1e6)
    assert np.array_equal(everything(open_recording(path, "cs16", 1e6)), SAMPLES)


@pytest.mark.parametrize("way", ["rows", "columns"])
def test_rare_bursts_show_which_way_round_a_matrix_is_and_the_user_may_say(tmp_path, way):
    captures = np.random.default_rng(1).normal(0, 0.01, (300, 256)).view(complex)
    captures[50::40] *= 10
    savemat(path := tmp_path / "x.mat", {"x": captures if way == "rows" else captures.T})
    assert np.array_equal(
        everything(open_recording(path, None, 1e6)), captures.astype("c8").ravel()
    )
    other = {"rows": "columns", "columns": "rows"}[way]
    assert open_recording(path, None, 1e6, captures_in=other).capture_samples == 300


@pytest.mark.parametrize("table", [np.c_[np.arange(2560), PAIRS[:, 0]], PAIRS > 0, PAIRS / 99 - 90])
def test_two_columns_of_a_table_are_not_i_and_q(tmp_path, table):
    np.save(path := tmp_path / "x.npy", table.astype(float))
    with pytest.raises(RecordingError, match="If the array contains power levels"):
        open_recording(path, None, 1e6)


class Trap:
    def __init__(self, path):
        self.path = str(path)

    def __reduce__(self):
        return open, (self.path, "w")


@pytest.mark.parametrize("write", [np.save, np.savez, lambda file, array: pickle.dump(array, file)])
def test_nothing_is_unpickled(tmp_path, write):
    saved(write, np.array([Trap(tmp_path / "sprung")]))(tmp_path / "x.npy")
    with pytest.raises(RecordingError, match="pickl"):
        open_recording(tmp_path / "x.npy", None, 1e6)
    assert not (tmp_path / "sprung").exists()


@pytest.mark.parametrize(
    ("name", "data", "words"),
    [
        ("x.cu8", gzip.compress(CS16), "Decompress"),
        ("x.mat", b"MATLAB 7.3 MAT-file".ljust(600), "Save it with -v7"),
        ("x.npy", CS16, "in a form that cannot be read"),
        ("x.sdriq", CS16, "lacks the header"),
        ("x.cu8", b"-95.5,-60.1\n" * 500, "it is text"),
        ("x.cs16", SAMPLES.astype("c8").tobytes(), "look like cf32"),
        ("x.cf32", COUNTS.tobytes(), "look like cf64"),
        ("x.cfile", (SAMPLES / 3).tobytes(), "look like cf64"),
    ],
    ids=range(8),
)
def test_what_would_be_read_as_noise_is_refused(tmp_path, name, data, words):
    (tmp_path / name).write_bytes(data)
    with pytest.raises(RecordingError, match=words):
        open_recording(tmp_path / name, None, 1e6)


@pytest.mark.parametrize(
    ("data", "format"),
    [(SAMPLES.astype("c8").tobytes(), "cf32"), ((PAIRS / 16 + 128).astype("u1").tobytes(), "cu8")],
    ids=["floats", "bytes"],
)
def test_a_data_file_is_cu8_unless_its_bytes_say_otherwise(tmp_path, data, format):
    (tmp_path / "x.data").write_bytes(data)
    recording = open_recording(tmp_path / "x.data", None, 1e6)
    assert (recording.sample_type.name, recording.length) == (format, 2560)
    assert "cu8" in recording.notes[0]


@pytest.mark.parametrize(
    ("stem", "is_guess"), [("lora_868MHz_125kHz", True), ("x_868M_1Msps", False)]
)
def test_a_rate_in_a_name_that_may_be_a_bandwidth_is_called_a_guess(tmp_path, stem, is_guess):
    (path := tmp_path / f"{stem}.cs16").write_bytes(CS16)
    recording = open_recording(path)
    assert "centre 868 MHz (from its name)" in recording.reading.in_words()
    assert ("may be a bandwidth" in " ".join(recording.notes)) == is_guess


@pytest.mark.parametrize(
    "trailer", [b"", b"LIST" + struct.pack("<I", 1000) + bytes(1000)], ids=["", "LIST"]
)
def test_a_wav_whose_size_wrapped_at_4_gib_is_read_whole_and_stays_mapped(tmp_path, trailer):
    """The file is sparse, so it takes no room."""
    head = wav_of((b"fmt ", PCM), (b"data", CS16))
    with (path := tmp_path / "x.wav").open("wb") as file:
        file.write(head)
        file.seek(len(head) + 2**32 - len(CS16))
        file.write(CS16 + trailer)
    recording = open_recording(path)
    assert recording.length == 2**30 + 2560
    assert np.array_equal(recording.read(2**30, 2560), SAMPLES)
    assert "wraps at 4 GiB" in recording.notes[0]


@pytest.mark.parametrize("write", [np.save, np.savez, np.savez_compressed])
def test_a_large_array_is_not_read_into_memory(tmp_path, write):
    samples = np.zeros(2**22, np.complex128)
    samples[: 2**16] = np.random.default_rng(1).random(2**16)  # Zeros alone pack beyond the limit.
    saved(write, samples)(tmp_path / "x")
    tracemalloc.start()
    assert open_recording(tmp_path / "x", None, 1e6).length == 2**22
    peak_bytes = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak_bytes < 2**26 / 4


@pytest.mark.parametrize(
    ("captures", "stretches"),
    [
        ([{"frequency": 915e6}, {"frequency": 915e6 + 0.004}], [(0, 2560)]),
        ([{}, {"frequency": 915e6}], [(0, 2560)]),
        ([{"frequency": 915e6}, {"frequency": 915.1e6}], [(0, 1000), (2560, 2560)]),
        (
            [{"frequency": 915e6, "global_index": 70}, {"global_index": 1570}],
            [(0, 1000), (1500, 3060)],
        ),
        ([{"frequency": 915e6}, {"global_index": 10**15}], [(0, 1000), (11240, 12800)]),
    ],
)
def test_sigmf_captures_keep_their_places_in_time(tmp_path, captures, stretches):
    starts = [each | {"sample_start": 1000 * index} for index, each in enumerate(captures)]
    recording = open_recording(write_sigmf(tmp_path, CS16, starts))
    assert (recording.frequency_hz, recording.stretches()) == (915e6, stretches)
    assert bool(recording.notes) == (len(stretches) > 1)


def test_annotations_that_are_damaged_or_only_remarks_are_passed_over(tmp_path):
    path = write_sigmf(tmp_path, CS16)
    annotations = [{"core:sample_start": "soon"}, 7, {"core:sample_start": 5}]
    annotations.append({"core:sample_start": 0, "core:comment": "On the roof"})
    path.write_text(json.dumps(json.loads(path.read_text()) | {"annotations": annotations}))
    assert [(each.start, each.end) for each in open_recording(path).annotations] == [(5, 2560)]


@pytest.fixture(scope="module")
def good_files(tmp_path_factory):
    folder = tmp_path_factory.mktemp("good")
    names = ("rows.npy", "stored.npz", "deflated.npz", "rf64.wav", "24 bits.sdriq")
    for name in names:
        WRITERS[name](folder / name)
    return {folder / name: (folder / name).read_bytes() for name in names}


@given(st.data())
def test_a_damaged_container_gives_samples_or_our_own_error(good_files, data):
    path = data.draw(st.sampled_from(list(good_files)))
    good = good_files[path]
    start, length = data.draw(st.integers(0, 200)), data.draw(st.integers(0, 8))
    path.write_bytes(good[:start] + data.draw(st.binary(max_size=8)) + good[start + length :])
    try:
        recording = open_recording(path, None, 1e6)
    except RecordingError:
        return
    assert len(everything(recording)) == recording.length
