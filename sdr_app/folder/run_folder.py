"""Make a run folder that overwrites nothing, and read one back."""

import json
import time
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from itertools import count
from pathlib import Path
from typing import Self

from sdr_app.errors import FolderError
from sdr_app.folder.header import FORMAT_VERSION, Header
from sdr_app.folder.slot_log import SlotLog
from sdr_app.folder.slot_reader import SlotRecord, read_slots
from sdr_app.scenario import Scenario, load_scenario
from sdr_app.text_files import open_text

SCENARIO, SLOTS, HEADER = "scenario.yaml", "slots.csv", "run.json"
SUMMARY, REPORT = "summary.json", "report.html"


@dataclass(frozen=True)
class RunFolder:
    path: Path

    @staticmethod
    def check_free(out: str | Path | None) -> None:
        """Refuse at once what `create` would refuse after the radio has opened."""
        path = Path(out or "")
        try:
            if out and path.exists() and (not path.is_dir() or any(path.iterdir())):
                raise _taken(path)
        except OSError as error:
            raise _unusable(path, error) from None

    @classmethod
    def create(cls, out: str | Path | None, scenario: Scenario, header: Header) -> Self:
        path = Path(out or "runs")
        try:
            path.mkdir(parents=True, exist_ok=True)
            path = path if out else _new_folder_in(path)
            # Exclusive creation settles a race between two runs for one folder.
            with (path / SCENARIO).open("x", encoding="utf-8") as file:
                file.write(scenario.to_yaml())
            cls(path).write_header(header)
        except FileExistsError:
            raise _taken(path) from None
        except OSError as error:
            raise _unusable(path, error) from None
        return cls(path)

    @classmethod
    def open(cls, path: str | Path) -> Self:
        path = Path(path)
        if path.name in (SCENARIO, SLOTS, HEADER, SUMMARY, REPORT) and path.is_file():
            path = path.parent
        if not (path / SCENARIO).is_file():
            raise FolderError(
                f"{path} is not a run folder: there is no {SCENARIO} in it. "
                "Give the folder that `sdr-app run` printed."
            )
        return cls(path)

    def open_log(self, frequencies_hz: Sequence[float], slot_s: float) -> SlotLog:
        return SlotLog(self.path / SLOTS, frequencies_hz, slot_s)

    def write_header(self, header: Header) -> None:
        self.write(HEADER, header.model_dump_json(indent=2))

    def write(self, name: str, text: str) -> None:
        """All or nothing: a failed write leaves the earlier file as it was."""
        partial = self.path / f".{name}.partial"
        try:
            partial.write_text(text + "\n", encoding="utf-8")
            partial.replace(self.path / name)
        except OSError as error:
            with suppress(OSError):
                partial.unlink()
            raise OSError(f"Cannot write {self.path / name}: {error.strerror}.") from None

    def read_scenario(self) -> Scenario:
        return load_scenario(self.path / SCENARIO)

    def read_header(self) -> Header:
        """From run.json; or from summary.json, which repeats it, if only that was kept."""
        path = next((p for p in (self.path / HEADER, self.path / SUMMARY) if p.is_file()), None)
        if path is None:
            return Header()
        try:
            with open_text(path) as file:
                document = json.load(file)
            version = int(document["format_version"])
            if version <= FORMAT_VERSION:
                return Header.model_validate(document)
        except (ValueError, TypeError, KeyError, OverflowError, RecursionError):
            raise FolderError(
                f"{path} is damaged. Restore it, or move it away to read the slots without it."
            ) from None
        raise FolderError(
            f"{self.path} is of format version {version}, and this sdr-app reads up to "
            f"{FORMAT_VERSION}. Upgrade sdr-app."
        )

    def read_slots(self, channels: int, begun: bool) -> Iterator[SlotRecord]:
        """A run that has not `begun` its slots may have been killed before it made the file."""
        if (self.path / SLOTS).is_file():
            return read_slots(self.path / SLOTS, channels)
        if begun:
            raise FolderError(f"{self.path} has no {SLOTS}. Copy the whole run folder.")
        return iter(())


def _new_folder_in(parent: Path) -> Path:
    stamp = time.strftime("%Y-%m-%d_%H%M%S")
    for attempt in count(1):
        path = parent / (stamp if attempt == 1 else f"{stamp}_{attempt}")
        with suppress(FileExistsError):
            path.mkdir()
            break
    return path


def _taken(path: Path) -> FolderError:
    return FolderError(f"{path} is in use, and a run never overwrites. Give a new folder to --out.")


def _unusable(path: Path, error: OSError) -> FolderError:
    return FolderError(f"Cannot make a run folder in {path}: {error.strerror}. Give another --out.")
