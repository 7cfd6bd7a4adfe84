"""now.json: what a run is doing at this moment. It is there only while the run is going on."""

from pathlib import Path

from pydantic import BaseModel

from sensing import FloorStep

NOW = "now.json"


class Now(BaseModel):
    """What a watcher cannot learn from the log."""

    stage: str
    """In words, with how far through it the run is."""
    channel: int | None = None
    spectrum_db: list[float] = []
    """Of that channel's latest capture. Flat noise reads as the channel's power."""
    floor_steps: list[FloorStep] = []


def read_now(folder: Path) -> Now | None:
    """Read it, if it is there and sound."""
    try:
        return Now.model_validate_json((folder / NOW).read_bytes())
    except (OSError, ValueError):
        return None
