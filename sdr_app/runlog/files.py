"""Create folders without overwriting anything, and write files completely or not at all."""

import errno
import os
import time
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from itertools import count
from pathlib import Path
from typing import BinaryIO

from sdr_app.errors import DiskFull, FolderError

_NO_ROOM = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)


def check_free(out: str | Path | None) -> None:
    """Raise an error if the results could not be saved in the folder `out`.

    Call this before the work begins, so that no work is lost.
    """
    path = Path(out or "runs")
    try:
        if out and path.exists() and (not path.is_dir() or any(path.iterdir())):
            raise _taken(path)
        nearest = next(each for each in (path, *path.absolute().parents) if each.exists())
        if not (nearest.is_dir() and os.access(nearest, os.W_OK)):
            raise OSError(errno.EACCES, f"{nearest} is not a folder that can be written to")
    except OSError as error:
        raise _unusable(path, error) from None


def empty_folder(out: str | Path | None) -> Path:
    """Create the empty folder `out`, or a new folder under ./runs if `out` is None."""
    check_free(out)
    path = Path(out or "runs")
    try:
        path.mkdir(parents=True, exist_ok=True)
        return path if out else _new_folder_in(path)
    except OSError as error:
        raise (_unwritable if error.errno in _NO_ROOM else _unusable)(path, error) from None


def claim_folder(out: str | Path | None, name: str, text: str) -> Path:
    """Create the folder for a result, and write `text` to the file `name` in it.

    The folder is `out`, or a new folder under ./runs if `out` is None. Return its path.
    """
    path = empty_folder(out)
    try:
        # If two runs want the same folder, exclusive creation lets only one have it.
        (path / name).touch(exist_ok=False)
    except FileExistsError:
        raise _taken(path) from None
    except OSError as error:
        raise (_unwritable if error.errno in _NO_ROOM else _unusable)(path, error) from None
    try:
        write_whole(path / name, text)
    except OSError:
        (path / name).unlink()  # The folder is then free for another try.
        raise
    return path


def save_folder(out: str | Path | None, essentials: Mapping[str, str]) -> Path:
    """Create the folder `out`, with a file for each name and text in `essentials`.

    If a write fails, the folder is left empty.
    """
    (first_name, first_text), *others = essentials.items()
    folder = claim_folder(out, first_name, first_text)
    try:
        for name, text in others:
            write_whole(folder / name, text)
    except OSError:
        for name in essentials:
            (folder / name).unlink(missing_ok=True)
        raise
    return folder


def check_new_file(path: Path) -> None:
    """Raise an error now if `path` could not be created later, so that no work is lost."""
    if os.path.lexists(path):
        raise FolderError(f"Cannot make {path}: it exists already. Give a new file name.")
    if not (path.parent.is_dir() and os.access(path.parent, os.W_OK)):
        raise FolderError(
            f"Cannot make {path}: {path.parent} is not a folder that can be written to. Give a "
            "file in another folder."
        )


@contextmanager
def whole_file(path: Path, is_new: bool = False) -> Iterator[BinaryIO]:
    """Open a temporary file for writing, and rename it to `path` when it is complete.

    A failed write leaves `path` unchanged. If `is_new` is true, `path` must not exist yet.
    """
    partial = path.with_name(f".{path.name}.partial")
    try:
        with partial.open("wb") as file:
            yield file
        if is_new:
            check_new_file(path)
        partial.replace(path)
    except OSError as error:
        raise _unwritable(path, error) from None
    finally:
        with suppress(OSError):
            partial.unlink()


def write_whole(path: Path, content: bytes | str | Iterable[str]) -> None:
    """Replace a file atomically."""
    if isinstance(content, str):
        content = [content.rstrip("\n"), "\n"]
    with whole_file(path) as file:
        file.writelines([content] if isinstance(content, bytes) else map(str.encode, content))


def append_whole(path: Path, text: str) -> None:
    """Append text to a file. A failed write leaves the file unchanged."""
    size = path.stat().st_size
    try:
        with path.open("a", encoding="utf-8") as file:
            file.write(text)
    except OSError as error:
        with suppress(OSError):
            os.truncate(path, size)
        raise _unwritable(path, error) from None


@contextmanager
def appender(path: Path) -> Iterator[Callable[[bytes], None]]:
    """Create a file, and yield a function that appends bytes to it without buffering.

    The file is deleted at the end if the function was never called.
    """
    try:
        file = path.open("xb", buffering=0)
    except OSError as error:
        raise FolderError(
            f"Cannot make {path}: {error.strerror}. Give a new file name, in a folder that can be "
            "written to."
        ) from None

    is_used = False

    def append(data: bytes) -> None:
        nonlocal is_used
        is_used = True
        try:
            while data:
                data = data[file.write(data) :]
        except OSError as error:
            raise _unwritable(path, error) from None

    with file:
        try:
            yield append
        finally:
            if not is_used:
                path.unlink()


def _new_folder_in(parent: Path) -> Path:
    stamp = time.strftime("%Y-%m-%d_%H%M%S")
    for attempt in count(1):
        path = parent / (stamp if attempt == 1 else f"{stamp}_{attempt}")
        with suppress(FileExistsError):
            path.mkdir()
            break
    return path


def _taken(path: Path) -> FolderError:
    return FolderError(
        f"{path} is in use: it already exists and is not an empty folder, and sdr-app never "
        "overwrites results. Give a new folder to --out."
    )


def _unusable(path: Path, error: OSError) -> FolderError:
    return FolderError(
        f"Cannot make a folder for the results in {path}: {error.strerror}. Give another folder to "
        "--out."
    )


def _unwritable(path: Path, error: OSError) -> OSError:
    message = f"Cannot write {path}: {error.strerror}."
    return (
        DiskFull(f"{message} Free some disk space.")
        if error.errno in _NO_ROOM
        else OSError(message)
    )
