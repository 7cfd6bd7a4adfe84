"""The figures of a report.

Each figure is described once, as a `Plot` of plain numbers. `svg` draws a `Plot` for report.html.
`export` saves a `Plot` for print, with its numbers and its caption.
"""

from sdr_app.reports.figures.export import export
from sdr_app.reports.figures.plot import Plot

__all__ = ["Plot", "export"]
