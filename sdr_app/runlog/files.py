"""Make folders that overwrite nothing, and write files all or nothing."""

import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from itertools import count
from pathlib import Path

from sdr_app.errors import FolderError


def check_free(out: str | Path | None) -> None:
    """Refuse at once what `claim_folder` would refuse later."""
    path = Path(out or "")
    try:
        if out and path.exists() and (not path.is_dir() or any(path.iterdir())):
            raise _taken(path)
    except OSError as error:
        raise _unusable(path, error) from None


def claim_folder(out: str | Path | None, name: str, text: str) -> Path:
    """Make `out`, or a new folder under ./runs, and write its first file."""
    check_free(out)
    path = Path(out or "runs")
    try:
        path.mkdir(parents=True, exist_ok=True)
        path = path if out else _new_folder_in(path)
        # Exclusive creation settles a race between two runs for one folder.
        with (path / name).open("x", encoding="utf-8") as file:
            file.write(text)
    except FileExistsError:
        raise _taken(path) from None
    except OSError as error:
        raise _unusable(path, error) from None
    return path


def write_whole(path: Path, text: str | Iterable[str]) -> None:
    """Replace a file in one step. A failed write leaves the earlier file as it was."""
    partial = path.with_name(f".{path.name}.partial")
    try:
        with partial.open("w", encoding="utf-8") as file:
            file.writelines([text.rstrip("\n"), "\n"] if isinstance(text, str) else text)
        partial.replace(path)
    except OSError as error:
        with suppress(OSError):
            partial.unlink()
        raise OSError(f"Cannot write {path}: {error.strerror}.") from None


@contextmanager
def appender(path: Path) -> Iterator[Callable[[bytes], None]]:
    """Make a new file that gets each piece at once. It is removed again if it gets none."""
    try:
        file = path.open("xb")
    except OSError as error:
        raise FolderError(f"Cannot make {path}: {error.strerror}. Give a new file.") from None

    def append(data: bytes) -> None:
        file.write(data)
        file.flush()

    with file:
        try:
            yield append
        finally:
            if not file.tell():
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
    return FolderError(f"{path} is in use, and a run never overwrites. Give a new folder to --out.")


def _unusable(path: Path, error: OSError) -> FolderError:
    return FolderError(f"Cannot make a run folder in {path}: {error.strerror}. Give another --out.")
