"""Recognise a file's type by its first bytes, whatever its name or `format` says."""

import re
import struct
from pathlib import Path

from sensing.files.file_meta import is_file_meta
from sensing.files.sdriq import is_sdriq

_SIGNATURES = {
    "wav": rb"(RIFF|RF64|BW64)....WAVE",
    "npy": rb"\x93NUMPY",
    "zip": rb"PK\x03\x04",
    "hdf5": rb"MATLAB 7\.3|\x89HDF\r\n",
    "mat": rb"MATLAB 5\.0",
    "tar": rb".{257}ustar",
    "compressed": rb"\x1f\x8b\x08|\xfd7zXZ|\x28\xb5\x2f\xfd|7z\xbc\xaf|BZh\d1AY|Rar!\x1a",
    "audio": rb"fLaC|OggS\0|riff\x2e\x91\xcf",
    "pickle": rb"\x80[\x02-\x05].{0,16}numpy",
}

HACKRF_SWEEP = "hackrf_sweep"
HACKRF_SWEEP_HEAD = struct.Struct("<IQQ")
"""The first fields of a `hackrf_sweep -B` record: its remaining length and band edges in Hz."""


def container_of(path: Path) -> str | None:
    """Return the name of a file's container format, or None if it has no known header."""
    with path.open("rb") as file:
        head = file.read(512)
    if is_file_meta(head):
        return "file meta"
    if is_hackrf_sweep(head):
        return HACKRF_SWEEP
    known = (name for name, start in _SIGNATURES.items() if re.match(start, head, re.DOTALL))
    return next(known, "sdriq" if is_sdriq(head) else None)


def is_hackrf_sweep(head: bytes) -> bool:
    """Check whether these bytes begin a binary hackrf_sweep record.

    Samples never happen to form a valid length and two band edges in whole kHz.
    """
    if len(head) < HACKRF_SWEEP_HEAD.size:
        return False
    length, low_hz, high_hz = HACKRF_SWEEP_HEAD.unpack_from(head)
    holds_levels = 16 < length < 2**20 and length % 4 == 0
    is_a_segment = 1e5 <= high_hz - low_hz <= 1e8 and high_hz < 1e10
    return bool(holds_levels and is_a_segment and low_hz % 1000 == high_hz % 1000 == 0)
