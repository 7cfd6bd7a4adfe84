"""Create a run folder without overwriting anything, and read a run folder."""

import json
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Self

from sdr_app.errors import FolderError
from sdr_app.runlog.files import claim_folder, write_whole
from sdr_app.runlog.header import FORMAT_VERSION, Header
from sdr_app.runlog.slot_reader import SlotRecord, read_slots
from sdr_app.scenario import Scenario, load_scenario
from sensing.files.text import open_text

SCENARIO, SLOTS, HEADER = "scenario.yaml", "slots.csv", "run.json"
SUMMARY, REPORT = "summary.json", "report.html"


@dataclass(frozen=True)
class RunFolder:
    """The files of one run."""

    path: Path

    @classmethod
    def create(cls, out: str | Path | None, scenario: Scenario, header: Header) -> Self:
        """Make a new folder, with the scenario and the header in it."""
        folder = cls(claim_folder(out, SCENARIO, scenario.to_yaml()))
        folder.write_header(header)
        return folder

    @classmethod
    def open(cls, path: str | Path) -> Self:
        """Open a run folder, given the path of the folder or of one of its files."""
        path = Path(path)
        if path.name in (SCENARIO, SLOTS, HEADER, SUMMARY, REPORT) and path.is_file():
            path = path.parent
        if not (path / SCENARIO).is_file():
            raise FolderError(
                f"{path} is not a run folder: there is no {SCENARIO} in it. "
                "Give the folder that `sdr-app run` printed."
            )
        folder = cls(path)
        folder.read_header()  # Refuse a newer format before another file gives a confusing error.
        return folder

    def write_header(self, header: Header) -> None:
        """Replace run.json."""
        self.write(HEADER, header.model_dump_json(indent=2))

    def write(self, name: str, text: str) -> None:
        """Replace one of the folder's files atomically."""
        write_whole(self.path / name, text)

    def read_scenario(self) -> Scenario:
        """Read the run's scenario, which has all its defaults filled in."""
        return load_scenario(self.path / SCENARIO)

    def read_header(self) -> Header:
        """Read the header from run.json, or from summary.json if run.json is missing."""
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
                f"{path} is damaged. Restore the file, or move it out of the folder to read the "
                "slots without it."
            ) from None
        raise FolderError(
            f"{self.path} has format version {version}, but this sdr-app reads only versions up to "
            f"{FORMAT_VERSION}. Upgrade sdr-app."
        )

    def read_slots(self, channels: int, sensed: int | None, begun: bool) -> Iterator[SlotRecord]:
        """Read the rows of slots.csv.

        `begun` says whether the run got as far as its first slot. If it did, a missing file is an
        error. Otherwise a missing file gives no rows.
        """
        if (self.path / SLOTS).is_file():
            return read_slots(self.path / SLOTS, channels, sensed)
        if begun:
            raise FolderError(f"{self.path} has no {SLOTS}. Copy the whole run folder.")
        return iter(())
