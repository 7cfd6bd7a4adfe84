"""Files that say how busy a band was: tables of states or levels, and logs of power sweeps.

A table is read in five steps. Each guess is made in one of them, from the evidence there, and is
then told to the user. Where that evidence is weak, the table is refused with the flags to give.

1. Cells. `cells` splits text, `arrays` opens NumPy's and MATLAB's files, and both fill a `grid`.
   `blocks` drops the lines that open each block of a log.
2. Layout. `layout` tells what a row is, `headings` finds the header, and `long` arranges the slots.
3. Columns. `choosing` picks the channels, by their `names` and by the values in `columns`.
4. Units. `units` puts levels in dB, `states` tells what a 1 means, and `times` reads the clock.
5. `plausibility` asks whether the result can be true.

`reader` takes a file through them, and `trace` then calls each level idle or busy.
"""

from sdr_app.tables.reader import is_table
from sdr_app.tables.table import TableOptions
from sdr_app.tables.trace import Trace, read_trace

__all__ = ["TableOptions", "Trace", "is_table", "read_trace"]
