"""A noise reference: a receiver's noise floor on each channel, with its antenna port terminated.

It is stored as a JSON file or as a .npz file. The .npz file contains the same JSON text in the
array `reference`, and the noise samples in the array `samples`.
"""

import io
import zipfile
from collections.abc import Sequence
from pathlib import Path
from typing import Literal, Self

import numpy as np
from pydantic import BaseModel, ConfigDict

from sdr_app.errors import ScenarioError
from sensing import Samples
from sensing.files.array_files import load_npz
from sensing.files.text import open_text

_MOST_CHARACTERS = 2**20
_DAMAGE = (ValueError, KeyError, EOFError, RuntimeError, zipfile.BadZipFile)


class NoiseReference(BaseModel):
    """The noise floor of a receiver on each channel, as `doctor --save-noise-reference` saves it.

    It is valid only at the sample rate and gain at which it was measured.
    """

    model_config = ConfigDict(frozen=True, allow_inf_nan=False)

    format_version: Literal[1] = 1
    """The version of the file format."""
    radio: str
    """The radio that was measured."""
    sample_rate_hz: float
    """The sample rate of each channel, which is also its width, in Hz."""
    gain_db: float | None
    """The receive gain in dB, or None for a radio whose gain sdr-app does not set."""
    frequencies_hz: list[float]
    """The centre frequency of each channel, in Hz."""
    noise_dbfs: list[float]
    """The noise floor of each channel, in dBFS."""
    setup: str | None = None
    """A description of the hardware's sample rate, local oscillator, filter and gain stages.

    It is None for a radio on which sdr-app does not choose these hardware settings.
    """

    @classmethod
    def read(cls, path: str) -> Self:
        """Read a reference that `doctor` saved."""
        try:
            reference = cls.model_validate_json(_text_of(Path(path).expanduser()))
            levels_db = [db for db in reference.noise_dbfs if abs(db) <= 300]
            if not len(reference.frequencies_hz) == len(reference.noise_dbfs) == len(levels_db):
                raise ValueError
        except OSError as error:
            raise ScenarioError(f"Cannot read {path}: {error.strerror}. Check the path.") from None
        except _DAMAGE:
            raise ScenarioError(
                f"{path} is not a noise reference, or is damaged. "
                "Save one with `sdr-app doctor --save-noise-reference FILE`."
            ) from None
        return reference

    def with_samples(self, blocks: Samples) -> bytes:
        """Return the bytes of a .npz file with this reference and its noise samples.

        The axes of `blocks` are channel, block and sample.
        """
        np.savez(file := io.BytesIO(), reference=self.model_dump_json(), samples=blocks)
        return file.getvalue()

    def levels_for(
        self,
        frequencies_hz: tuple[float, ...],
        sample_rate_hz: float,
        gain_db: float | None,
        setup: str | None = None,
    ) -> list[float]:
        """Return the noise floor of each channel, in dBFS.

        Raises `ScenarioError` if the reference was measured with different receiver settings.
        """
        by_hz = dict(zip(map(round, self.frequencies_hz), self.noise_dbfs, strict=True))
        if missing := [hz for hz in frequencies_hz if round(hz) not in by_hz]:
            difference = f"has no channel at {missing[0]:,.0f} Hz"
        elif round(sample_rate_hz) != round(self.sample_rate_hz):
            difference = (
                f"was measured on channels that are {self.sample_rate_hz:,.0f} Hz wide, not "
                f"{sample_rate_hz:,.0f} Hz"
            )
        elif None not in (gain_db, self.gain_db) and gain_db != self.gain_db:
            difference = f"was measured at a gain of {self.gain_db:g} dB, not {gain_db:g} dB"
        elif setup and self.setup and setup != self.setup:
            difference = f"was measured with {self.setup}, and not {setup}"
        else:
            return [by_hz[round(hz)] for hz in frequencies_hz]
        raise ScenarioError(
            f"The noise reference {difference}. Save a new one with this run's settings, using "
            "`sdr-app doctor --save-noise-reference FILE`."
        )


def noise_blocks_in(path: str, frequencies_hz: Sequence[float], samples: int) -> list[Samples]:
    """Read each channel's noise samples from a noise reference in .npz format.

    Each channel's array has one row for each block of samples. Raises `ScenarioError` unless each
    block has `samples` samples.
    """
    saved_hz = [round(hz) for hz in NoiseReference.read(path).frequencies_hz]
    remedy = (
        "Save a new noise reference with this run's settings, and give it a name that ends in .npz."
    )
    if not zipfile.is_zipfile(file := Path(path).expanduser()):
        raise ScenarioError(
            f"The noise reference {path} contains only power levels, but this detector needs "
            f"noise samples. {remedy}"
        )
    try:
        blocks = load_npz(file)["samples"].astype(np.complex64)
        if blocks.ndim != 3 or len(blocks) != len(saved_hz):
            raise ValueError
    except _DAMAGE:
        raise ScenarioError(f"The samples in {path} are damaged. {remedy}") from None
    if blocks.shape[2] != samples:
        raise ScenarioError(
            f"{path} has blocks of {blocks.shape[2]:,} samples, not {samples:,}. {remedy}"
        )
    return [blocks[saved_hz.index(round(hz))] for hz in frequencies_hz]


def _text_of(path: Path) -> str:
    if zipfile.is_zipfile(path):
        return str(load_npz(path)["reference"].item())
    with open_text(path) as file:
        return file.read(_MOST_CHARACTERS)
