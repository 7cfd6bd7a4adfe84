"""Write slots.csv."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

from sensing import Decision

COLUMNS = (
    "slot,time_s,channel,frequency_hz,power_dbfs,threshold_dbfs,sensed_idle,true_idle,reward,"
    "delivered,retune_us,sense_us,left_us,status"
)
SHARED_COLUMNS = COLUMNS.replace(",status", ",user,other_senders,jammed,status")
"""For a run of several users, or against a jammer."""
STATUSES = ("ok", "late", "blank", "clipped", "radio_error", "recalibrating")
_FLAG = {False: "0", True: "1", None: ""}


def is_rewarded(status: str, idle: bool, true_idle: bool | None, delivered: bool | None) -> bool:
    """Apply the reward rule to a row of the log.

    A slot that sent a packet earns if that was delivered. Any other earns if it was sensed idle and
    is not known to have been busy.
    """
    if delivered is not None:
        return delivered
    return status == "ok" and idle and true_idle is not False


class Timing(NamedTuple):
    """How a real-time slot was spent."""

    retune_s: float
    sense_s: float
    left_s: float
    """Between the end of sensing and the slot's closing guard: the time there is for data."""


class UserSlot(NamedTuple):
    """How one user fared in a slot that it shared."""

    channel: int
    decision: Decision
    true_idle: bool | None
    """Neither a primary user nor the jammer was on the channel when it was sensed."""
    delivered: bool | None
    """None unless a packet was sent."""
    other_senders: int = 0
    """How many other users sent on the channel."""
    jammed: bool = False
    """The primary user left the channel idle, and the jammer took it."""


class SlotLog:
    """Writes the log. Each row goes to the kernel as its slot ends, so a kill loses none."""

    _columns = COLUMNS

    def __init__(self, path: Path, frequencies_hz: Sequence[float], slot_s: float) -> None:
        self._path = path
        self._slot_s = slot_s
        self._places = [f"{channel},{hz:.15g}" for channel, hz in enumerate(frequencies_hz)]
        self._file = path.open("xb", buffering=0)
        self._write(f"{self._columns}\n")

    def append(
        self,
        slot: int,
        channel: int,
        decision: Decision,
        true_idle: bool | None,
        timing: Timing | None,
        delivered: bool | None = None,
    ) -> bool:
        """Write one row, and return its reward. `delivered` is None unless a packet was sent."""
        times = ",".join(f"{1e6 * each_s:.0f}" for each_s in timing) if timing else ",,"
        cells, reward = self._cells(slot, channel, decision, true_idle, delivered)
        self._write(f"{cells},{times},{decision.status}\n")
        return reward

    def close(self) -> None:
        """Close the file."""
        self._file.close()

    def _cells(
        self,
        slot: int,
        channel: int,
        decision: Decision,
        true_idle: bool | None,
        delivered: bool | None,
    ) -> tuple[str, bool]:
        """Write a row as far as its `delivered` column. Also returns its reward."""
        status, idle, power_dbfs, threshold_dbfs = decision
        levels = "," if power_dbfs is None else f"{power_dbfs:.4f},{threshold_dbfs:.4f}"
        reward = is_rewarded(status, idle, true_idle, delivered)
        cells = (
            f"{slot},{slot * self._slot_s:.6f},{self._places[channel]},{levels},"
            f"{_FLAG[idle]},{_FLAG[true_idle]},{_FLAG[reward]},{_FLAG[delivered]}"
        )
        return cells, reward

    def _write(self, row: str) -> None:
        data = row.encode()
        try:
            while data:  # A disk that fills takes part of a row, and refuses the rest.
                data = data[self._file.write(data) :]
        except OSError as error:
            raise OSError(
                f"Cannot write {self._path}: {error.strerror}. The slots so far are kept; "
                f"make room and run `sdr-app report {self._path.parent}`."
            ) from None


class SharedSlotLog(SlotLog):
    """Writes a row for each user in each slot. A slot's rows go out together."""

    _columns = SHARED_COLUMNS

    def append_users(self, slot: int, outcomes: Mapping[int, UserSlot]) -> None:
        """Write the rows of the users that were there in a slot."""
        rows = []
        for user, (channel, decision, true_idle, delivered, others, jammed) in outcomes.items():
            cells, _ = self._cells(slot, channel, decision, true_idle, delivered)
            rows.append(f"{cells},,,,{user},{others},{_FLAG[jammed]},{decision.status}\n")
        self._write("".join(rows))
