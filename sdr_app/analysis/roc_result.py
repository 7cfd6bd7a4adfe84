"""roc.json: how well a detector tells a signal from noise."""

from pathlib import Path
from typing import Self

from pydantic import BaseModel, ConfigDict, Field

from sdr_app.analysis.shown import Columns, Shown, as_columns
from sdr_app.errors import FolderError
from sensing import Fusion, Propagation, TextbookDetector
from sensing.files.reading import Reading
from sensing.files.text import open_text

ROC = "roc.json"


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
    """The energy detector's, for a Gaussian signal in white noise of known power.

    It allows for the sensors and their fusion, and for any fading, shadowing and losses.
    """


class RocCurve(BaseModel):
    """The points of one detector, on one set of sensors, at one SNR."""

    detector: str
    points: list[RocPoint] = Field(min_length=1)
    snr_points: list[RocPoint] = Field(min_length=1)
    fusion: Fusion = Fusion()
    """The number of sensors, and the rule that combines them."""

    @property
    def snr_db(self) -> float:
        """The SNR of its `points`."""
        return self.points[0].snr_db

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
    """Those of any further detectors, numbers of sensors, fusion rules or SNRs."""
    fusion: Fusion = Fusion()
    """The first curve's sensors, and the rule that combines them."""
    propagation: Propagation = Propagation()
    """The fading, shadowing and losses on the way to the sensors."""
    readings: list[Reading] = []
    notes: list[str] = []
    warning: str | None = None
    """What must be read before the figures."""
    folder: Path = Field(default=Path(), exclude=True)

    def textbook_pd(self, pfa: float, snr_db: float, fusion: Fusion | None = None) -> float:
        """Compute what ideal energy detectors would detect, by default with the first `fusion`."""
        textbook = TextbookDetector(self.samples, fusion or self.fusion, self.propagation)
        return 1 - textbook.pmd(pfa, snr_db)

    @property
    def curves(self) -> list[RocCurve]:
        """All the curves, the first included."""
        first = RocCurve(
            detector=self.detector,
            points=self.points,
            snr_points=self.snr_points,
            fusion=self.fusion,
        )
        return [first, *self.other_curves]

    def name_of(self, curve: RocCurve, with_snr: bool = True) -> str:
        """Name a curve by what tells it from the others. A lone curve's name is empty."""
        curves = self.curves
        parts = (
            (curve.detector, {each.detector for each in curves}),
            (curve.fusion.in_words(), {each.fusion for each in curves}),
            (f"{curve.snr_db:g} dB", {each.snr_db for each in curves if with_snr}),
        )
        return ", ".join(words for words, values in parts if len(values) > 1)

    def columns(self) -> Columns:
        """Give every point with its detector, sensors, fusion and `curve` (`pfa` or `snr`)."""
        return as_columns(
            {"detector": curve.detector, "curve": across}
            | point.model_dump()
            | {"sensors": curve.fusion.sensors, "fusion": curve.fusion.rule}
            for curve in self.curves
            for across, points in (("pfa", curve.points), ("snr", curve.snr_points))
            for point in points
        )

    def _essentials(self) -> dict[str, object]:
        found: dict[str, object] = {"warning": self.warning, "snr_db": self.snr_db}
        for curve in self.curves:
            point = curve.usual_point(curve.snr_db)
            name = self.name_of(curve) or curve.detector
            found[name] = f"pd {point.pd:.3f} at pfa {point.pfa:.4f}"
        return found | {"folder": self.folder}

    def _with_any_fading(self) -> Self:
        """Correct the textbook's values in a folder that names its fading only in `noise`."""
        if "propagation" not in self.model_fields_set and "fading True" in self.noise:
            self.propagation = Propagation(fading=True)
            for point in (p for each in self.curves for p in (*each.points, *each.snr_points)):
                point.textbook_pd = self.textbook_pd(point.target_pfa, point.snr_db)
        return self

    @classmethod
    def read(cls, folder: Path) -> Self:
        """Read a folder that `sdr-app roc` wrote."""
        try:
            with open_text(folder / ROC) as file:
                stored = cls.model_validate_json(file.read())
            return stored._with_any_fading().model_copy(update={"folder": folder})
        except ValueError:
            raise FolderError(
                f"{folder / ROC} is damaged, or from a newer sdr-app. Run `sdr-app roc` again."
            ) from None
