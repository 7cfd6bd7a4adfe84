"""libSoapySDR's C interface, through ctypes.

SoapySDR's own Python binding works only with the system's Python, and is not on PyPI.
"""

import ctypes
import sys
from collections.abc import Mapping
from ctypes import (
    POINTER,
    byref,
    c_bool,
    c_char_p,
    c_double,
    c_int,
    c_long,
    c_longlong,
    c_size_t,
    c_void_p,
)
from functools import cache
from typing import Any

from sensing.errors import RadioError
from sensing.radios.libraries import find_library

RX = 1
_PATH_VARIABLE = "SDR_APP_SOAPYSDR_LIBRARY"
_INSTALL = {
    "linux": "sudo apt-get install --no-install-recommends libsoapysdr0.8 soapysdr-module-rtlsdr "
    "(or the module for your radio)",
}.get(sys.platform, "install SoapySDR 0.8 and the module for your radio")


class _Kwargs(ctypes.Structure):
    _fields_ = (("size", c_size_t), ("keys", POINTER(c_char_p)), ("values", POINTER(c_char_p)))


class _Range(ctypes.Structure):
    _fields_ = (("minimum", c_double), ("maximum", c_double), ("step", c_double))


_KWARGS, _LENGTH = POINTER(_Kwargs), POINTER(c_size_t)
# The result and the parameters of each function, after the device, the direction and the channel.
_CHANNEL_FUNCTIONS: dict[str, tuple[Any, ...]] = {
    "getNativeStreamFormat": (c_void_p, POINTER(c_double)),
    "listAntennas": (POINTER(c_char_p), _LENGTH),
    "setAntenna": (c_int, c_char_p),
    "hasGainMode": (c_bool,),
    "setGainMode": (c_int, c_bool),
    "getGainMode": (c_bool,),
    "getGainRange": (_Range,),
    "setGain": (c_int, c_double),
    "getGain": (c_double,),
    "setGainElement": (c_int, c_char_p, c_double),
    "getFrequencyRange": (POINTER(_Range), _LENGTH),
    "setFrequency": (c_int, c_double, _KWARGS),
    "getFrequency": (c_double,),
    "getSampleRateRange": (POINTER(_Range), _LENGTH),
    "setSampleRate": (c_int, c_double),
    "getSampleRate": (c_double,),
    "getBandwidthRange": (POINTER(_Range), _LENGTH),
    "setBandwidth": (c_int, c_double),
    "listChannelSensors": (POINTER(c_char_p), _LENGTH),
    "readChannelSensor": (c_void_p, c_char_p),
}
# The result and the parameters of each function whose only fixed argument is the device.
_DEVICE_FUNCTIONS: dict[str, tuple[Any, ...]] = {
    "unmake": (c_int,),
    "getDriverKey": (c_void_p,),
    "getHardwareKey": (c_void_p,),
    "getNumChannels": (c_size_t, c_int),
    "setupStream": (c_void_p, c_int, c_char_p, _LENGTH, c_size_t, _KWARGS),
    "getStreamMTU": (c_size_t, c_void_p),
    "activateStream": (c_int, c_void_p, c_int, c_longlong, c_size_t),
    "deactivateStream": (c_int, c_void_p, c_int, c_longlong),
    "closeStream": (c_int, c_void_p),
    "readStream": (
        *(c_int, c_void_p, POINTER(c_void_p), c_size_t),
        *(POINTER(c_int), POINTER(c_longlong), c_long),
    ),
}


def soapy_version() -> str:
    """Return the library's version, or raise a `RadioError` that says how to install it."""
    return str(_load().SoapySDR_getLibVersion().decode())


def keywords(values: Mapping[str, str]) -> Any:
    """Convert keys and values to a `SoapySDRKwargs` argument."""
    strings = c_char_p * len(values)
    keys, texts = (strings(*map(str.encode, each)) for each in (values, values.values()))
    return byref(_Kwargs(len(values), keys, texts))


class Device:
    """An open device. Calls that take a channel always use the first receive channel.

    A C++ exception in the driver is raised as `RadioError`.
    """

    def __init__(self, arguments: Mapping[str, str]) -> None:
        self._library = _load()
        self._handle = self._checked(self._library.SoapySDRDevice_make(keywords(arguments)))

    def call(self, name: str, *arguments: Any) -> Any:
        """Call `SoapySDRDevice_<name>`."""
        channel = (RX, 0) if name in _CHANNEL_FUNCTIONS else ()
        function = getattr(self._library, f"SoapySDRDevice_{name}")
        return self._checked(function(self._handle, *channel, *arguments))

    def text(self, name: str, *arguments: Any) -> str:
        """Call a function that returns a string."""
        pointer = self.call(name, *arguments)
        text = ctypes.string_at(pointer).decode(errors="replace")
        self._library.SoapySDR_free(pointer)
        return text

    def names(self, name: str) -> list[str]:
        """Call a function that returns a list of strings."""
        pointer = self.call(name, byref(length := c_size_t()))
        names = [each.decode(errors="replace") for each in pointer[: length.value]]
        self._library.SoapySDRStrings_clear(byref(pointer), length)
        return names

    def ranges(self, name: str) -> list[tuple[float, float]]:
        """Call a function that returns a list of ranges."""
        pointer = self.call(name, byref(length := c_size_t()))
        ranges = [(each.minimum, each.maximum) for each in pointer[: length.value]]
        self._library.SoapySDR_free(pointer)
        return ranges

    def _checked(self, result: Any) -> Any:
        """Return `result`, or raise `RadioError` if the last call failed.

        The library keeps a status for each thread, and clears it at every call.
        """
        if self._library.SoapySDRDevice_lastStatus():
            raise RadioError(self._library.SoapySDRDevice_lastError().decode(errors="replace"))
        return result


@cache
def _load() -> ctypes.CDLL:
    if not (name := find_library("SoapySDR", _PATH_VARIABLE)):
        raise RadioError(
            f"SoapySDR is not installed. To fix: {_INSTALL}, or set {_PATH_VARIABLE} to its path."
        )
    try:
        library = ctypes.CDLL(name)
        library.SoapySDR_getABIVersion.restype = c_char_p
    except (OSError, AttributeError) as error:
        raise RadioError(f"SoapySDR does not load ({error}). To fix: {_INSTALL}.") from None
    if not (abi := library.SoapySDR_getABIVersion().decode()).startswith("0.8"):
        raise RadioError(
            f"SoapySDR {abi} is not supported: its C interface differs from that of 0.8. To fix: "
            f"{_INSTALL}."
        )

    library.SoapySDR_getLibVersion.restype = library.SoapySDRDevice_lastError.restype = c_char_p
    library.SoapySDRDevice_make.restype = c_void_p
    library.SoapySDR_free.argtypes = [c_void_p]
    for functions, first in ((_CHANNEL_FUNCTIONS, [c_int, c_size_t]), (_DEVICE_FUNCTIONS, [])):
        for name, (result, *parameters) in functions.items():
            function = getattr(library, f"SoapySDRDevice_{name}")
            function.restype, function.argtypes = result, [c_void_p, *first, *parameters]
    return library
