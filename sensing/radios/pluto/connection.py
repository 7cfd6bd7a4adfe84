"""Connect to a Pluto, release its buffers, and explain its errors."""

import errno
from typing import Any

from sensing.errors import RadioError
from sensing.radios.pluto.driver import load_pyadi

SET_UP_TIMEOUT_S = 5.0
"""The timeout for commands while the Pluto is being set up. It equals libiio's default.

A change of sample rate can take a quarter of a second, and a calibration longer.
"""
# In lock-step, a read also waits for every other program on the emulated band.
_LOCK_STEP_TIMEOUT_S = 60.0


def connect(uri: str) -> Any:
    """Open a Pluto through pyadi-iio, with a timeout that is long enough for setting it up."""
    adi = load_pyadi()
    try:
        sdr = adi.Pluto(uri)
    except Exception as error:  # pyadi-iio raises a bare Exception, with the cause as its context.
        cause = error.__context__
        if isinstance(cause, KeyboardInterrupt):
            raise cause from None
        if isinstance(cause, OSError):
            raise OSError(cause.errno, cause.strerror) from None
        raise RadioError(f"{uri} is not a Pluto ({error}). Check the URI.") from None
    set_timeout(sdr, SET_UP_TIMEOUT_S)
    return sdr


def set_timeout(sdr: Any, timeout_s: float) -> None:
    """Set the timeout of every later command, including those of buffers that are opened later."""
    if lock_step_time(sdr):
        timeout_s += _LOCK_STEP_TIMEOUT_S
    sdr.ctx.set_timeout(round(1000 * timeout_s))


def lock_step_time(sdr: Any) -> Any:
    """Return the IIO attribute for a virtual Pluto's clock, or None if it is not in lock-step."""
    return sdr._ctrl.debug_attrs.get("lock_step_time")


def destroy_buffer(sdr: Any, name: str, healthy: bool = True) -> None:
    """Destroy a libiio buffer immediately, without waiting for the garbage collector.

    A traceback can keep a reference. If the garbage collector then frees the context first, libiio
    crashes.
    """
    if buffer := getattr(sdr, name):
        if not healthy:
            buffer.cancel()  # Otherwise destroying the buffer would wait for an answer.
        setattr(sdr, name, None)
        free_buffer(buffer)


def free_buffer(buffer: Any) -> None:
    """Destroy a pylibiio buffer. pylibiio has no public method for doing so."""
    buffer.__del__()
    buffer._buffer = None


def disconnect(sdr: Any) -> None:
    """Free the connection immediately. Its buffers must have been destroyed first.

    pyadi-iio has no `close` before 0.0.20, and in later versions its devices still keep the context
    alive. Until the context is freed, USB accepts no other connection.
    """
    if context := sdr._ctx:
        # Otherwise even repr(sdr) would crash.
        sdr._ctx = sdr._ctrl = sdr._rxadc = sdr._txdac = None
        context.__del__()
        context._context = None


def explain(error: OSError) -> str:
    """Turn libiio's error into a sentence with a remedy."""
    if isinstance(error, RadioError):
        return str(error)
    remedy = {
        errno.EBUSY: "Another program is using the Pluto. Stop that program.",
        errno.EINVAL: "The Pluto refused a setting. Restart it, or update its firmware.",
        errno.EACCES: "Install the Pluto's udev rules, or check your permissions.",
    }.get(error.errno or 0, "Check the cable and the URI; `iio_info -u URI` should list it.")
    return f"{error.strerror or error}. {remedy}"
