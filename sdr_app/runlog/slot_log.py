"""Write slots.csv."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from sdr_app.runlog.header import Header
from sensing import Decision

_COLUMNS = (
    "slot,time_s,channel,frequency_hz,power_dbfs,threshold_dbfs,sensed_idle,true_idle,reward,"
    "delivered,retune_us,sense_us,left_us,"
)
STATUSES = ("ok", "late", "blank", "clipped", "radio_error", "recalibrating")
_FLAG = {False: "0", True: "1", None: ""}


def is_rewarded(status: str, idle: bool, was_free: bool | None, delivered: bool | None) -> bool:
    """Apply the reward rule to a row of the log.

    A slot that sent a packet earns if that was delivered. Any other earns if it was sensed idle and
    is not known to have been busy while sending.
    """
    if delivered is not None:
        return delivered
    return status == "ok" and idle and was_free is not False


class Timing(NamedTuple):
    """How a real-time slot was spent."""

    retune_s: float
    sense_s: float
    left_s: float
    """Between the end of sensing and the slot's closing guard: the time there is for data."""


@dataclass(slots=True)
class SlotRow:
    """What one user did on one channel in a slot. Each step of the slot fills in its part."""

    channel: int
    decision: Decision
    timing: Timing | None = None
    delivered: bool | None = None
    """None unless a packet was sent."""
    true_idle: bool | None = None
    """Neither a primary user nor a jammer was on the channel when it was sensed.

    None if that is not known, or if it was so for only a part of that time.
    """
    other_senders: int = 0
    """How many other users sent on the channel."""
    jammed: bool = False
    """The primary user left the channel idle, and the jammer took it."""
    overlap_s: float | None = None
    """How long the primary user was on while we sent, or would have. None if that is not known."""
    sensors: Sequence[Decision] = ()
    """With several sensors, each one's own decision. `decision` is then the fused one."""

    @property
    def stayed_idle(self) -> bool | None:
        """Whether the channel was idle throughout sending, if that is known."""
        return None if self.overlap_s is None else self.overlap_s == 0

    @property
    def rewarded(self) -> bool:
        """Whether it earned."""
        was_free = self.true_idle if self.overlap_s is None else self.stayed_idle
        return is_rewarded(self.decision.status, self.decision.idle, was_free, self.delivered)


class ColumnGroup(NamedTuple):
    """Columns that only some logs have. Any groups can be combined."""

    names: str
    cells: Callable[[int, SlotRow], str]
    """Takes the user and its row. Each name, and each cell, ends with a comma."""
    is_needed: Callable[[Header], bool]


def _sharing_cells(user: int, row: SlotRow) -> str:
    return f"{user},{row.other_senders},{_FLAG[row.jammed]},"


def _sending_cells(user: int, row: SlotRow) -> str:
    overlap_us = "" if row.overlap_s is None else f"{1e6 * row.overlap_s:.1f}"
    return f"{_FLAG[row.stayed_idle]},{overlap_us},"


GROUPS = (
    ColumnGroup("user,other_senders,jammed,", _sharing_cells, lambda run: run.has_access_point),
    ColumnGroup("stayed_idle,overlap_us,", _sending_cells, lambda run: bool(run.send_basis)),
)


def _sensor_cells(user: int, row: SlotRow) -> str:
    cells = f"{sum(each.status == 'ok' for each in row.sensors)},"
    for status, idle, power_dbfs, threshold_dbfs in row.sensors:
        cells += f"{_level(power_dbfs)},{_level(threshold_dbfs)},"
        cells += f"{_FLAG[idle if status == 'ok' else None]},"
    return cells


def _level(level_dbfs: float | None) -> str:
    return "" if level_dbfs is None else f"{level_dbfs:.4f}"


def sensor_group(sensors: int) -> ColumnGroup:
    """Make the columns of a run that has so many sensors."""
    parts = ("power_dbfs", "threshold_dbfs", "idle")
    names = "".join(f"sensor{sensor}_{part}," for sensor in range(sensors) for part in parts)
    return ColumnGroup(f"sensors_deciding,{names}", _sensor_cells, lambda run: sensors > 1)


def groups_for(header: Header) -> list[ColumnGroup]:
    """List the groups of columns that a run needs."""
    groups = (*GROUPS, sensor_group(len(header.sensor_records)))
    return [group for group in groups if group.is_needed(header)]


def heading_with(groups: Iterable[ColumnGroup]) -> str:
    """Make the first line of a log that has these groups."""
    return f"{_COLUMNS}{''.join(group.names for group in groups)}status"


class SlotLog:
    """Writes the log. A slot's rows go to the kernel together as it ends, so a kill loses none."""

    def __init__(
        self,
        path: Path,
        frequencies_hz: Sequence[float],
        slot_s: float,
        groups: Sequence[ColumnGroup] = (),
    ) -> None:
        self.slots = 0
        self._path = path
        self._slot_s = slot_s
        self._groups = groups
        self._places = [f"{channel},{hz:.15g}" for channel, hz in enumerate(frequencies_hz)]
        self._file = path.open("xb", buffering=0)
        self._write(f"{heading_with(groups)}\n")

    def append(self, slot: int, rows: Mapping[int, Sequence[SlotRow]]) -> int:
        """Write each user's rows of one slot, and count their rewards."""
        text, rewards = "", 0
        for user, own in rows.items():
            for row in own:
                reward = row.rewarded
                text += self._line(slot, user, row, reward)
                rewards += reward
        self._write(text)
        self.slots = slot + 1
        return rewards

    def close(self) -> None:
        """Close the file."""
        self._file.close()

    def _line(self, slot: int, user: int, row: SlotRow, reward: bool) -> str:
        status, idle, power_dbfs, threshold_dbfs = row.decision
        power, threshold = _level(power_dbfs), _level(threshold_dbfs)
        times = ",".join(f"{1e6 * each_s:.0f}" for each_s in row.timing) if row.timing else ",,"
        extra = ""
        for group in self._groups:
            extra += group.cells(user, row)
        return (
            f"{slot},{slot * self._slot_s:.6f},{self._places[row.channel]},{power},{threshold},"
            f"{_FLAG[idle]},{_FLAG[row.true_idle]},{_FLAG[reward]},{_FLAG[row.delivered]},"
            f"{times},{extra}{status}\n"
        )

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
