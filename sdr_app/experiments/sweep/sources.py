"""Hash the custom code and the input files that a sweep's points depend on."""

import hashlib
from functools import cache
from pathlib import Path

from sdr_app.errors import FolderError
from sdr_app.experiments.sweep.grid import Point
from sdr_app.experiments.sweep.runs import RunJob
from sdr_app.jobs import Job
from sdr_app.own_code.classes import is_own
from sdr_app.own_code.source import source_digest
from sdr_app.scenario.catalogue import SETTINGS, stated_keys, value_of
from sensing.files.opening import files_named_by

Digests = dict[str, str]
"""The hash of each input file and piece of custom code that a point of a sweep depends on.

Each key is the phrase that names the file or the code in messages.
"""


class Sources:
    """Computes hashes of the custom code and input files of each point of a sweep.

    A custom policy must be imported to compute its hash.
    """

    def __init__(self) -> None:
        self._of_class = cache(source_digest)
        self._of_file = cache(_file_digest)

    def of(self, point: Point) -> Digests:
        """Hash the custom code and the input files that one point of the sweep uses.

        The traffic file is left out, because the hash that identifies the point already covers it.
        """
        scenario = point.experiment.scenario
        job = Job.RUN if isinstance(point.experiment, RunJob) else Job.SIMULATE
        digests = {}
        if scenario.has_own_policy:
            digests[policy_source(scenario.policy)] = self._of_class(scenario.policy)
        if job is Job.RUN and is_own(scenario.detector):
            digests[policy_source(scenario.detector)] = self._of_class(scenario.detector)
        for key in stated_keys(scenario):
            setting, name = SETTINGS[key], value_of(scenario, key)
            is_read = setting.names == "file" and job in setting.used_by
            if is_read and key != "traffic" and files_named_by(name):
                digests[f"the file of {key}"] = self._of_file(name)
        return digests


def policy_source(policy: str) -> str:
    """Return the phrase that names the code of a custom policy or detector in messages.

    Sweep folders store this phrase as a key in points.jsonl, so it must not change.
    """
    return f"the source of {policy}"


def compare(stored: Digests, present: Digests, folder: Path) -> list[str]:
    """Raise an error if custom code or an input file has changed since the sweep began.

    Returns a note for each file or piece of code that cannot be checked, because the sweep stored
    no hash of it.
    """
    for source, digest in present.items():
        if stored.get(source, digest) != digest:
            raise FolderError(
                f"T{source[1:]} has changed since the sweep in {folder} was begun, so new points "
                "would not be comparable with the old points. Undo the change, or give a new "
                "folder to --out."
            )
    return [
        (
            f"The sweep's folder has no hash of {source}, so a change to it cannot be detected. "
            "If it has changed since the sweep was begun, start the sweep again in a new folder."
        )
        for source in present
        if source not in stored
    ]


def _file_digest(name: str) -> str:
    digest = hashlib.sha256()
    for part in files_named_by(name):
        with part.open("rb") as file:
            digest.update(hashlib.file_digest(file, "sha256").digest())
    return digest.hexdigest()[:16]
