"""now.json: what a run is doing at this moment. The file exists only during the run."""

from pathlib import Path

from pydantic import BaseModel

from sensing import FloorStep

NOW = "now.json"


class Now(BaseModel):
    """What a run is doing now, for `sdr-app watch`. It has only facts that the log lacks."""

    stage: str
    """The run's present stage and its progress, in words."""
    channel: int | None = None
    """The channel of the latest capture. None if there is no capture to show."""
    spectrum_db: list[float] = []
    """The spectrum of the latest capture, in dB.

    It is scaled so that white noise appears at the level of the channel's total power.
    """
    floor_steps: list[FloorStep] = []
    """The sudden changes in gain or noise floor that the detector has adjusted to so far."""


def read_now(folder: Path) -> Now | None:
    """Read a folder's now.json. Return None if the file is missing or damaged."""
    try:
        return Now.model_validate_json((folder / NOW).read_bytes())
    except (OSError, ValueError):
        return None
