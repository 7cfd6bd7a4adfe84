"""Read files that record how busy a band was: tables of states or levels, and sweep logs.

A table is read in five steps. Each step makes its guesses from the evidence that it has, and
reports them to the user. If the evidence is weak, the table is refused, and the error lists the
flags that decide the question.

1. Cells. `cells` splits text, `arrays` opens NumPy and MATLAB files, and both fill a `grid`.
   `blocks` removes the title lines of each block of a log.
2. Layout. `layout` finds out what a row is, `headings` finds the header, and `long` arranges the
   rows of a long table into slots.
3. Columns. `choosing` selects the channels, using `names` and the value summaries of `columns`.
4. Units. `units` converts levels to dB, `states` finds out what a 1 means, and `times` reads the
   time column.
5. Checks. `plausibility` checks that a receiver could have measured the result.

`reader` runs these steps on a file. `trace` then classifies each level as idle or busy.
"""

from sdr_app.tables.reader import is_table
from sdr_app.tables.table import TableOptions
from sdr_app.tables.trace import Trace, read_trace

__all__ = ["TableOptions", "Trace", "is_table", "read_trace"]
