"""The whole band as one continuous stream, for a spectrum display or another external tool."""

import math
import threading
from collections.abc import Callable
from itertools import pairwise

import zmq

from emulator.air import Air
from emulator.config import AirConfig
from emulator.medium import Medium
from emulator.sockets import bound_socket
from emulator.timebase import RealTime

_FRAME_SAMPLES = 2**14
_BEHIND_S = 1.0


class BandStream:
    """Publishes raw complex64 samples, in the format of gr-zeromq's SUB Source without tags.

    The stream runs in real time. With a real-time `Medium`, it also contains the radios'
    transmissions. If the band is too wide to generate in real time, the stream stays continuous but
    falls behind, and `on_behind` is called once.
    """

    def __init__(
        self,
        air: AirConfig | Medium,
        address: str = "tcp://127.0.0.1:0",
        on_behind: Callable[[], object] = lambda: None,
    ) -> None:
        self._medium = air if isinstance(air, Medium) else Medium(air)
        config = self._medium.config
        centres_hz = sorted(config.frequencies_hz)
        pitch_hz = min((b - a for a, b in pairwise(centres_hz)), default=config.bandwidth_hz)
        self.centre_hz = (centres_hz[0] + centres_hz[-1]) / 2
        self.sample_rate_hz = centres_hz[-1] - centres_hz[0] + max(pitch_hz, config.bandwidth_hz)
        self._air = Air(config)
        real_time = config.clock == "real-time"
        self._time = self._medium.time if real_time else RealTime.on_system_grid(config.slot_s)
        self._on_behind = on_behind
        # A slow subscriber loses frames, and does not delay the others.
        self._socket, self.address = bound_socket(zmq.PUB, address, {zmq.SNDHWM: 64})

    def serve(self, stop: threading.Event) -> None:
        """Publish samples until `stop` is set. Then close the socket."""
        rate_hz, behind = self.sample_rate_hz, False
        count = min(_FRAME_SAMPLES, math.ceil(rate_hz / 50))
        with self._socket as socket:
            sent = round(self._time.now_s() * rate_hz)
            while not stop.is_set():
                start_s = sent / rate_hz
                samples = self._air.listen(start_s, self.centre_hz, rate_hz, count, sent)
                sent += count
                ahead_s = sent / rate_hz - self._time.now_s()
                if ahead_s < -_BEHIND_S and not behind:
                    behind = True
                    self._on_behind()
                stop.wait(ahead_s)
                self._medium.add_to(samples, start_s, self.centre_hz, rate_hz)
                socket.send(samples.data)
