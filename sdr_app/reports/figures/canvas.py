"""One look for every figure, and the ways out: inline SVG, PNG and PDF."""

import base64
import io
import warnings
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from sdr_app.runlog.files import write_whole

if TYPE_CHECKING:
    from matplotlib.axes import Axes

IDLE, BUSY, THEORY, INK = "#2a7ab9", "#d9622b", "#6b7280", "#1c2430"  # Safe for colour-blind eyes.

_STYLE: Any = {
    "text.parse_math": False,  # A label with dollar signs is a user's text, not a formula.
    "svg.fonttype": "none",
    "svg.hashsalt": "sdr-app",
    "pdf.fonttype": 42,
    "font.size": 9,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "legend.frameon": False,
}


@dataclass(frozen=True)
class Plot:
    """A figure that has not been drawn yet, with its name and caption."""

    name: str
    caption: str
    draw: Callable[["Axes"], None]
    height_in: float = 2.8

    def data_uri(self) -> str:
        """Draw it as SVG, to be embedded in a page."""
        return f"data:image/svg+xml;base64,{base64.b64encode(self._render('svg')).decode()}"

    def save(self, path: Path, format: str) -> None:
        """Draw it into a file."""
        write_whole(path, self._render(format))

    def _render(self, format: str) -> bytes:
        import matplotlib
        from matplotlib.figure import Figure

        # A glyph that the font lacks is drawn as a box, which says as much as the warning would.
        with (
            matplotlib.rc_context(_STYLE),
            warnings.catch_warnings(action="ignore", category=UserWarning),
        ):
            figure = Figure(figsize=(7.5, self.height_in), dpi=200)
            margin = 0.5 / self.height_in
            axes = figure.add_axes((0.1, margin, 0.87, 1 - 1.7 * margin))
            self.draw(axes)
            handles, labels = axes.get_legend_handles_labels()
            if 0 < len(handles) <= 6 and sum(map(len, labels)) + 6 * len(labels) < 110:
                axes.legend(loc="lower right", bbox_to_anchor=(1, 1), ncols=6, borderaxespad=0)
            elif 0 < len(handles) <= 16:
                axes.legend(fontsize="small")
            undated = {"Date": None} if format == "svg" else None
            figure.savefig(buffer := io.BytesIO(), format=format, metadata=undated)
        return buffer.getvalue()


def export(plots: Iterable[Plot], folder: Path, format: str) -> Path:
    """Save figures in the folder's `figures`, and return that path."""
    (folder := folder / "figures").mkdir(exist_ok=True)
    for plot in plots:
        plot.save(folder / f"{plot.name}.{format}", format)
    return folder
