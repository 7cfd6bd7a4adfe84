"""What a sweep's points rest on besides their settings: users' code, and the files they name."""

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
"""A hash of each source, by the words that name it to the user."""


class Sources:
    """Hashes each point's sources. That imports a user's own policy."""

    def __init__(self) -> None:
        self._of_class = cache(source_digest)
        self._of_file = cache(_file_digest)

    def of(self, point: Point) -> Digests:
        """Hash all that this point would read. A trace is part of the point's own hash."""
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
    """Name the code of a user's own policy or detector."""
    return f"the source of {policy}"


def compare(stored: Digests, present: Digests, folder: Path) -> list[str]:
    """Refuse a source that has changed. Returns a note on each that the folder does not record."""
    for source, digest in present.items():
        if stored.get(source, digest) != digest:
            raise FolderError(
                f"T{source[1:]} has changed since {folder} was begun, and old and new points "
                "would form one curve. Give a new folder to --out, or restore it."
            )
    return [
        f"This folder does not record {source}. If that has changed since the sweep was begun, "
        "start it again in a new folder."
        for source in present
        if source not in stored
    ]


def _file_digest(name: str) -> str:
    digest = hashlib.sha256()
    for part in files_named_by(name):
        with part.open("rb") as file:
            digest.update(hashlib.file_digest(file, "sha256").digest())
    return digest.hexdigest()[:16]
