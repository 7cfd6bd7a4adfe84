"""Save what a run senses, as a SigMF dataset: a block for each row of the log, in order."""

from collections.abc import Sequence
from pathlib import Path

from sdr_app.errors import ScenarioError
from sensing import Samples

DATA = "recording.sigmf-data"


class Recorder:
    """Appends the samples that a run senses to its SigMF dataset."""

    def __init__(self, folder: Path, samples_per_slot: int) -> None:
        self._silence = bytes(8 * samples_per_slot)
        self._file = (folder / DATA).open("xb", buffering=0)

    def append(self, blocks: Sequence[Samples] | None) -> None:
        """Store one slot's blocks. A slot that was missed has None, and is stored as zeros."""
        data = b"".join(b.astype("<c8").tobytes() for b in blocks) if blocks else self._silence
        if len(data) != len(self._silence):
            raise ScenarioError("The radio's blocks are not `samples` long. Correct that setting.")
        try:
            while data:
                data = data[self._file.write(data) :]
        except OSError as error:
            raise OSError(f"Cannot write {self._file.name}: {error.strerror}. Make room.") from None

    def close(self) -> None:
        """Close the dataset."""
        self._file.close()
