"""How a result is displayed at the Python prompt and in a notebook."""

from collections.abc import Iterable, Mapping
from contextlib import suppress
from html import escape
from pathlib import Path
from typing import Any

from sdr_app.runlog.run_folder import REPORT

Columns = dict[str, list[Any]]
"""A table as a list of values for each column name, as `pandas.DataFrame` accepts.

An unknown value is None.
"""


class Shown:
    """A base class that prints a result in a few lines.

    In Jupyter it shows the report from the result's folder, or the same lines if there is no
    report.
    """

    def _essentials(self) -> Mapping[str, object]:
        """Return the most important facts, by name. A fact that is None is not shown."""
        raise NotImplementedError

    def __repr__(self) -> str:
        """Return the class name, and a line for each of the most important facts."""
        lines = (f"  {name}: {value}" for name, value in self._texts())
        return "\n".join([type(self).__name__, *lines])

    def __str__(self) -> str:
        """Return the same text as `repr`."""
        return repr(self)

    def _repr_html_(self) -> str:
        rows = (f"<tr><th>{name}<td>{escape(value)}" for name, value in self._texts())
        body = f"<table>{''.join(rows)}</table>"
        if isinstance(folder := self._essentials().get("folder"), Path):
            with suppress(OSError):  # The page's own style would restyle the whole notebook.
                page = (folder / REPORT).read_text(encoding="utf-8")
                body = page.partition("</style>")[2].replace("</html>", "")
        return f'<div style="max-width: 52em; max-height: 45em; overflow: auto">{body}</div>'

    def _texts(self) -> list[tuple[str, str]]:
        known = ((name, value) for name, value in self._essentials().items() if value is not None)
        return [(name, f"{v:.4g}" if isinstance(v, float) else str(v)) for name, v in known]


def as_columns(rows: Iterable[Mapping[str, Any]]) -> Columns:
    """Turn a list of rows into a table of columns.

    A value whose name ends in `_interval` becomes two columns, for its low and high ends.

    >>> as_columns([{"pd": 0.5, "pd_interval": (0.4, 0.6)}])
    {'pd': [0.5], 'pd_low': [0.4], 'pd_high': [0.6]}
    """
    columns: Columns = {}
    for row in rows:
        for name, value in row.items():
            cells = {name: value}
            if (stem := name.removesuffix("_interval")) != name:
                low, high = value or (None, None)
                cells = {f"{stem}_low": low, f"{stem}_high": high}
            for key, cell in cells.items():
                columns.setdefault(key, []).append(cell)
    return columns
