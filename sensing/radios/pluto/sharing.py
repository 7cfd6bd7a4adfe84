"""Find out whether another program is using a Pluto, without disturbing that program.

iiod lets a second client join the first client's buffer, with no error. The driver then keeps the
first client's queue of blocks, so every capture comes from the channel of three hops ago. The only
thing that iiod refuses on a device in use is a cyclic buffer, so the test is to try to open one.
"""

import errno
import time
from collections.abc import Callable
from importlib import import_module
from typing import Any, TypeVar

from sensing.errors import RadioError
from sensing.radios.pluto.connection import free_buffer
from sensing.radios.pluto.setup import attenuated

_T = TypeVar("_T")

_ATTEMPTS, _PAUSE_S = 4, 0.1
_SOURCE_REGISTER, _FROM_BUFFER = 0x8000_0418, 2


def refuse_if_receiving(sdr: Any) -> None:
    """Raise `RadioError` if another program has a receive buffer open."""
    if is_receiving(sdr):
        raise RadioError(
            "Another program is receiving on it, and the two programs would corrupt each other's "
            "samples. Stop the other program. A Python notebook keeps the radio from its first "
            "rx() until rx_destroy_buffer()."
        )


def refuse_if_transmitting(sdr: Any) -> None:
    """Raise `RadioError` if another program has a transmit buffer open."""
    if _is_transmitting(sdr):
        raise RadioError(
            "Another program is transmitting on it. Stop that program. If the program is "
            "`sdr-app emulate` and you want to sense its signal, add `pluto.loopback` instead."
        )


def is_receiving(sdr: Any) -> bool:
    """Check whether any program, this one included, has a receive buffer open."""
    return _is_open(sdr._rxadc, output=False)


def set_kernel_blocks(device: Any, blocks: int) -> None:
    """Set how many blocks the kernel will queue for the next buffer opened on this device."""
    once_closed(lambda: device.set_kernel_buffers_count(blocks))


def once_closed(command: Callable[[], _T]) -> _T:
    """Run a command, and try it again while the device reports that it is busy (EBUSY).

    Up to firmware 0.33, iiod confirms a close before the buffer is freed.
    """
    for _ in range(_ATTEMPTS - 1):
        try:
            return command()
        except OSError as error:
            if error.errno != errno.EBUSY:
                raise
        time.sleep(_PAUSE_S)
    return command()


def _is_transmitting(sdr: Any) -> bool:
    """Check whether any program has a transmit buffer open.

    The test is to try to open a buffer. If the DAC is free, that buffer might transmit junk, so the
    transmitter is attenuated during the test. But attenuating would cut a gap into another
    program's signal. So the transmitter is not attenuated if the DAC reports that a buffer feeds
    it. In that case the test's buffer is refused before it reaches the hardware.
    """
    if sdr._txdac.reg_read(_SOURCE_REGISTER) & 0xF == _FROM_BUFFER:
        return _is_open(sdr._txdac, output=True)
    with attenuated(sdr):
        return _is_open(sdr._txdac, output=True)


def _is_open(device: Any, output: bool) -> bool:
    for name in ("voltage0", "voltage1"):
        device.find_channel(name, output).enabled = True
    try:
        free_buffer(once_closed(lambda: import_module("iio").Buffer(device, 4, True)))
    except OSError as error:
        if error.errno != errno.EBUSY:
            raise
        return True
    return False
