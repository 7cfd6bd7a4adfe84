import json
import struct
import tarfile

import numpy as np
import pytest
import sigmf
from hypothesis import given
from hypothesis import strategies as st
from scipy.io import wavfile

from sensing import RecordingError, open_recording
from sensing.files.names import settings_in_name
from tests.support import bounded, public_capture

VALUES = np.array([0.5, -0.25, -1, 0.75, 0, 0.125])
SAMPLES = VALUES.view(np.complex128)
STORED = {
    "cu8": (VALUES * 128 + 128).astype("u1"),
    "cs8": (VALUES * 128).astype("i1"),
    "cs16": (VALUES * 32768).astype("<i2"),
    "cf32": VALUES.astype("<f4"),
    "cf64": VALUES.astype("<f8"),
}


def everything(recording):
    return recording.read(0, recording.length)


def expected(format):
    return SAMPLES + (0.5 + 0.5j) / 128 * (format == "cu8")  # Zero is 127.5.


def write_sigmf(folder, data, captures=({},), **general):
    def core(fields):
        return {f"core:{key}": value for key, value in fields.items()}

    general = {"datatype": "ci16_le", "sample_rate": 1e6, "version": "1.2.0"} | general
    document = {"global": core(general), "captures": list(map(core, captures)), "annotations": []}
    (folder / "x.sigmf-meta").write_text(json.dumps(document))
    (folder / general.get("dataset", "x.sigmf-data")).write_bytes(data)
    return folder / "x.sigmf-meta"


@pytest.mark.parametrize(
    ("name", "format"),
    [
        *((f"x.{format}", format) for format in STORED),
        ("X.CU8", "cu8"),
        ("x.complex16s", "cs8"),
        ("x.complex32s", "cs16"),
        ("x.cfile", "cf32"),
        ("x_fc.raw", "cf32"),
    ],
)
def test_raw_files_read_to_full_scale_though_the_last_sample_is_cut(tmp_path, name, format):
    (tmp_path / name).write_bytes(STORED[format].tobytes() + b"\x01")
    assert np.array_equal(everything(open_recording(tmp_path / name, None, 1e6)), expected(format))


@pytest.mark.parametrize(
    ("stem", "frequency_hz", "rate_hz"),
    [
        ("g001_433.92M_250k", 433.92e6, 250e3),
        ("x_868.950M_1M6_y", 868.95e6, 1.6e6),
        ("gqrx_20260101_120000_145500000_1800000_fc", 145.5e6, 1.8e6),
        ("capture_2Msps_915MHz", 915e6, 2e6),
        ("RTL-SDR-20260101_120000-433_920MHz-1MSps", 433.92e6, 1e6),
        ("wifi_2.412G_20M_30s_10m", 2.412e9, 20e6),
        ("250k_433,92M", 433.92e6, 250e3),
        ("SDRSharp_20260101_120000Z_7100000Hz_IQ", 7.1e6, None),
        ("wifi_dot11n_6.5mbps", None, None),
        ("5G_take_3", None, None),
        ("433M_868M", None, None),
        ("AirSpy-20240102_100000-1_09GHz-1MSps", 1.09e9, 1e6),
        ("HackRF-20240102_100000-433_92MHz-2_5MSps-1MHz", 433.92e6, 2.5e6),
        ("wifi_2_4GHz", 2.4e9, None),
        ("remote_433_92MHz_2Msps", 433.92e6, 2e6),
        ("fm_88_5MHz", 88.5e6, None),
        ("remote_433p92M_250k", 433.92e6, 250e3),
        ("run_2_915MHz", 915e6, None),
        ("2024-01-12_868MHz", 868e6, None),
        ("test_100_915MHz", None, None),
        ("915MHz_ch_1_10Msps", 915e6, 10e6),
        ("run_3_2Msps_915MHz", 915e6, 2e6),
        ("lte_806MHz_15_36Msps", 806e6, 15.36e6),
        ("remote-433_920MHz", 433.92e6, None),
        ("fs_2M_fc_14M", 14e6, 2e6),
        ("20240501_1230_98MHz", 98e6, None),
        ("sr10M_fc7.1M", 7.1e6, 10e6),
        ("wifi_ch6_20MHz", None, None),
        ("lora_868MHz_BW_125kHz", 868e6, None),
        ("lora_fc868M_bw125k_fs1M", 868e6, 1e6),
    ],
)
def test_settings_in_names(stem, frequency_hz, rate_hz):
    assert settings_in_name(stem) == (frequency_hz, rate_hz)


