"""One connection to a configured Pluto, from opening its buffer to releasing it.

The defence against stale samples is here. The driver normally queues 4 blocks and drops new data
while they wait, so 3 reads after a retune hold the old channel. With a queue of 1, the block is
handed back by the read itself and fills only then. Only the very first, filled at open, is old.
"""

from contextlib import suppress

import numpy as np
from numpy.typing import NDArray

from sensing.errors import RadioError
from sensing.radios.pluto.connection import (
    connect,
    destroy_buffer,
    disconnect,
    lock_step_time,
    uninterrupted,
)
from sensing.radios.pluto.settings import PlutoSettings
from sensing.radios.pluto.setup import configure
from sensing.radios.pluto.transmitter import Transmitter, refuse_if_transmitting, silence
from sensing.radios.pluto.tuner import Tuner

KERNEL_BLOCKS = 1
STOCK_KERNEL_BLOCKS = 4


class Link:
    """A Pluto that is configured and has its receive buffer open.

    Any OSError from it means that the connection is no longer to be trusted.
    """

    def __init__(self, settings: PlutoSettings) -> None:
        self.settings = settings
        self.sdr = connect(settings.uri, settings.timeout_s + 2 * settings.capture_s)
        self.time = lock_step_time(self.sdr)
        self.transmitter: Transmitter | None = None
        try:
            # First, so that a radio which another program is reading is refused untouched.
            self.sdr._rxadc.set_kernel_buffers_count(KERNEL_BLOCKS)
            if not settings.loopback:
                refuse_if_transmitting(self.sdr)
            configure(self.sdr, settings)
            if settings.transmit:
                self.transmitter = Transmitter(self.sdr, settings.transmit)
                self.transmitter.open()
            lo_hz = [settings.lo_hz(frequency_hz) for frequency_hz in settings.frequencies_hz]
            self.tuner = Tuner(self.sdr, lo_hz if settings.fastlock else [])
            self.open_buffer(KERNEL_BLOCKS, settings.prefix_samples + settings.samples)
        except BaseException as error:
            with uninterrupted():
                if not self.close(isinstance(error, RadioError) or not isinstance(error, OSError)):
                    silence(settings.uri)
            raise

    def open_buffer(self, kernel_blocks: int, samples: int) -> None:
        destroy_buffer(self.sdr, "_rxbuf")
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

    def close(self, healthy: bool = True) -> bool:
        """On a healthy link, also leave the radio fit for a program that streams.

        Returns False if a transmitter of ours could not be silenced.
        """
        silent = self.transmitter is None or self.transmitter.close(healthy)
        destroy_buffer(self.sdr, "_rxbuf", healthy)
        if healthy:
            with suppress(OSError):
                self.sdr._rxadc.set_kernel_buffers_count(STOCK_KERNEL_BLOCKS)
                if hasattr(self, "tuner"):
                    self.tuner.leave_fastlock()
        disconnect(self.sdr)
        return silent
