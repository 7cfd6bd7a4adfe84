"""roc.json: how well a detector tells a signal from noise."""

from pathlib import Path
from typing import Self

from pydantic import BaseModel, ConfigDict, Field

from sdr_app.analysis.shown import Columns, Shown, as_columns
from sdr_app.errors import FolderError
from sensing.energy import detection_probability
from sensing.files.reading import Reading
from sensing.files.text import open_text

ROC = "roc.json"


def textbook_pd(samples: int, pfa: float, snr_db: float) -> float:
    """Compute what an ideal energy detector detects. Taking off a block's mean costs a sample."""
    return detection_probability(samples - 1, pfa, snr_db)


class RocPoint(BaseModel):
    """The detector at one threshold and one SNR.

    The intervals are of 99%, and allow for the error in the threshold as well as in the trials.
    """

    model_config = ConfigDict(allow_inf_nan=False)

    snr_db: float
    target_pfa: float
    """The false-alarm rate that calibration set the threshold for."""
    pfa: float
    """The share of noise-only blocks that were called busy."""
    pfa_interval: tuple[float, float]
    pd: float
    """The share of blocks with a signal that were called busy."""
    pd_interval: tuple[float, float]
    textbook_pd: float
    """The energy detector's, for a Gaussian signal in white noise of known power."""


class RocCurve(BaseModel):
    """One detector's points."""

    detector: str
    points: list[RocPoint] = Field(min_length=1)
    snr_points: list[RocPoint] = Field(min_length=1)

    def usual_point(self, snr_db: float) -> RocPoint:
        """Find the point at the usual false-alarm rate and this SNR."""
        return next(each for each in self.snr_points if each.snr_db == snr_db)


class Roc(Shown, BaseModel):
    """A receiver operating characteristic, and detection against SNR."""

    model_config = ConfigDict(allow_inf_nan=False)

    format_version: int = Field(default=1, le=1)
    samples: int
    snr_db: float
    seed: int
    trials: int
    """How many blocks each probability is measured on."""
    signal: str
    noise: str
    detector: str = "energy"
    points: list[RocPoint] = Field(min_length=1)
    """At `snr_db`, for a range of thresholds."""
    snr_points: list[RocPoint] = Field(min_length=1)
    """At one threshold, for a range of SNRs."""
    other_curves: list[RocCurve] = []
    """Those of any further detectors, on the same blocks."""
    readings: list[Reading] = []
    notes: list[str] = []
    warning: str | None = None
    """What must be read before the figures."""
    folder: Path = Field(default=Path(), exclude=True)

    def textbook_pd(self, pfa: float, snr_db: float) -> float:
        """Compute what an ideal energy detector with as many samples would detect."""
        return textbook_pd(self.samples, pfa, snr_db)

    @property
    def curves(self) -> list[RocCurve]:
        """Every detector's points."""
        first = RocCurve(detector=self.detector, points=self.points, snr_points=self.snr_points)
        return [first, *self.other_curves]

    def columns(self) -> Columns:
        """Give every point, with its `detector`, and its `curve`: `pfa` or `snr`."""
        return as_columns(
            {"detector": curve.detector, "curve": across} | point.model_dump()
            for curve in self.curves
            for across, points in (("pfa", curve.points), ("snr", curve.snr_points))
            for point in points
        )

    def _essentials(self) -> dict[str, object]:
        found: dict[str, object] = {"warning": self.warning, "snr_db": self.snr_db}
        for curve in self.curves:
            point = curve.usual_point(self.snr_db)
            found[curve.detector] = f"pd {point.pd:.3f} at pfa {point.pfa:.4f}"
        return found | {"folder": self.folder}

    @classmethod
    def read(cls, folder: Path) -> Self:
        """Read a folder that `sdr-app roc` wrote."""
        try:
            with open_text(folder / ROC) as file:
                return cls.model_validate_json(file.read()).model_copy(update={"folder": folder})
        except ValueError:
            raise FolderError(
                f"{folder / ROC} is damaged, or from a newer sdr-app. Run `sdr-app roc` again."
            ) from None