def test_an_argument_outranks_the_name_and_says_so(tmp_path):
    STORED["cs8"].tofile(tmp_path / "x_433.92M_250k.cs8")
    recording = open_recording(tmp_path / "x_433.92M_250k.cs8", sample_rate_hz=1e6)
    assert (recording.frequency_hz, recording.sample_rate_hz) == (433.92e6, 1e6)
    assert "the file says 250,000 Hz" in recording.notes[0]


@pytest.mark.parametrize("name", ["x.sigmf-meta", "x.sigmf-data", "x", "x.sigmf"])
def test_what_the_sigmf_library_writes_opens(tmp_path, name):
    written = sigmf.fromarray(SAMPLES.astype(np.complex64))
    written.sample_rate = 2e6
    written.add_capture(0, metadata={"core:frequency": 915e6})
    written.tofile(tmp_path / ("x.sigmf" if name == "x.sigmf" else "x"))
    recording = open_recording(tmp_path / name)
    assert (recording.frequency_hz, recording.sample_rate_hz) == (915e6, 2e6)
    assert np.array_equal(everything(recording), SAMPLES)


def test_sigmf_headers_trailer_offset_and_big_endian(tmp_path):
    data = STORED["cs16"].astype(">i2").tobytes()
    captures = [{"sample_start": 10, "header_bytes": 3}, {"sample_start": 11, "header_bytes": 2}]
    stored = b"abc" + data[:4] + b"de" + data[4:] + b"tail"
    general = {"datatype": "ci16_be", "dataset": "raw.dat", "trailing_bytes": 4, "offset": 10}
    path = write_sigmf(tmp_path, stored, captures, **general)
    assert np.array_equal(everything(open_recording(path)), SAMPLES)


