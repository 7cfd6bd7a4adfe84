"""Find out whether the flowgraph changes the samples on their way to the Energy Detector.

This is done during calibration. If a filter is found, the Slot Source is asked to pad each slot
with a guard, as guard.py explains.
"""

from typing import Any

from sdr_app.blocks import guard
from sdr_app.blocks.messages import RunSetup
from sdr_app.errors import ScenarioError
from sensing import Samples, mean_power

_SMEARS = "leaks each slot's samples into the next slot"


class PathCheck:
    """Checks each block of calibration samples for the effects of a filter in the flowgraph.

    If a filter mixes the slots, the Slot Source is asked to pad each slot with a guard.
    """

    def __init__(self, setup: RunSetup, path: guard.Path | None) -> None:
        self._path, self._fingerprint = path, setup.fingerprint
        self._blocks = 0
        self._powers: list[float] = []
        self._gains: list[float] = []
        self._is_abandoned = False

    def passes(self, block: Samples, tags: dict[str, Any]) -> bool:
        """Check whether this block of samples should be used for calibration.

        The test signal that the source sends to examine the flowgraph is not used. Nor is any block
        that arrives after the source has been asked to start again.
        """
        if self._is_abandoned:
            return False
        if problem := self._problem_in(block, tags):
            if not self._path:
                raise ScenarioError(
                    f"{guard.BETWEEN} {problem}. Put the Slot Source and the Energy Detector in "
                    "the same program. They can then prevent this by padding each slot with a "
                    "guard of repeated samples."
                )
            self._is_abandoned = True
            self._path.ask_for_more(problem)
        elif tags.get("sent_power"):
            self._gains.append(mean_power(block) / tags["sent_power"])
            guard.check_gains(self._gains[0], self._gains[-1])
        self._blocks += 1
        return not (problem or "sounding" in tags)

    def _problem_in(self, block: Samples, tags: dict[str, Any]) -> str | None:
        if self._fingerprint:  # There is no guard, so blocks should come as they were sent.
            if self._blocks == 0 and not guard.is_unfiltered(self._fingerprint, block):
                return _SMEARS
            return _SMEARS if tags["offset"] != self._blocks * len(block) else None
        if "sounding" in tags:
            self._powers.append(mean_power(block))
            if len(self._powers) == guard.SOUNDING_SLOTS:
                return guard.problem_in(self._powers)
        return None
