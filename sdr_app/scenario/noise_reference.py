"""A noise reference: a receiver's floor on each channel, with its antenna port terminated.

It is a JSON file, or a .npz that holds that text as `reference`, and the noise itself as `samples`.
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
    """The file that `doctor` saves. It holds only at the rate and gain at which it was measured."""

    model_config = ConfigDict(frozen=True, allow_inf_nan=False)

    format_version: Literal[1] = 1
    radio: str
    sample_rate_hz: float
    gain_db: float | None
    """None for a radio whose gain we do not set."""
    frequencies_hz: list[float]
    noise_dbfs: list[float]
    setup: str | None = None
    """The radio's own rate, LO, filter and gain stages, where we choose them."""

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
        """Make a .npz of it. `blocks` has axes for the channel, the block and the sample."""
        np.savez(file := io.BytesIO(), reference=self.model_dump_json(), samples=blocks)
        return file.getvalue()

    def levels_for(
        self,
        frequencies_hz: tuple[float, ...],
        sample_rate_hz: float,
        gain_db: float | None,
        setup: str | None = None,
    ) -> list[float]:
        """Look up each channel's floor, and refuse a receiver that is set up in another way."""
        by_hz = dict(zip(map(round, self.frequencies_hz), self.noise_dbfs, strict=True))
        if missing := [hz for hz in frequencies_hz if round(hz) not in by_hz]:
            difference = f"has no channel at {missing[0]:,.0f} Hz"
        elif round(sample_rate_hz) != round(self.sample_rate_hz):
            difference = (
                f"is of channels {self.sample_rate_hz:,.0f} Hz wide, not {sample_rate_hz:,.0f}"
            )
        elif None not in (gain_db, self.gain_db) and gain_db != self.gain_db:
            difference = f"was measured at a gain of {self.gain_db:g} dB, not {gain_db:g}"
        elif setup and self.setup and setup != self.setup:
            difference = f"was measured with {self.setup}, and not {setup}"
        else:
            return [by_hz[round(hz)] for hz in frequencies_hz]
        raise ScenarioError(f"The noise reference {difference}. Save one with this run's settings.")


def noise_blocks_in(path: str, frequencies_hz: Sequence[float], samples: int) -> list[Samples]:
    """Read each channel's noise from a reference that has them, as rows of so many samples."""
    saved_hz = [round(hz) for hz in NoiseReference.read(path).frequencies_hz]
    remedy = "Save one with this run's settings, under a name that ends in .npz."
    if not zipfile.is_zipfile(file := Path(path).expanduser()):
        raise ScenarioError(f"{path} holds levels, and this detector needs samples. {remedy}")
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
