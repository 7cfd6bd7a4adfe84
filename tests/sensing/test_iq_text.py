"""I and Q as text give the samples that the same values give as a binary file."""

import gzip
import re

import numpy as np
import pytest

from sdr_app import Scenario, run_survey
from sensing import RecordingError, open_recording

RNG = np.random.default_rng(1)
IDLE = RNG.random(300) < 0.6
SAMPLES = (np.repeat(np.where(IDLE, 20, 200), 32) * RNG.normal(size=19200).view(complex)).round()


def lines(form, head=""):
    pairs = enumerate(zip(SAMPLES.real.astype(int), SAMPLES.imag.astype(int), strict=True))
    return head + "".join(form.format(n=n, t=n / 1e6, i=i, q=q) + "\n" for n, (i, q) in pairs)


FORMS = {
    "a header": lines("{i},{q}", "I,Q\n"),
    "none": lines("{i},{q}"),
    "spaces, a comment": lines("{i:.6e} {q:.6e}", "# from the roof\n"),
    "tabs, decimal commas": lines("{i},0\t{q},0", "Real\tImag\n"),
    "semicolons": lines("{i};{q}", "Capture 3\nI (counts);Q (counts)\n"),
    "a time": lines("{t:.6f},{i},{q}", "time,i,q\n"),
    "an index": lines("{n},{i},{q}"),
    "Q first": lines("{q},{i}", "Q,I\n"),
    "numpy's": lines(" ({i:.3e}{q:+.3e}j)"),
    "MATLAB's": lines("{i} {q:+}i").replace(" +", " + "),
    "quotes, blank lines": lines('"{i}","{q}"\n'),
    "cut short": lines("{i},{q}") + "17,-",
}


@pytest.mark.parametrize("form", FORMS)
def test_samples_as_programs_print_them(tmp_path, form):
    (path := tmp_path / "x.csv").write_text(FORMS[form])
    recording = open_recording(path, sample_rate_hz=1e6)
    assert ("has no line ending" in " ".join(recording.notes)) == (form == "cut short")
    assert np.array_equal(recording.read(0, recording.length), SAMPLES / 2048)


def test_a_long_file_loses_no_sample_between_the_pieces_that_it_is_read_in(tmp_path):
    (path := tmp_path / "x.csv").write_text("I,Q\n" + lines("{i:.6e},{q:.6e}") * 10)  # 2.6 MB.
    recording = open_recording(path, sample_rate_hz=1e6)
    assert np.array_equal(recording.read(0, recording.length), np.tile(SAMPLES, 10) / 2048)


def test_they_may_be_compressed_and_in_any_encoding(tmp_path):
    content = FORMS["a header"].replace("\n", "\r\n").encode("utf-16")
    (path := tmp_path / "x_868M_1Msps.csv.gz").write_bytes(gzip.compress(content))
    assert np.array_equal(open_recording(path).read(0, len(SAMPLES)), SAMPLES / 2048)


def test_a_minus_that_is_written_as_brackets_is_never_dropped(tmp_path):
    (path := tmp_path / "x.csv").write_text(re.sub(r"-(\d+)", r"(\1)", FORMS["a header"]))
    with pytest.raises(RecordingError, match="it is text"):
        open_recording(path, sample_rate_hz=1e6)


@pytest.mark.parametrize("header", ["I Q", ""])
def test_an_rtl_sdrs_bytes_have_their_zero_in_the_middle(tmp_path, header):
    codes = RNG.normal(127.5, 10, (500, 2)).round()
    np.savetxt(path := tmp_path / "x.txt", codes, "%d", header=header, comments="")
    samples = open_recording(path, sample_rate_hz=1e6).read(0, 500)
    assert np.array_equal(samples.view("f4"), (codes.ravel() - 127.5) / 128)


@pytest.mark.parametrize("form", ["a header", "none"])
def test_a_survey_takes_them_for_samples_and_asks_for_their_rate(tmp_path, form):
    (path := tmp_path / "x.csv").write_text(FORMS[form])
    with pytest.raises(RecordingError, match=r"I and Q as text.*Give --sample-rate"):
        run_survey(path, out=tmp_path / "a")
    survey = run_survey(path, Scenario(sample_rate_hz=1e6, channels=1, samples=32), tmp_path / "b")
    assert survey.channels[0].idle_share == pytest.approx(IDLE.mean(), abs=0.005)
    assert ("--units db" in " ".join(survey.notes)) == (form == "none")


def test_with_units_the_same_file_is_a_table(tmp_path):
    (path := tmp_path / "x.csv").write_text(FORMS["none"])
    assert run_survey(path, Scenario(units="db"), tmp_path / "s").slots == len(SAMPLES)


@pytest.mark.parametrize("line", ["1,2,3", "oops,1", "nan,0", "5"])
def test_a_line_that_is_no_sample_is_named(tmp_path, line):
    all_lines = FORMS["a header"].splitlines()
    all_lines[9000] = line
    (path := tmp_path / "x.csv").write_text("\n".join(all_lines))
    with pytest.raises(RecordingError, match="line 9001 does not contain 2 numbers"):
        open_recording(path, sample_rate_hz=1e6)
