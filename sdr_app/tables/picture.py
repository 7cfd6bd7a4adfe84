"""The spectrogram of a table of power levels."""

import numpy as np

from sdr_app.tables.levels import WIDEST_DB
from sdr_app.tables.trace import Trace
from sensing.spectrogram import Band, SpectrogramBuilder

_ROWS_AT_ONCE = 2048


def picture_of(
    trace: Trace, row_ms: float | None, rows: int | None = None
) -> SpectrogramBuilder | None:
    """Build the spectrogram of a table of power levels, or of its first `rows` rows.

    Returns None if the table contains idle/busy states instead of power levels.
    """
    if trace.levels_db is None or not (trace.floors_db and trace.thresholds_db):
        return None
    row_s = row_ms / 1000 if row_ms else None
    band = Band(trace.floors_db, trace.thresholds_db, trace.frequencies_hz, slot_s=row_s)
    picture = SpectrogramBuilder(band)
    rows = len(trace.idle[:rows])
    for first in range(0, rows, _ROWS_AT_ONCE):
        some = slice(first, min(first + _ROWS_AT_ONCE, rows))
        levels_db = np.where(trace.known[some], trace.levels_db[some], np.float32(np.nan))
        picture.add_rows(levels_db.clip(-WIDEST_DB, WIDEST_DB), ~trace.idle[some])
    return picture
