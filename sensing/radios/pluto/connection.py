"""Reach a Pluto, let go of its buffers, and say why it failed."""

import errno
from typing import Any

from sensing.errors import RadioError
from sensing.radios.pluto.driver import load_pyadi

_LOCK_STEP_TIMEOUT_S = 60.0  # There a read also waits for every other program on the air.


def connect(uri: str, timeout_s: float) -> Any:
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
    sdr.ctx.set_timeout(
        round(1000 * (timeout_s + _LOCK_STEP_TIMEOUT_S * bool(lock_step_time(sdr))))
    )
    return sdr


def lock_step_time(sdr: Any) -> Any:
    """The attribute on which a virtual Pluto in lock-step keeps its host's time, or None."""
    return sdr._ctrl.debug_attrs.get("lock_step_time")


def destroy_buffer(sdr: Any, name: str, healthy: bool = True) -> None:
    """Now, not when the last reference goes.

    A traceback can hold one, and if the collector then frees the context first, libiio crashes.
    """
    if buffer := getattr(sdr, name):
        if not healthy:
            buffer.cancel()  # Or destroying it would wait for an answer.
        setattr(sdr, name, None)
        buffer.__del__()
        buffer._buffer = None


def explain(error: OSError) -> str:
    if isinstance(error, RadioError):
        return str(error)
    remedy = {
        errno.EBUSY: "Another program is using it; stop that one.",
        errno.EACCES: "Install the Pluto's udev rules, or check your permissions.",
    }.get(error.errno or 0, "Check the cable and the URI; `iio_info -u URI` should list it.")
    return f"{error.strerror or error}. {remedy}"
