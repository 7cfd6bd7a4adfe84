"""The state that all clients of a virtual Pluto share.

The real iiod does not reserve a device for one client, so the virtual one does not either:

- A second non-cyclic OPEN shares the first client's buffer. The buffer is created again whenever a
  client opens or closes it.
- A second client's OPEN fails with EBUSY only if the existing buffer or the new one is cyclic.
- Setting the number of kernel blocks on a device that is in use reports success, but has no effect.

In each case the board first waits briefly, in case the other client is about to close.
"""

import errno
import threading
import time
from dataclasses import dataclass

import numpy as np

from emulator.air import Air
from emulator.medium import Medium
from emulator.pluto.block_queue import BlockQueue
from emulator.pluto.board_time import BoardTime
from emulator.pluto.converters import ADC, DAC, adc_device, dac_device
from emulator.pluto.dac import Dac
from emulator.pluto.front_end import FrontEnd
from emulator.pluto.hardware import PlutoHardware
from emulator.pluto.phy import phy_device
from emulator.pluto.transceiver import Refusal, Settings, Transceiver, within
from emulator.pluto.tree import Attribute, Device, describe

MAX_BUFFER_SAMPLES = 2**24
_CLOSING_S = 0.2


@dataclass(frozen=True)
class Buffer:
    owner: object
    mask: int
    samples: int
    cyclic: bool = False

    @property
    def size(self) -> int:
        return 2 * self.mask.bit_count() * self.samples


