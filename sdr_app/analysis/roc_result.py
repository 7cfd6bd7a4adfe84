"""roc.json: how well a detector distinguishes a signal from noise."""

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
    """A detector's measured performance at one threshold and one SNR.

    The confidence intervals include two errors: the error in setting the threshold, and the error
    from the limited number of trials.
    """

    model_config = ConfigDict(allow_inf_nan=False)

    snr_db: float
    """The signal-to-noise ratio of the blocks that contain a signal, in dB."""
    target_pfa: float
    """The false-alarm rate that calibration set the threshold for."""
    pfa: float
    """The measured false alarm rate: the share of noise-only blocks that were sensed busy."""
    pfa_interval: tuple[float, float]
    """The 99% confidence interval of `pfa`."""
    pd: float
    """The measured detection rate: the share of blocks with a signal that were sensed busy."""
    pd_interval: tuple[float, float]
    """The 99% confidence interval of `pd`."""
    textbook_pd: float
    """The textbook energy detector's probability of detection, at `target_pfa` and `snr_db`.

    It assumes a Gaussian signal in white noise of known power. It includes the effects of the
    sensors and their fusion, and of any fading, shadowing and losses.
    """


class RocCurve(BaseModel):
    """The measured points of one detector, with one set of sensors and one fusion rule."""

    detector: str
    """The detector's name."""
    points: list[RocPoint] = Field(min_length=1)
    """The detector's performance at each of several thresholds, all at the same SNR."""
    snr_points: list[RocPoint] = Field(min_length=1)
    """The detector's performance at each of several SNRs, all at the same threshold.

    That threshold is set for the default false alarm rate.
    """
    fusion: Fusion = Fusion()
    """The number of sensors, and the rule that combines them."""

    @property
    def snr_db(self) -> float:
        """The SNR at which `points` were measured, in dB."""
        return self.points[0].snr_db

    def usual_point(self, snr_db: float) -> RocPoint:
        """Return the point at the default false alarm rate and the given SNR."""
        return next(each for each in self.snr_points if each.snr_db == snr_db)


class Roc(Shown, BaseModel):
    """A receiver operating characteristic (ROC), and the detection rate against SNR."""

    model_config = ConfigDict(allow_inf_nan=False)

    format_version: int = Field(default=1, le=1)
    """The version of roc.json's format."""
    samples: int
    """The number of samples in each block, from which one decision is made."""
    snr_db: float
    """The signal-to-noise ratio at which `points` were measured, in dB."""
    seed: int
    """The seed of the random numbers."""
    trials: int
    """The number of blocks on which each probability was measured."""
    signal: str
    """The primary user's waveform, in words."""
    noise: str
    """The noise that the detector was tested in, in words."""
    detector: str = "energy"
    """The name of the first curve's detector."""
    points: list[RocPoint] = Field(min_length=1)
    """The first curve's points at `snr_db`, for a range of thresholds."""
    snr_points: list[RocPoint] = Field(min_length=1)
    """The first curve's points at the default false alarm rate, for a range of SNRs."""
    other_curves: list[RocCurve] = []
    """The curves for any further detectors, numbers of sensors, fusion rules or SNRs."""
    fusion: Fusion = Fusion()
    """The first curve's number of sensors, and the rule that combines them."""
    propagation: Propagation = Propagation()
    """The fading, shadowing and losses between the primary user and the sensors."""
    readings: list[Reading] = []
    """How each input file was interpreted, such as its format and its layout."""
    notes: list[str] = []
    """What was assumed, and other remarks, in words."""
    warning: str | None = None
    """A warning that affects how the results should be read. None if there is no warning."""
    folder: Path = Field(default=Path(), exclude=True)
    """The path of the folder with the results. Not stored in roc.json."""

    def textbook_pd(self, pfa: float, snr_db: float, fusion: Fusion | None = None) -> float:
        """Compute the textbook energy detector's probability of detection.

        `fusion` defaults to that of the first curve.
        """
        textbook = TextbookDetector(self.samples, fusion or self.fusion, self.propagation)
        return 1 - textbook.pmd(pfa, snr_db)

    @property
    def curves(self) -> list[RocCurve]:
        """The first curve, followed by `other_curves`."""
        first = RocCurve(
            detector=self.detector,
            points=self.points,
            snr_points=self.snr_points,
            fusion=self.fusion,
        )
        return [first, *self.other_curves]

    def name_of(self, curve: RocCurve, with_snr: bool = True) -> str:
        """Name a curve by what distinguishes it: its detector, its fusion rule or its SNR.

        The name is empty if there is only one curve.
        """
        curves = self.curves
        parts = (
            (curve.detector, {each.detector for each in curves}),
            (curve.fusion.in_words(), {each.fusion for each in curves}),
            (f"{curve.snr_db:g} dB", {each.snr_db for each in curves if with_snr}),
        )
        return ", ".join(words for words, values in parts if len(values) > 1)

    def columns(self) -> Columns:
        """Return every point as a row of a table, with its detector, sensors and fusion rule.

        The column `curve` is `pfa` for a point of `points`, and `snr` for a point of `snr_points`.
        """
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
        """Correct `textbook_pd` in an older roc.json that was measured with fading.

        Such a file has no `propagation` key, and mentions the fading only in the text of `noise`.
        """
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
