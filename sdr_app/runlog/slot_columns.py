"""Read slots.csv as columns of numbers, for your own analysis."""

import csv
from pathlib import Path
from typing import Any

from sdr_app.runlog.run_folder import SLOTS
from sdr_app.text_files import from_cell
from sensing.files.text import open_text


def slot_columns(folder: Path) -> dict[str, list[Any]]:
    """Read every complete row of a run's log, as columns. An empty cell becomes None."""
    with open_text(folder / SLOTS) as file:
        names, *rows = csv.reader(file)
    whole = [row for row in rows if len(row) == len(names)]
    return {name: [from_cell(row[place]) for row in whole] for place, name in enumerate(names)}
