"""now.json: what a run is doing at this moment. The file exists only during the run."""

from pathlib import Path

from pydantic import BaseModel

from sensing import FloorStep

NOW = "now.json"


class Now(BaseModel):
    """The state of a live run that `sdr-app watch` cannot read from the log."""

    stage: str
    """The run's present stage and its progress, in words."""
    channel: int | None = None
    """The channel of the latest capture. None if there is no capture to show."""
    spectrum_db: list[float] = []
    """The spectrum of the latest capture, in dB. Flat noise shows at the channel's power."""
    floor_steps: list[FloorStep] = []
    """The steps in gain or noise floor that the detector has followed so far."""


def read_now(folder: Path) -> Now | None:
    """Read a folder's now.json. Return None if the file is missing or damaged."""
    try:
        return Now.model_validate_json((folder / NOW).read_bytes())
    except (OSError, ValueError):
        return None
