"""Find a radio's C library, also in the places where Python does not look."""

import ctypes.util
import os
import sys
from pathlib import Path

from sensing.errors import RadioError

_FOLDERS = (
    Path(sys.prefix, "lib"),  # conda
    Path(sys.prefix, "Library", "bin"),  # conda on Windows
    Path("/opt/homebrew/lib"),
    Path("/usr/local/lib"),
)
_FILES = ("lib{}.so*", "lib{}.dylib", "lib{}.dll", "{}.dll")


def find_library(name: str, variable: str) -> str | None:
    """Return the path in the environment variable `variable`, or else search for the library."""
    if stated := os.environ.get(variable):
        if not (path := Path(stated).expanduser()).is_file():
            raise RadioError(
                f"{variable} is set to {stated}, which is not a file. Set it to the library's path."
            )
        return str(path.absolute())
    paths = (
        str(path)
        for folder in _FOLDERS
        for pattern in _FILES
        for path in sorted(folder.glob(pattern.format(name)))
    )
    on_the_path = ctypes.util.find_library(name) or ctypes.util.find_library(f"lib{name}.dll")
    return on_the_path or next(paths, None)
