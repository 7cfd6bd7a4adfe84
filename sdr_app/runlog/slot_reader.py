"""Read slots.csv, even if a crash cut it short or a spreadsheet saved it again."""

import csv
import re
from collections.abc import Callable, Iterator
from itertools import combinations, count, islice, takewhile
from operator import itemgetter
from pathlib import Path
from typing import NamedTuple, TextIO

from emulator.wire import MAX_SENSORS
from sdr_app.errors import FolderError
from sdr_app.runlog.slot_log import (
    GROUPS,
    STATUSES,
    Timing,
    heading_with,
    is_rewarded,
    sensor_group,
)
from sensing.files.text import open_text, rest_of_line

_NEEDED = ("slot", "channel", "sensed_idle", "true_idle", "status")
_TIMES = ("retune_us", "sense_us", "left_us")
_SHARING = ("user", "other_senders", "jammed")
_SENDING = ("delivered", "stayed_idle", "overlap_us")
_OPTIONAL = (*_SENDING, "power_dbfs", "threshold_dbfs", "frequency_hz", *_SHARING, *_TIMES)
_FLAGS = {"0": False, "1": True, "false": False, "true": True, "": None, "nan": None, "na": None}
_WHOLE = re.compile(r"(?P<sign>[-+]?)(?P<digits>\d{1,3}(?:\D\d{3})+|\d+)(?:[.,]0{1,2})?")


class SlotRecord(NamedTuple):
    """One row of the log."""

    slot: int
    channel: int
    sensed_idle: bool
    true_idle: bool | None
    status: str
    timing: Timing | None
    margin_db: float | None
    """The power minus the threshold, in dB. None if either is not in the log."""
    frequency_hz: float | None
    delivered: bool | None
    """Whether the packet was acknowledged in time. None if no packet was sent."""
    power_dbfs: float | None = None
    stayed_idle: bool | None = None
    """Whether the channel was idle for the whole transmit time.

    None if this is not known, or if the slot was not sensed idle.
    """
    overlap_s: float = 0.0
    user: int | None = None
    """The secondary user that the row belongs to.

    None unless the run has several secondary users or a jammer.
    """
    other_senders: int = 0
    """The number of other secondary users that transmitted on the channel."""
    jammed: bool = False
    """True if the channel had no primary user, but the jammer was on it."""
    sensors_idle: tuple[bool | None, ...] = ()
    """Each sensor's decision, if there are several: True for idle, or None for no decision."""

    @property
    def primary_idle(self) -> bool:
        """Whether the primary user was off, as far as is known. A jammer is ignored."""
        return self.jammed or self.best_known_idle

    @property
    def best_known_idle(self) -> bool:
        """The true state where that is known, and otherwise the decision."""
        return self.sensed_idle if self.true_idle is None else self.true_idle

    @property
    def was_free(self) -> bool | None:
        """Whether the channel was idle during the transmit time. None if that is not known."""
        return self.true_idle if self.stayed_idle is None else self.stayed_idle

    @property
    def collided(self) -> bool:
        """Whether the slot is known to have collided with a primary user."""
        return self.sensed_idle and self.was_free is False and not self.jammed

    @property
    def rewarded(self) -> bool:
        """Whether the slot succeeded."""
        return is_rewarded(self.status, self.sensed_idle, self.was_free, self.delivered)


def read_slots(path: Path, channels: int, sensed: int | None) -> Iterator[SlotRecord]:
    """Read every complete slot, in constant memory. Only the last slot may be incomplete.

    `sensed` is the number of rows in each slot. If it is None, the rows only have to be in order of
    their slots.
    """
    with open_text(path) as file:
        header_line, delimiter, names = _find_header(file, path)
        if not names:
            return
        parse = _row_parser(names)
        rows = csv.reader(_whole_lines(file), delimiter=delimiter)
        expected, pending = 0, []
        try:
            for row in rows:
                if not "".join(row).strip():
                    continue
                record = parse(row)
                if record.slot != expected and (sensed or record.slot < expected - 1):
                    raise ValueError(f"slot {expected} should come next, not {record.slot}")
                if not 0 <= record.channel < channels:
                    raise ValueError(f"the scenario has no channel {record.channel}")
                pending.append(record)
                if len(pending) == (sensed or 1):
                    yield from pending
                    expected, pending = record.slot + 1, []
        except (ValueError, IndexError, csv.Error) as error:
            problem = "the row has too few columns" if isinstance(error, IndexError) else error
            raise FolderError(
                f"{path}, line {header_line + rows.line_num}: {problem}. Restore that row, or "
                "delete it and all the rows after it."
            ) from None


