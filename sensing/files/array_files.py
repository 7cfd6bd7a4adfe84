"""NumPy's .npy and .npz files, and MATLAB's .mat, as named arrays. Nothing is ever unpickled."""

import shutil
import struct
import tempfile
import zipfile
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import IO, Any

import numpy as np
from numpy.lib import format as npy

from sensing.errors import RecordingError
from sensing.files.limits import most_unpacked_bytes, over_the_unpacking_limit
from sensing.files.mat_sizes import check_mat_sizes

Arrays = dict[str, np.ndarray[Any, Any]]

_PICKLED = (
    "it contains Python objects, which could only be read by unpickling, and that is unsafe. "
    "Save the samples as one numeric array, with all captures of equal length."
)


def load_npy(path: Path) -> Arrays:
    """Memory-map the only array of a .npy file. The array has no name, so its key is ""."""
    with _failure_explained(), path.open("rb") as file:
        if (array := _mapped(file)) is None:
            raise RecordingError(_PICKLED)
        return {"": array}


def load_npz(path: Path) -> Arrays:
    """Memory-map each array. `np.load` would read them into memory, even with `mmap_mode`."""
    with _failure_explained(), zipfile.ZipFile(path) as archive, path.open("rb") as file:
        members = [each for each in archive.infolist() if each.filename.endswith(".npy")]
        if not members:
            raise RecordingError(
                "it is compressed, and samples can be replayed only from an uncompressed "
                "file. Decompress it first."
            )
        packed_bytes = path.stat().st_size
        if sum(member.file_size for member in members) > most_unpacked_bytes(packed_bytes):
            raise RecordingError(
                f"{over_the_unpacking_limit(packed_bytes)}. Save it with numpy.savez, which does "
                "not compress."
            )
        arrays = {m.filename.removesuffix(".npy"): _member(archive, m, file) for m in members}
    if all(array is None for array in arrays.values()):
        raise RecordingError(_PICKLED)
    return {name: array for name, array in arrays.items() if array is not None}


def load_mat(path: Path) -> Arrays:
    """Read every array of a .mat file into memory, including those inside structs.

    MATLAB compresses its arrays, so they cannot be memory-mapped.
    """
    from scipy.io import loadmat

    with _failure_explained():
        check_mat_sizes(path)
        return dict(_flattened(loadmat(str(path), appendmat=False, simplify_cells=True)))


ARRAY_FILES = {
    "npy": ("a NumPy array", load_npy),
    "zip": ("a NumPy archive", load_npz),
    "mat": ("MATLAB data", load_mat),
}
"""For each type of array file, its description and the function that loads it."""


def _flattened(values: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    for name, value in values.items():
        if isinstance(value, Mapping):
            yield from _flattened(value, f"{prefix}{name}.")
        elif isinstance(value, np.ndarray | float | int) and not name.startswith("__"):
            yield prefix + name, np.asarray(value)


def _member(archive: zipfile.ZipFile, member: zipfile.ZipInfo, file: IO[bytes]) -> Any:
    if member.compress_type == zipfile.ZIP_STORED:
        file.seek(member.header_offset + 26)  # The lengths of the name and of the extra field.
        file.seek(sum(struct.unpack("<HH", file.read(4))), 1)
        return _mapped(file)
    with archive.open(member) as packed, tempfile.TemporaryFile() as unpacked:
        shutil.copyfileobj(packed, unpacked)
        unpacked.seek(0)
        return _mapped(unpacked)


def _mapped(file: IO[bytes]) -> Any:
    """Memory-map the array at the file's current position. Returns None if it is a pickle."""
    is_first_version = npy.read_magic(file) == (1, 0)
    read_header = npy.read_array_header_1_0 if is_first_version else npy.read_array_header_2_0
    shape, is_fortran, dtype = read_header(file)
    if dtype.hasobject:
        return None
    if 0 in shape or not dtype.itemsize:
        return np.zeros(0)
    order = "F" if is_fortran else "C"
    return np.asarray(np.memmap(file, dtype, "r", file.tell(), shape or (1,), order))  # type: ignore[call-overload]


@contextmanager
def _failure_explained() -> Iterator[None]:
    try:
        yield
    except (RecordingError, MemoryError):
        raise
    except Exception as error:  # On a file that they cannot read, libraries raise anything.
        raise RecordingError(
            f"it is cut short, or in a form that cannot be read ({error}). Save it again, as one "
            "numeric array."
        ) from None