def test_sigmf_with_two_receivers_gives_the_first(tmp_path):
    pairs = STORED["cs16"].reshape(-1, 2)
    recording = open_recording(
        write_sigmf(tmp_path, np.hstack([pairs, pairs // 2]).tobytes(), num_channels=2)
    )
    assert np.array_equal(everything(recording), SAMPLES)
    assert "2 receivers" in recording.notes[0]


def test_sigmf_captures_at_another_frequency_are_gaps_and_not_misread(tmp_path):
    captures = [{"sample_start": i, "frequency": hz} for i, hz in enumerate([1e9, 2e9, 1e9])]
    recording = open_recording(write_sigmf(tmp_path, STORED["cs16"].tobytes(), captures))
    assert [recording.read(i, 1)[0] for i in range(3)] == [SAMPLES[0], 0, SAMPLES[2]]
    assert "a different frequency" in recording.notes[0]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_sigmf_metadata_saved_by_an_editor(tmp_path, encoding):
    path = write_sigmf(tmp_path, STORED["cs16"].tobytes(), description="WHO")
    path.write_text(path.read_text().replace("WHO", "café"), encoding=encoding)
    assert np.array_equal(everything(open_recording(path)), SAMPLES)


@pytest.mark.parametrize("format", ["cu8", "cs16", "cf32"])
@pytest.mark.parametrize("finished", [True, False])
def test_wav(tmp_path, format, finished):
    path = tmp_path / "x.wav"
    wavfile.write(path, 48_000, STORED[format].reshape(-1, 2))
    if not finished:
        head, _, rest = path.read_bytes().partition(b"data")
        path.write_bytes(head + b"data" + bytes(4) + rest[4:])
    recording = open_recording(path)
    assert recording.sample_rate_hz == 48_000
    assert np.array_equal(everything(recording), expected(format))


def wav_of(*chunks):
    """Laid out as the RIFF specification says: a chunk of odd size is followed by a pad byte."""
    body = b"".join(
        struct.pack("<4sI", name, len(data)) + data + bytes(len(data) % 2) for name, data in chunks
    )
    return struct.pack("<4sI4s", b"RIFF", 4 + len(body), b"WAVE") + body


@pytest.mark.parametrize(("format", "tag"), [("cs16", 1), ("cf32", 3)])
@pytest.mark.parametrize("layout", ["an odd chunk first", "extensible"])
def test_wav_layouts_read_as_scipy_reads_them(tmp_path, layout, format, tag):
    size = STORED[format].itemsize
    shape = struct.pack("<HIIHH", 2, 48_000, 96_000 * size, 2 * size, 8 * size)
    if layout == "extensible":
        guid = struct.pack("<I", tag) + bytes.fromhex("00001000800000aa00389b71")
        head = [(b"fmt ", b"\xfe\xff" + shape + struct.pack("<HHI", 22, 8 * size, 3) + guid)]
    else:
        head = [(b"fmt ", struct.pack("<H", tag) + shape), (b"JUNK", b"odd")]
    (path := tmp_path / "x.wav").write_bytes(wav_of(*head, (b"data", STORED[format].tobytes())))
    assert np.array_equal(wavfile.read(path)[1].ravel(), STORED[format])
    assert np.array_equal(everything(open_recording(path)), SAMPLES)


@pytest.mark.parametrize(
    ("name", "data", "message"),
    [
        ("x.dat", b"1234", "Give `format`"),
        ("x.cu8", b"1234", "Give `sample_rate_hz`"),
        ("x_433M_1M.cu8", b"", "no samples"),
        ("x.cu8.gz", b"1234", "Decompress"),
        ("x.sigmf", b"1234", "tar archive"),
        ("x.sigmf-data", b"1234", "x.sigmf-meta, is not in the same folder"),
        ("x.sigmf-meta", b"{", "not valid SigMF"),
        ("x.sigmf-meta", b'{"global": {}}', "core:datatype"),
        ("x.wav", b"1234", "not a WAV"),
        ("x.cu8", None, "No such file"),
    ],
)
def test_a_file_that_cannot_be_used_is_named_with_the_remedy(tmp_path, name, data, message):
    if data is not None:
        (tmp_path / name).write_bytes(data)
    with pytest.raises(RecordingError, match=message) as caught:
        open_recording(tmp_path / name)
    assert name in str(caught.value)


def test_valid_sigmf_that_is_not_radio():
    with pytest.raises(RecordingError, match="real-valued"):
        open_recording(public_capture("sigmf_logo.sigmf-meta"))


@pytest.fixture(scope="module")
def good_files(tmp_path_factory):
    folder = tmp_path_factory.mktemp("good")
    write_sigmf(folder, bytes(64), [{"sample_start": 0}, {"sample_start": 4, "header_bytes": 1}])
    wavfile.write(folder / "x.wav", 8000, np.ones((16, 2), np.int16))
    with tarfile.open(folder / "x.sigmf", "w", format=tarfile.USTAR_FORMAT) as archive:
        for name in ("x.sigmf-meta", "x.sigmf-data"):
            archive.add(folder / name, f"x/{name}")
    names = ("x.sigmf-meta", "x.wav", "x.sigmf")
    return {folder / name: (folder / name).read_bytes()[:2048] for name in names}


@given(st.data())
@bounded()
def test_a_damaged_file_gives_samples_or_our_own_error(good_files, data):
    path = data.draw(st.sampled_from(list(good_files)))
    good = good_files[path]
    start, length = data.draw(st.integers(0, len(good))), data.draw(st.integers(0, 8))
    path.write_bytes(good[:start] + data.draw(st.binary(max_size=8)) + good[start + length :])
    try:
        recording = open_recording(path)
    except RecordingError:
        return
    assert len(everything(recording)) == recording.length


def test_floats_of_a_few_levels_are_not_taken_for_doubles(tmp_path):
    values = np.random.default_rng(1).integers(-3, 4, 20_000).astype("f4") / 128 + 0.001
    values.tofile(path := tmp_path / "quiet_868M_1M.cf32")
    assert np.array_equal(open_recording(path).read(0, 10_000), values.view("c8"))
