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
    """Check whether a row of the log is a successful slot.

    A slot with a packet succeeds if the packet was delivered. Any other slot succeeds if it was
    sensed idle, and is not known to have been busy during the transmit time.
    """
    if delivered is not None:
        return delivered
    return status == "ok" and idle and was_free is not False


class Timing(NamedTuple):
    """How the time of a real-time slot was spent, in seconds."""

    retune_s: float
    sense_s: float
    left_s: float
    """The time left for data: from the end of sensing to the guard time at the end of the slot."""


@dataclass(slots=True)
class SlotRow:
    """One row of slots.csv: what one secondary user did on one channel in one slot.

    The fields are filled in as the slot goes on.
    """

    channel: int
    decision: Decision
    timing: Timing | None = None
    delivered: bool | None = None
    """Whether the packet was acknowledged in time. None if no packet was sent."""
    true_idle: bool | None = None
    """True if neither a primary user nor a jammer was on the channel during the sensing time.

    None if this is not known, or if the channel changed state during the sensing time.
    """
    other_senders: int = 0
    """The number of other secondary users that transmitted on the channel."""
    jammed: bool = False
    """True if the channel had no primary user, but the jammer was on it."""
    overlap_s: float | None = None
    """How long the primary user was on during the transmit time, in seconds. None if unknown."""
    sensors: Sequence[Decision] = ()
    """Each sensor's decision, if there are several. `decision` is then the result of fusion."""

    @property
    def stayed_idle(self) -> bool | None:
        """Whether the channel was idle for the whole transmit time. None if that is not known."""
        return None if self.overlap_s is None else self.overlap_s == 0

    @property
    def rewarded(self) -> bool:
        """Whether the slot succeeded."""
        was_free = self.true_idle if self.overlap_s is None else self.stayed_idle
        return is_rewarded(self.decision.status, self.decision.idle, was_free, self.delivered)


class ColumnGroup(NamedTuple):
    """A group of columns that only some logs have. A log can have any combination of groups."""

    names: str
    cells: Callable[[int, SlotRow], str]
    """A function that formats these columns, given a secondary user's number and its row.

    Each value that it writes ends with a comma, as each name in `names` does.
    """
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
    """Return the group of columns for a run with the given number of sensors."""
    parts = ("power_dbfs", "threshold_dbfs", "idle")
    names = "".join(f"sensor{sensor}_{part}," for sensor in range(sensors) for part in parts)
    return ColumnGroup(f"sensors_deciding,{names}", _sensor_cells, lambda run: sensors > 1)


def groups_for(header: Header) -> list[ColumnGroup]:
    """List the groups of columns that a run needs."""
    groups = (*GROUPS, sensor_group(len(header.sensor_records)))
    return [group for group in groups if group.is_needed(header)]


def heading_with(groups: Iterable[ColumnGroup]) -> str:
    """Return the header line of a log that has these groups of columns."""
    return f"{_COLUMNS}{''.join(group.names for group in groups)}status"


class SlotLog:
    """Writes slots.csv.

    A slot's rows are written together, without buffering, when the slot ends. So no finished slot
    is lost if the process is killed.
    """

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
        """Write every secondary user's rows for one slot, and return how many were successful."""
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
            while data:  # A disk that becomes full accepts part of a row, and refuses the rest.
                data = data[self._file.write(data) :]
        except OSError as error:
            raise OSError(
                f"Cannot write {self._path}: {error.strerror}. The slots so far are kept. If the "
                f"disk is full, free some space. Then run `sdr-app report {self._path.parent}` to "
                "get their results."
            ) from None
