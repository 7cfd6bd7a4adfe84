"""The figures of a report.

Each is described once, as a `Plot` of plain numbers. `svg` draws that for the page, and `export`
saves it for print, with its numbers and its caption.
"""

from sdr_app.reports.figures.export import export
from sdr_app.reports.figures.plot import Plot

__all__ = ["Plot", "export"]
