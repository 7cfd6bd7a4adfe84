"""The state that all of a virtual Pluto's clients share."""

import errno
import threading
from dataclasses import dataclass

import numpy as np

from emulator.config import AirConfig
from emulator.pluto.block_queue import BlockQueue
from emulator.pluto.devices import ADC, DAC, pluto_devices
from emulator.pluto.front_end import FrontEnd
from emulator.pluto.hardware import PlutoHardware
from emulator.pluto.transceiver import Refusal, Transceiver, within
from emulator.pluto.tree import Device, describe
from emulator.timebase import Timebase

MAX_BUFFER_SAMPLES = 2**22


@dataclass(frozen=True)
class Buffer:
    owner: object
    mask: int
    samples: int

    @property
    def size(self) -> int:
        return 2 * self.mask.bit_count() * self.samples


class Board:
    def __init__(self, config: AirConfig, hardware: PlutoHardware, time: Timebase) -> None:
        self.time = time
        self.lock = threading.RLock()
        self.chip = Transceiver(hardware, time, before_change=self._seal)
        self.buffers: dict[str, Buffer] = {}
        self.kernel_blocks = {ADC: 4, DAC: 4}
        self._devices = pluto_devices(self.chip)
        self._front_end = FrontEnd(config)
        self._queue: BlockQueue | None = None
        model = "Analog Devices PlutoSDR (virtual, by sdr-app)"
        self.description = describe(self._devices, {"hw_model": model, "fw_version": "virtual"})

    def device(self, name: str) -> Device:
        for device in self._devices:
            if name in (device.id, device.name):
                return device
        raise Refusal(errno.ENODEV)

    def set_kernel_blocks(self, device: Device, blocks: int) -> None:
        with self.lock:
            if device.name in self.buffers:
                raise Refusal(errno.EBUSY)
            self.kernel_blocks[device.name] = int(within(blocks, 1, 64))

    def open(self, device: Device, buffer: Buffer) -> None:
        within(buffer.samples, 1, MAX_BUFFER_SAMPLES)
        within(buffer.mask, 1, 2**self.chip.hardware.scan_channels - 1)
        with self.lock:
            if device.name not in (ADC, DAC):
                raise Refusal
            if device.name in self.buffers:
                raise Refusal(errno.EBUSY)
            self.buffers[device.name] = buffer
            if device.name == ADC:
                blocks, rate_hz = self.kernel_blocks[ADC], self.chip.settings.sample_rate_hz
                self._queue = BlockQueue(blocks, buffer.samples, self.time.now_s(), rate_hz)

    def owned(self, device: Device, owner: object) -> Buffer:
        buffer = self.buffers.get(device.name)
        if buffer is None or buffer.owner is not owner:
            raise Refusal(errno.EBADF)
        return buffer

    def release(self, owner: object, device: Device | None = None) -> None:
        with self.lock:
            for name, buffer in list(self.buffers.items()):
                if buffer.owner is owner and (device is None or device.name == name):
                    del self.buffers[name]
            if ADC not in self.buffers:
                self._queue = None

    def receive(self, buffer: Buffer) -> bytes:
        """The next block, once it has filled, with the channels in the buffer's mask."""
        with self.lock:
            if self._queue is None:
                raise Refusal(errno.EBADF)
            block = self._queue.take(self.time.now_s(), self.chip.settings.sample_rate_hz)
            spans = list(block.spans(self.chip.settings))
        # Rendering overlaps the wait for the block to fill, and holds up no other client.
        receivers = [
            np.concatenate([self._front_end.codes(*span) for span in spans])
            for _ in range(1 + (buffer.mask > 3))
        ]
        if buffer.mask == 3:
            codes = receivers[0]
        else:
            codes = np.hstack(receivers)[:, [bit for bit in range(4) if buffer.mask >> bit & 1]]
        self.time.wait_until(block.end_s)
        return codes.tobytes()

    def _seal(self) -> None:
        if self._queue:
            self._queue.seal(self.time.now_s(), self.chip.settings)
