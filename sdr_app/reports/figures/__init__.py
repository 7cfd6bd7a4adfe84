"""The pictures of a report, drawn once for both the page and for export."""

from sdr_app.reports.figures.canvas import Plot, export

__all__ = ["Plot", "export"]
