"""Load libiio, its binding and pyadi-iio, or say exactly what is wrong with them.

Left to itself a bad install fails with an AttributeError from deep inside ctypes.
"""

import ctypes
import ctypes.util
import sys
from importlib import import_module, metadata
from types import ModuleType

from sensing.errors import RadioError

# Its private members are used, so only versions that have been tested will do.
PYADI_VERSIONS = ("0.0.19", "0.0.20", "0.0.21")

_INSTALL_LIBIIO = {
    "linux": "sudo apt-get install libiio0 libiio-utils (or your distribution's libiio 0.x)",
}.get(sys.platform, "install libiio 0.26 from Analog Devices' libiio releases")


def libiio_version() -> str:
    name = ctypes.util.find_library("libiio.dll" if sys.platform == "win32" else "iio")
    if name is None:
        raise RadioError(f"libiio is not installed. To fix: {_INSTALL_LIBIIO}.")
    try:
        get_version = ctypes.CDLL(name).iio_library_get_version
    except OSError as error:
        raise RadioError(f"libiio does not load ({error}). To fix: {_INSTALL_LIBIIO}.") from None
    except AttributeError:  # Version 1 dropped this function.
        raise RadioError(
            f"{name} is not libiio 0.x. On 1.x pyadi-iio reads ahead, so every capture after a "
            f"retune would be stale. To fix: remove it, then {_INSTALL_LIBIIO}."
        ) from None
    major, minor = ctypes.c_uint(), ctypes.c_uint()
    get_version(ctypes.byref(major), ctypes.byref(minor), ctypes.create_string_buffer(8))
    return f"{major.value}.{minor.value}"


def binding_version() -> str:
    return _installed("pylibiio", ("0.25", "0.26"), "pylibiio>=0.25,<1")


def pyadi_version() -> str:
    requirement = f"pyadi-iio>={PYADI_VERSIONS[0]},<={PYADI_VERSIONS[-1]}"
    return _installed("pyadi-iio", PYADI_VERSIONS, requirement)


def load_pyadi() -> ModuleType:
    library, _, _ = libiio_version(), binding_version(), pyadi_version()
    try:
        return import_module("adi")
    except (AttributeError, ImportError, OSError) as error:
        raise RadioError(
            f"pyadi-iio cannot use libiio {library} ({error}); it needs 0.24 to 0.26. "
            f"To fix: {_INSTALL_LIBIIO}."
        ) from None


def _installed(package: str, good: tuple[str, ...], requirement: str) -> str:
    try:
        version = metadata.version(package)
    except metadata.PackageNotFoundError:
        version = None
    if version is None or not version.startswith(good):
        problem = f"{package} {version} will not do" if version else f"{package} is not installed"
        raise RadioError(f"{problem}. To fix: {sys.executable} -m pip install '{requirement}'")
    return version
