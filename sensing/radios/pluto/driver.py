"""Load libiio, its binding and pyadi-iio, or report exactly what is wrong with them.

Without these checks, a bad installation fails with an AttributeError from deep inside ctypes.
"""

import ctypes
import ctypes.util
import re
import sys
from importlib import import_module, metadata
from types import ModuleType

from sensing.errors import RadioError
from sensing.radios.libraries import find_library

PYADI_VERSIONS = ("0.0.19", "0.0.20", "0.0.21")
"""The tested versions of pyadi-iio. A newer one works if it has the private members used here."""
_PYADI_MEMBERS = (
    *("_ctx", "_rxadc", "_rxbuf", "_rx_init_channels"),
    *("_txdac", "_txbuf", "_tx_init_channels", "_tx_buffer_size", "_tx_buffer_push"),
)
_TESTED_PYADI = f"pyadi-iio>={PYADI_VERSIONS[0]},<={PYADI_VERSIONS[-1]}"
_PATH_VARIABLE = "SDR_APP_LIBIIO_LIBRARY"
_INSTALL_LIBIIO = {
    "linux": "sudo apt-get install libiio0 libiio-utils (or your distribution's libiio 0.x)",
}.get(sys.platform, "install libiio 0.26 from Analog Devices' libiio releases")


def libiio_version() -> str:
    name = _libiio_path()
    try:
        get_version = ctypes.CDLL(name).iio_library_get_version
    except OSError as error:
        raise RadioError(f"libiio does not load ({error}). To fix: {_INSTALL_LIBIIO}.") from None
    except AttributeError:  # Version 1 dropped this function.
        raise _not_version_0(name) from None
    major, minor = ctypes.c_uint(), ctypes.c_uint()
    get_version(ctypes.byref(major), ctypes.byref(minor), ctypes.create_string_buffer(8))
    if major.value:  # Version 1 comes with a library that imitates version 0.
        raise _not_version_0(name)
    return f"{major.value}.{minor.value}"


def _not_version_0(name: str) -> RadioError:
    return RadioError(
        f"{name} is not libiio 0.x. With libiio 1.x, pyadi-iio reads ahead, so every capture "
        "after a retune would contain stale samples. To fix: remove that library, then "
        f"{_INSTALL_LIBIIO}."
    )


def binding_version() -> str:
    return _installed("pylibiio", (0, 25), (1,), "pylibiio>=0.25,<1")


def pyadi_version() -> str:
    return _installed("pyadi-iio", _numbers(PYADI_VERSIONS[0]), (sys.maxsize,), _TESTED_PYADI)


def load_pyadi() -> ModuleType:
    library, _, version = libiio_version(), binding_version(), pyadi_version()
    try:
        _import_binding()
        adi = import_module("adi")
    except (AttributeError, ImportError, OSError) as error:
        raise RadioError(
            f"pyadi-iio cannot use libiio {library} ({error}); it needs 0.24 to 0.26. "
            f"To fix: {_INSTALL_LIBIIO}."
        ) from None
    if lacking := [name for name in _PYADI_MEMBERS if not hasattr(adi.Pluto, name)]:
        raise RadioError(f"pyadi-iio {version} has no {lacking[0]}. {_to_fix(_TESTED_PYADI)}")
    return adi


def notes_on_pyadi() -> list[str]:
    """Return a note if pyadi-iio is newer than every tested version."""
    if _numbers(version := pyadi_version()) <= _numbers(PYADI_VERSIONS[-1]):
        return []
    return [
        f"pyadi-iio {version} is newer than {PYADI_VERSIONS[-1]}, the newest tested version. Run "
        "`sdr-app doctor` to check that captures contain no stale samples."
    ]


def _libiio_path() -> str:
    if path := find_library("iio", _PATH_VARIABLE):
        return path
    raise RadioError(
        f"libiio is not installed. To fix: {_INSTALL_LIBIIO}, or set {_PATH_VARIABLE} to its path."
    )


def _import_binding() -> None:
    """Import pylibiio, making its search for libiio find the same library that was checked."""
    path, search = _libiio_path(), ctypes.util.find_library
    ctypes.util.find_library = lambda name: path if "iio" in name else search(name)
    try:
        import_module("iio")
    finally:
        ctypes.util.find_library = search


def _installed(
    package: str, oldest: tuple[int, ...], too_new: tuple[int, ...], requirement: str
) -> str:
    try:
        version = metadata.version(package)
    except metadata.PackageNotFoundError:
        raise RadioError(f"{package} is not installed. {_to_fix(requirement)}") from None
    if not oldest <= _numbers(version) < too_new:
        raise RadioError(f"{package} {version} is not supported. {_to_fix(requirement)}")
    return version


def _numbers(version: str) -> tuple[int, ...]:
    return tuple(map(int, re.findall(r"\d+", version)[:3]))


def _to_fix(requirement: str) -> str:
    return f'To fix: {sys.executable} -m pip install "{requirement}"'
