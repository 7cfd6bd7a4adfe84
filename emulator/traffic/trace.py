"""Primary users that replay a recorded trace."""

import base64

import numpy as np
from numpy.typing import NDArray

from emulator.errors import ConfigError
from emulator.traffic.protocol import step_at


class TraceTraffic:
    """Replays a table of idle and busy states, in which each row lasts `row_s` seconds.

    After the last row, the replay starts again from the first.
    """

    def __init__(self, packed: str, rows: int, channels: int, row_s: float) -> None:
        self._bits = base64.b64decode(packed)
        self._rows = rows
        self._channels = channels
        self._row_s = row_s
        if not 0 < rows * channels <= 8 * len(self._bits):
            raise ConfigError(
                f"The recorded trace is empty, or has too little data for {rows} rows of "
                f"{channels} channels. Check that `trace_slots` is the number of rows in `trace`."
            )

    def state_at(self, channel: int, time_s: float) -> tuple[bool, float]:
        """Return whether a channel is idle at `time_s`, and when the trace's current row ends."""
        row = step_at(time_s, self._row_s)
        byte, bit = divmod(row % self._rows * self._channels + channel, 8)
        return bool(self._bits[byte] >> bit & 1), (row + 1) * self._row_s


def pack_trace(idle: NDArray[np.bool_]) -> str:
    """Encode a table of channel states as text, for `AirConfig.trace`.

    Args:
        idle: True where a channel (column) is idle in a slot (row).
    """
    return base64.b64encode(np.packbits(idle, bitorder="little").tobytes()).decode()
