"""Save the samples that a run senses as a SigMF dataset.

The dataset has one block of samples for each row of slots.csv.
"""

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
        """Store one slot's blocks. If `blocks` is None the slot was lost, and zeros are stored."""
        data = b"".join(b.astype("<c8").tobytes() for b in blocks) if blocks else self._silence
        if len(data) != len(self._silence):
            raise ScenarioError(
                "The run cannot be recorded, because the radio gives a different number of "
                "samples for each decision than `samples` specifies. Set `samples` to the number "
                "that the radio gives."
            )
        try:
            while data:
                data = data[self._file.write(data) :]
        except OSError as error:
            raise OSError(
                f"Cannot write {self._file.name}: {error.strerror}. If the disk is full, free some "
                "space."
            ) from None

    def close(self) -> None:
        """Close the dataset."""
        self._file.close()
