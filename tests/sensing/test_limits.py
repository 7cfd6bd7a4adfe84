"""A small file cannot take much memory before it is refused, and an ordinary one is not refused."""

import bz2
import gzip
import lzma
import struct
import subprocess
import sys
import zlib

import numpy as np
import pytest
from scipy import sparse
from scipy.io import savemat

from sdr_app.tables import read_trace
from sensing.files.array_files import load_mat

pytestmark = pytest.mark.slow

MEASURED = """
import sys
from sdr_app import run_survey
try:
    exec(sys.argv[1])
except ValueError as error:
    print(error)
print(open("/proc/self/status").read().partition("VmHWM:")[2].split()[0])
"""
MAT_HEADER = b"MATLAB 5.0 MAT-file".ljust(124) + b"\0\1IM"


def element(kind, data):
    return struct.pack("<II", kind, len(data)) + data + bytes(-len(data) % 8)


def array(of_class, dimensions, values=b""):
    flags, shape = struct.pack("<II", of_class, 0), struct.pack("<II", *dimensions)
    return element(14, element(6, flags) + element(5, shape) + element(1, b"x") + values)


def compressed(data):
    packed = zlib.compress(data)
    return MAT_HEADER + struct.pack("<II", 15, len(packed)) + packed


def zeros_in_npz(path):
    np.savez_compressed(path, levels=np.zeros((2**20, 64), np.int8))


def written(make):
    return lambda path: path.write_bytes(make())


BOMBS = {
    "blank.csv.gz": (written(lambda: gzip.compress(b"\n" * 2**26)), "unpacks to over"),
    "blank.csv.xz": (written(lambda: lzma.compress(b"1,0\n" + b"\n" * 7 * 10**6)), "blank lines"),
    "comments.csv": (written(lambda: b"#\n" * 2**22), "blank lines and comments"),
    "line.csv.gz": (written(lambda: gzip.compress(b"-95," * 7 * 10**6)), "unpacks to over"),
    "long.csv.gz": (written(lambda: gzip.compress(b"1\n" * 3_900_000 + b"x y\n1\n")), "line 39"),
    "wide.csv.gz": (written(lambda: gzip.compress(b"," * 7_900_000 + b"1\n")), "131,072 columns"),
    "line.csv": (written(lambda: b"1" * 2**25), "a line of over"),
    "rows.csv.bz2": (written(lambda: bz2.compress(b"1,0\n" * 2**18) * 2000), "unpacks to over"),
    "zeros.npz": (zeros_in_npz, "numpy.savez, which does not compress"),
    "zeros.mat": (
        written(lambda: compressed(array(8, (2**20, 64), element(1, bytes(2**26))))),
        "-v6, which does not compress",
    ),
    "cells.mat": (written(lambda: MAT_HEADER + array(1, (2**14, 2**14))), "268,435,456 values"),
    "nested.mat": (
        written(lambda: compressed(array(1, (1, 1), array(1, (2**14, 2**14))))),
        "268,435,456 values",
    ),
    "empties.mat": (
        written(lambda: compressed(array(1, (1, 2**19), element(14, b"") * 2**19))),
        "over 200,000 arrays",
    ),
}


def refusal_and_peak_bytes(code, folder):
    command = [sys.executable, "-c", MEASURED, code]
    *lines, peak_kib = subprocess.check_output(command, cwd=folder, text=True).splitlines()
    return " ".join(lines), 1024 * int(peak_kib)


@pytest.mark.skipif(sys.platform != "linux", reason="reads its peak memory from /proc")
@pytest.mark.parametrize("name", BOMBS)
def test_a_file_over_a_limit_is_refused_in_little_memory(tmp_path, name):
    make, words = BOMBS[name]
    make(tmp_path / name)
    refusal, peak_bytes = refusal_and_peak_bytes(f"run_survey({name!r})", tmp_path)
    assert words in refusal
    assert peak_bytes < 400e6


def test_a_spreadsheet_that_saves_all_its_empty_rows_is_read(tmp_path):
    (path := tmp_path / "t.csv.gz").write_bytes(gzip.compress(b"1,0\n0,1\n" + b",\r\n" * 2**20))
    assert read_trace(path).idle.tolist() == [[True, False], [False, True]]


@pytest.mark.parametrize("is_compressed", [False, True])
def test_whatever_else_a_mat_file_holds_its_matrix_is_read(tmp_path, is_compressed):
    levels = np.random.default_rng(1).normal(-90, 1, (5000, 3))
    others = {
        "title": "roof",
        "nothing": np.zeros((0, 9000)),
        "cells": np.array([1.0, "a", np.ones(3)], dtype=object),
        "links": sparse.eye(3000, format="csc"),
        "settings": {"gain": 30, "antenna": {"name": "whip", "is_up": True}},
    }
    savemat(path := tmp_path / "x.mat", others | {"x": levels}, do_compression=is_compressed)
    assert np.array_equal(load_mat(path)["x"], levels)