def row_reader(file: TextIO, path: Path) -> Callable[[], Iterator[SlotRecord]] | None:
    """Read the header of a log that is still being written, and return a reader for its rows.

    Each call of the reader yields the rows from the file's present position. Return None if the
    header line is not complete yet.
    """
    _, delimiter, names = _find_header(file, path)
    parse = _row_parser(names)

    def read() -> Iterator[SlotRecord]:
        try:
            for row in csv.reader(_whole_lines(file), delimiter=delimiter):
                if "".join(row).strip():
                    yield parse(row)
        except (ValueError, IndexError, csv.Error):
            raise FolderError(
                f"{path} has a damaged row. Run `sdr-app report` on its folder to find the row."
            ) from None

    return read if "status" in names else None


def _row_parser(names: list[str]) -> Callable[[list[str]], SlotRecord]:
    pick = itemgetter(*(names.index(name) if name in names else -1 for name in _NEEDED + _OPTIONAL))
    wanted = takewhile(names.__contains__, (f"sensor{sensor}_idle" for sensor in count()))
    of_sensors = [names.index(name) for name in wanted]

    def parse(row: list[str]) -> SlotRecord:
        row.append("")  # Column -1 is used for any column that the log lacks.
        record = _parse(*pick(row))
        if not of_sensors:
            return record
        return record._replace(sensors_idle=tuple(_flag(row[place]) for place in of_sensors))

    return parse


def _find_header(file: TextIO, path: Path) -> tuple[int, str, list[str]]:
    """Return the header's line number, delimiter and column names.

    There are no names if the run was killed before it had written the whole header.
    """
    line, number = "", 0
    for number, line in enumerate(islice(iter(lambda: file.readline(2**16), ""), 20), start=1):
        for delimiter in ",;\t|":
            cells = line.lower().split(delimiter)
            names = [cell.strip().strip('"').strip().replace(" ", "_") for cell in cells]
            if set(_NEEDED) <= set(names):
                return number, delimiter, names
    known = (*GROUPS, sensor_group(MAX_SENSORS))
    choices = (some for size in range(len(known) + 1) for some in combinations(known, size))
    if number <= 1 and any(heading_with(groups).startswith(line) for groups in choices):
        return 0, ",", []
    raise FolderError(
        f"{path} has no header with the columns {', '.join(_NEEDED)}. Restore the original file."
    )


def _whole_lines(file: TextIO) -> Iterator[str]:
    """Yield the file's lines, except a last line that was cut short.

    A line with no line ending is complete if it ends with a whole status, because some editors
    remove the final newline.
    """
    while line := rest_of_line(file):
        if line.endswith("\n") or line.rstrip('\0" ').lower().endswith(STATUSES):
            yield line.replace("\0", "")  # A power cut can leave zero bytes in place of rows.


def _parse(
    slot: str,
    channel: str,
    sensed_idle: str,
    true_idle: str,
    status: str,
    delivered: str,
    stayed_idle: str,
    overlap_us: str,
    power_dbfs: str,
    threshold_dbfs: str,
    frequency_hz: str,
    user: str,
    other_senders: str,
    jammed: str,
    *times_us: str,
) -> SlotRecord:
    status, sensed = status.strip().lower(), _flag(sensed_idle)
    if status not in STATUSES:
        raise ValueError(f"status is {status[:40]!r}, not one of {', '.join(STATUSES)}")
    if status == "ok" and sensed is None:
        raise ValueError("sensed_idle is empty")
    timing = None
    if all(times_us) and times_us[0].strip().lower() not in ("", "nan", "na"):
        timing = Timing(*(_whole(text) / 1e6 for text in times_us))
    power, threshold = _real(power_dbfs), _real(threshold_dbfs)
    margin_db = None if power is None or threshold is None else power - threshold
    return SlotRecord(
        _whole(slot),
        _whole(channel),
        bool(sensed),
        _flag(true_idle),
        status,
        timing,
        margin_db,
        _real(frequency_hz),
        _flag(delivered),
        power,
        _flag(stayed_idle),
        (_real(overlap_us) or 0) / 1e6 if overlap_us else 0.0,
        *((_whole(user), _whole(other_senders), bool(_flag(jammed))) if user.strip() else ()),
    )


def _real(text: str) -> float | None:
    """Read a number, or return None if it is unreadable. An unreadable number is not an error."""
    try:
        value = float(text.replace(",", "."))
    except ValueError:
        return None
    return value if abs(value) < 1e15 else None


def _whole(text: str) -> int:
    if text.isdecimal() and len(text) < 20:
        return int(text)
    if len(text) < 30 and (match := _WHOLE.fullmatch(text.strip().replace("\N{MINUS SIGN}", "-"))):
        return int(match["sign"] + re.sub(r"\D", "", match["digits"]))
    raise ValueError(f"{text[:40]!r} is not a whole number")


def _flag(text: str) -> bool | None:
    if text not in _FLAGS:
        text = re.sub(r"[.,]0*$", "", text.strip().lower())
        if text not in _FLAGS:
            raise ValueError(f"{text[:40]!r} is not 0 or 1")
    return _FLAGS[text]
