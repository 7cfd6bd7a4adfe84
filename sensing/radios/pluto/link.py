"""One connection to a configured Pluto, from opening its buffer to releasing it.

The defence against stale samples is here. The driver normally queues 4 blocks and drops new data
while they wait, so 3 reads after a retune hold the old channel. With a queue of 1, the block is
handed back by the read itself and fills only then. Only the very first, filled at open, is old.
"""

import errno
from contextlib import suppress
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sensing.errors import RadioError
from sensing.radios.pluto.driver import load_pyadi
from sensing.radios.pluto.settings import PlutoSettings
from sensing.radios.pluto.setup import configure
from sensing.radios.pluto.tuner import Tuner

KERNEL_BLOCKS = 1
STOCK_KERNEL_BLOCKS = 4


class Link:
    """Any OSError from it means that the connection is no longer to be trusted."""

    def __init__(self, settings: PlutoSettings) -> None:
        self.settings = settings
        self.sdr = _connect(settings.uri)
        try:
            self.sdr.ctx.set_timeout(round(1000 * (settings.timeout_s + 2 * settings.capture_s)))
            # First, so that a radio which another program is reading is refused untouched.
            self.sdr._rxadc.set_kernel_buffers_count(KERNEL_BLOCKS)
            configure(self.sdr, settings)
            lo_hz = [settings.lo_hz(frequency_hz) for frequency_hz in settings.frequencies_hz]
            self.tuner = Tuner(self.sdr, lo_hz if settings.fastlock else [])
            self.open_buffer(KERNEL_BLOCKS, settings.prefix_samples + settings.samples)
        except BaseException as error:
            self.close(healthy=not isinstance(error, OSError))
            raise

    def open_buffer(self, kernel_blocks: int, samples: int) -> None:
        self._destroy_buffer()
        self.sdr._rxadc.set_kernel_buffers_count(kernel_blocks)
        self.sdr.rx_enabled_channels = [0]
        self.sdr.rx_buffer_size = samples
        self.sdr._rx_init_channels()
        self.read()

    def read(self) -> NDArray[np.int16]:
        """The next block, I and Q interleaved. One round trip, and none of `rx()`'s copying."""
        buffer = self.sdr._rxbuf
        buffer.refill()
        return np.frombuffer(buffer.read(), dtype="<i2")

    def close(self, healthy: bool = True) -> None:
        """On a healthy link, also leave the radio fit for a program that streams."""
        if self.sdr._rxbuf and not healthy:
            self.sdr._rxbuf.cancel()  # Or destroying it would wait for an answer.
        self._destroy_buffer()
        if healthy:
            with suppress(OSError):
                self.sdr._rxadc.set_kernel_buffers_count(STOCK_KERNEL_BLOCKS)
                if hasattr(self, "tuner"):
                    self.tuner.leave_fastlock()
        self.sdr.close()

    def _destroy_buffer(self) -> None:
        """Now, not when the last reference goes.

        A traceback can hold one, and if the collector then frees the context first, libiio crashes.
        """
        if buffer := self.sdr._rxbuf:
            self.sdr.rx_destroy_buffer()
            buffer.__del__()
            buffer._buffer = None


def _connect(uri: str) -> Any:
    adi = load_pyadi()
    try:
        return adi.Pluto(uri)
    except Exception as error:  # pyadi-iio raises a bare Exception, with the cause as its context.
        cause = error.__context__
        if isinstance(cause, KeyboardInterrupt):
            raise cause from None
        if isinstance(cause, OSError):
            raise OSError(cause.errno, cause.strerror) from None
        raise RadioError(f"{uri} is not a Pluto ({error}). Check the URI.") from None


def explain(error: OSError) -> str:
    if isinstance(error, RadioError):
        return str(error)
    remedy = {
        errno.EBUSY: "Another program is receiving from it; stop that one.",
        errno.EACCES: "Install the Pluto's udev rules, or check your permissions.",
    }.get(error.errno or 0, "Check the cable and the URI; `iio_info -u URI` should list it.")
    return f"{error.strerror or error}. {remedy}"
