"""One connection to a configured Pluto, from opening its buffer to releasing it.

This module prevents stale samples. The driver normally queues 4 blocks and drops new data while
they wait, so the 3 reads after a retune contain the old channel. With a queue of 1, the read itself
hands the block back to the driver, and the block is filled only then. Only the very first block,
filled when the buffer opens, is old.
"""

import errno
from contextlib import suppress
from functools import partial

import numpy as np
from numpy.typing import NDArray

from sensing.errors import RadioError
from sensing.interrupts import uninterrupted
from sensing.radios.pluto.connection import (
    SET_UP_TIMEOUT_S,
    connect,
    destroy_buffer,
    disconnect,
    lock_step_time,
    set_timeout,
)
from sensing.radios.pluto.settings import STOCK_KERNEL_BLOCKS, PlutoSettings
from sensing.radios.pluto.setup import configure
from sensing.radios.pluto.sharing import (
    is_receiving,
    once_closed,
    refuse_if_receiving,
    refuse_if_transmitting,
    set_kernel_blocks,
)
from sensing.radios.pluto.state import FoundState, tell_not_restored, wake
from sensing.radios.pluto.transmitter import Transmitter, silence
from sensing.radios.pluto.tuner import Tuner
from sensing.radios.pluto.tx_calibration import (
    calibration_mode,
    hold_calibration,
    release_calibration,
)

KERNEL_BLOCKS = 1


class Link:
    """A Pluto that is configured and has its receive buffer open.

    After any OSError, the connection must not be used again. When reconnecting, pass as `found` the
    radio's original settings, which the first connection read, so that they can still be restored.
    """

    def __init__(self, settings: PlutoSettings, found: FoundState | None = None) -> None:
        self.settings = settings
        self.sdr = connect(settings.uri)
        self.time = lock_step_time(self.sdr)
        self.transmitter: Transmitter | None = None
        self.found: FoundState | None = None
        """The radio's original settings.

        None until the check that no other program is using the radio has passed.
        """
        self.is_restored = False
        """Whether `close` restored the radio's original settings."""
        self.was_joined = False
        """Whether `close` found that another program had begun to receive on this Pluto."""
        try:
            refuse_if_receiving(self.sdr)
            if not settings.loopback:
                refuse_if_transmitting(self.sdr)
            self.found = found or FoundState.read(self.sdr)
            self.holds_calibration = hold_calibration(self.sdr)
            self.undone = wake(self.sdr)
            configure(self.sdr, settings)
            if settings.transmit:
                self.transmitter = Transmitter(self.sdr, settings.transmit)
                self.transmitter.set_up(self.found.calibration_mode)
            lo_hz = [settings.lo_hz(frequency_hz) for frequency_hz in settings.frequencies_hz]
            self.tuner = Tuner(self.sdr, lo_hz if settings.fastlock else [])
            set_timeout(self.sdr, settings.timeout_s + 2 * settings.capture_s)
            if self.transmitter:
                self.transmitter.open()
            self.open_buffer(KERNEL_BLOCKS, settings.prefix_samples + settings.samples)
        except BaseException as error:
            with uninterrupted():
                if not self.close(healthy=not _is_link_failure(error)):
                    silence(settings.uri)
                if self.found and not (found or self.is_restored):
                    tell_not_restored(settings.uri)
            raise

    def resize(self, settings: PlutoSettings) -> None:
        """Apply new settings that differ only in the length of a capture."""
        self.settings = settings
        set_timeout(self.sdr, settings.timeout_s + 2 * settings.capture_s)
        self.open_buffer(KERNEL_BLOCKS, settings.prefix_samples + settings.samples)

    def open_buffer(self, kernel_blocks: int, samples: int) -> None:
        destroy_buffer(self.sdr, "_rxbuf")
        set_kernel_blocks(self.sdr._rxadc, kernel_blocks)
        self.sdr.rx_enabled_channels = [0]
        self.sdr.rx_buffer_size = samples
        once_closed(self.sdr._rx_init_channels)
        self.read()

    def read(self) -> NDArray[np.int16]:
        """Read the next block, with I and Q interleaved.

        This takes one round trip, and avoids the copying that `rx()` does.
        """
        buffer = self.sdr._rxbuf
        buffer.refill()
        return np.frombuffer(buffer.read(), dtype="<i2")

    def close(self, healthy: bool = True) -> bool:
        """Close the connection. If it still works, first restore the radio's original settings.

        They are not restored if another program has begun to receive. Returns False if this
        connection's transmitter could not be turned off.
        """
        silent = self.transmitter is None or self.transmitter.close(healthy)
        destroy_buffer(self.sdr, "_rxbuf", healthy)
        if healthy and self.found:
            with suppress(OSError):
                set_timeout(self.sdr, SET_UP_TIMEOUT_S)
                self.was_joined = is_receiving(self.sdr)
                if not self.was_joined:
                    self._restore(self.found)
        disconnect(self.sdr)
        return silent

    def _restore(self, found: FoundState) -> None:
        """Restore the original settings.

        A transmitter that this link used stays off. A transmitter that another program is using is
        not touched.
        """
        sdr, settings = self.sdr, self.settings
        set_kernel_blocks(sdr._rxadc, STOCK_KERNEL_BLOCKS)
        if hasattr(self, "tuner"):
            self.tuner.leave_fastlock()
        # A program that transmits on the same radio may have turned automatic calibration back on.
        mode = calibration_mode(sdr)
        mode_to_leave = mode if settings.loopback and mode == "auto" else found.calibration_mode
        hold_calibration(sdr)
        steps = [partial(found.restore_receiver, sdr)]
        if not settings.loopback:
            steps.append(partial(found.restore_sample_rate, sdr))
        if not (settings.loopback or settings.transmit):
            steps.append(partial(found.restore_transmitter, sdr))
        steps.append(partial(release_calibration, sdr, mode_to_leave))
        refusals = 0
        for step in steps:
            try:
                step()
            except OSError as error:
                if _is_link_failure(error):
                    raise
                refusals += 1
        self.is_restored = not refusals


def _is_link_failure(error: BaseException) -> bool:
    """Check whether an error means a failed connection, and not a refused command."""
    if not isinstance(error, OSError) or isinstance(error, RadioError):
        return False
    return error.errno not in (errno.EINVAL, errno.EBUSY)
