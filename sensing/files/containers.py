"""Know a file by its first bytes, whatever its name or `--format` says."""

import re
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


def container_of(path: Path) -> str | None:
    """Name the container that a file is. None means that it has no header that we know."""
    with path.open("rb") as file:
        head = file.read(512)
    if is_file_meta(head):
        return "file meta"
    known = (name for name, start in _SIGNATURES.items() if re.match(start, head, re.DOTALL))
    return next(known, "sdriq" if is_sdriq(head) else None)