class Board:
    """One virtual Pluto: its chip, its buffers and its IIO devices."""

    def __init__(self, medium: Medium, air: Air, hardware: PlutoHardware) -> None:
        self.time = BoardTime(medium.time)
        self._lock = threading.Condition()
        self.chip = Transceiver(hardware, medium.time, self._on_change)
        self.dac = Dac(medium, self.time, hardware.crystal, self.chip.settings)
        self.buffers: dict[str, list[Buffer]] = {ADC: [], DAC: []}
        self.kernel_blocks = {ADC: 4, DAC: 4}
        self._freed_at_s = {ADC: 0.0, DAC: 0.0}
        self._front_end = FrontEnd(medium, air, hardware, self.dac)
        phy = phy_device(self.chip, self.time, self._rssi_db)
        self._devices = [phy, dac_device(self.chip, self.dac), adc_device(self.chip)]
        self._queue: BlockQueue | None = None
        model = "Analog Devices PlutoSDR (virtual, by sdr-app)"
        self.description = describe(self._devices, {"hw_model": model, "fw_version": "virtual"})

    def device(self, name: str) -> Device:
        for device in self._devices:
            if name in (device.id, device.name):
                return device
        raise Refusal(errno.ENODEV)

    def write(self, attribute: Attribute, text: str) -> None:
        """Write an IIO attribute, and wait for as long as the write takes on the real chip.

        The wait happens outside the lock, because in lock-step it may depend on another client.
        """
        if attribute.waits:
            attribute.write(text)
            return
        with self._lock:
            attribute.write(text)
            busy_s, self.chip.busy_s = self.chip.busy_s, 0.0
        self.time.delay(busy_s)

    def cross_usb(self, round_trips: int = 0, size: int = 0) -> None:
        """Wait for the time that USB needs for `round_trips` commands and `size` bytes of data.

        There is no wait unless USB delays are emulated.
        """
        if usb := self.chip.hardware.usb:
            self.time.delay(round_trips * usb.round_trip_s + size / usb.bytes_per_s)

    def set_kernel_blocks(self, device: Device, blocks: int) -> None:
        within(blocks, 1, 64)
        with self._lock:
            if not self._users(device):
                self.kernel_blocks[device.name] = blocks

    def open(self, device: Device, buffer: Buffer) -> None:
        within(buffer.samples, 1, MAX_BUFFER_SAMPLES)
        within(buffer.mask, 1, 2**self.chip.hardware.scan_channels - 1)
        with self._lock:
            if any(each.owner is buffer.owner for each in self.buffers.get(device.name, ())):
                raise Refusal(errno.EBUSY)
            if any(other.cyclic or buffer.cyclic for other in self._users(device)):
                raise Refusal(errno.EBUSY)
            self._share(device.name, [*self.buffers[device.name], buffer])

    def owned(self, device: Device, owner: object) -> Buffer:
        for buffer in self.buffers.get(device.name, ()):
            if buffer.owner is owner:
                return buffer
        raise Refusal(errno.EBADF)

    def release(self, owner: object, device: Device | None = None) -> None:
        with self._lock:
            for name, buffers in self.buffers.items():
                others = [buffer for buffer in buffers if buffer.owner is not owner]
                if len(others) < len(buffers) and (device is None or device.name == name):
                    self._share(name, others)
                    self._freed_at_s[name] = time.perf_counter() + self.chip.hardware.freeing_s
            self._lock.notify_all()

    def _users(self, device: Device) -> list[Buffer]:
        """Return the buffers that clients have open on an IIO device.

        If a buffer is open, first wait briefly, in case its client is about to close it.
        """
        if device.name not in self.buffers:
            raise Refusal
        self._lock.wait_for(lambda: not self.buffers[device.name], _CLOSING_S)
        if time.perf_counter() < self._freed_at_s[device.name]:
            raise Refusal(errno.EBUSY)
        return self.buffers[device.name]

    def _share(self, name: str, buffers: list[Buffer]) -> None:
        """Recreate the one kernel buffer that all of a device's clients share.

        `buffers` are the buffers that the clients have opened. The shared receive buffer gets the
        size of the largest.
        """
        self.buffers[name] = buffers
        if name == DAC:
            self.dac.close()
            self.dac.is_open = bool(buffers)
            return
        self._queue = None
        self.time.set_receiving(bool(buffers))
        if buffers:
            samples, now_s = max(buffer.samples for buffer in buffers), self.time.now_s()
            self._queue = BlockQueue(self.kernel_blocks[ADC], samples, now_s, self._rate_hz)

    def transmit(self, buffer: Buffer, codes: bytes) -> None:
        self.dac.push(codes, buffer.mask.bit_count(), buffer.cyclic, self.kernel_blocks[DAC])

    def receive(self, buffer: Buffer) -> bytes:
        """Wait for the next block of received samples, and return its bytes.

        Only the I and Q channels that the client enabled in the buffer's mask are included.
        """
        with self._lock:
            if self._queue is None:
                raise Refusal(errno.EBADF)
            if self.chip.settings.ensm_mode != "fdd":  # No samples arrive, so the read times out.
                raise Refusal(errno.ETIMEDOUT)
            block = self._queue.take(self.time.now_s(), self._rate_hz)
            spans = list(block.spans(self.chip.settings))
        # Generate the samples while the block fills, and outside the lock so that other clients can
        # continue.
        backgrounds = [
            [(self._front_end.background(*span), *span[:2]) for span in spans]
            for _ in range(1 + (buffer.mask > 3))
        ]
        self.time.wait_until(block.end_s)
        receivers = [
            np.concatenate([self._front_end.codes(*span) for span in each]) for each in backgrounds
        ]
        if buffer.mask == 3:
            codes = receivers[0]
        else:
            codes = np.hstack(receivers)[:, [bit for bit in range(4) if buffer.mask >> bit & 1]]
        return codes.tobytes()

    @property
    def _rate_hz(self) -> float:
        return self.chip.settings.rx_rate_hz * self.chip.hardware.crystal

    def _rssi_db(self) -> float:
        return self._front_end.rssi_db(self.chip.settings, self.time.now_s())

    def _on_change(self, old: Settings, new: Settings) -> None:
        if self._queue:
            self._queue.seal(self.time.now_s(), old)
        self.dac.follow(new)
