"""The state that all of a virtual Pluto's clients share."""

import errno
import threading
from dataclasses import dataclass

import numpy as np

from emulator.medium import Medium
from emulator.pluto.block_queue import BlockQueue
from emulator.pluto.board_time import BoardTime
from emulator.pluto.dac import Dac
from emulator.pluto.devices import ADC, DAC, pluto_devices
from emulator.pluto.front_end import FrontEnd
from emulator.pluto.hardware import PlutoHardware
from emulator.pluto.transceiver import Refusal, Settings, Transceiver, within
from emulator.pluto.tree import Attribute, Device, describe

MAX_BUFFER_SAMPLES = 2**22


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

    def __init__(self, medium: Medium, hardware: PlutoHardware) -> None:
        self.time = BoardTime(medium.time)
        self._lock = threading.RLock()
        self.chip = Transceiver(hardware, medium.time, self._on_change)
        self.dac = Dac(medium, self.time, hardware.crystal, self.chip.settings)
        self.buffers: dict[str, Buffer] = {}
        self.kernel_blocks = {ADC: 4, DAC: 4}
        self._devices = pluto_devices(self.chip, self.dac, self.time)
        self._front_end = FrontEnd(
            medium, hardware.crystal, None if hardware.loopback else self.dac
        )
        self._queue: BlockQueue | None = None
        model = "Analog Devices PlutoSDR (virtual, by sdr-app)"
        self.description = describe(self._devices, {"hw_model": model, "fw_version": "virtual"})

    def device(self, name: str) -> Device:
        for device in self._devices:
            if name in (device.id, device.name):
                return device
        raise Refusal(errno.ENODEV)

    def write(self, attribute: Attribute, text: str) -> None:
        """Write an attribute, and take the time that the chip would.

        No wait is made under the lock: in lock-step, it may be a wait for another client.
        """
        if attribute.waits:
            attribute.write(text)
            return
        with self._lock:
            attribute.write(text)
            busy_s, self.chip.busy_s = self.chip.busy_s, 0.0
        self.time.delay(busy_s)

    def set_kernel_blocks(self, device: Device, blocks: int) -> None:
        with self._lock:
            if device.name in self.buffers:
                raise Refusal(errno.EBUSY)
            self.kernel_blocks[device.name] = int(within(blocks, 1, 64))

    def open(self, device: Device, buffer: Buffer) -> None:
        within(buffer.samples, 1, MAX_BUFFER_SAMPLES)
        within(buffer.mask, 1, 2**self.chip.hardware.scan_channels - 1)
        with self._lock:
            if device.name not in (ADC, DAC):
                raise Refusal
            if device.name in self.buffers:
                raise Refusal(errno.EBUSY)
            self.buffers[device.name] = buffer
            if device.name == ADC:
                self.time.set_receiving(True)
                blocks, now_s = self.kernel_blocks[ADC], self.time.now_s()
                self._queue = BlockQueue(blocks, buffer.samples, now_s, self._rate_hz)

    def owned(self, device: Device, owner: object) -> Buffer:
        buffer = self.buffers.get(device.name)
        if buffer is None or buffer.owner is not owner:
            raise Refusal(errno.EBADF)
        return buffer

    def release(self, owner: object, device: Device | None = None) -> None:
        with self._lock:
            for name, buffer in list(self.buffers.items()):
                if buffer.owner is owner and (device is None or device.name == name):
                    del self.buffers[name]
                    if name == DAC:
                        self.dac.close()
                    else:
                        self._queue = None
                        self.time.set_receiving(False)

    def transmit(self, buffer: Buffer, codes: bytes) -> None:
        self.dac.push(codes, buffer.mask.bit_count(), buffer.cyclic, self.kernel_blocks[DAC])

    def receive(self, buffer: Buffer) -> bytes:
        """Wait for the next block to fill, and return the channels in the buffer's mask."""
        with self._lock:
            if self._queue is None:
                raise Refusal(errno.EBADF)
            block = self._queue.take(self.time.now_s(), self._rate_hz)
            spans = list(block.spans(self.chip.settings))
        # Rendering overlaps the wait for the block to fill, and holds up no other client.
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
        return self.chip.settings.sample_rate_hz * self.chip.hardware.crystal

    def _on_change(self, old: Settings, new: Settings) -> None:
        if self._queue:
            self._queue.seal(self.time.now_s(), old)
        self.dac.follow(new)
