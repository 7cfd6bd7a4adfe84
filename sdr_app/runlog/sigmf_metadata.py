"""Write the SigMF metadata of a run's recording.

The metadata is made from the log after the run. So `sdr-app report` can also write it for a run
that was killed.
"""

import json
from collections.abc import Callable, Iterable, Iterator
from itertools import islice

from sdr_app.runlog.files import write_whole
from sdr_app.runlog.header import Header
from sdr_app.runlog.recorder import DATA
from sdr_app.runlog.run_folder import RunFolder
from sdr_app.runlog.slot_reader import SlotRecord
from sdr_app.scenario import Scenario
from sdr_app.scenario.catalogue import SETTINGS

META = "recording.sigmf-meta"
EXTENSION = "sdr_app"


def write_metadata(folder: RunFolder, scenario: Scenario, header: Header) -> None:
    """Write the .sigmf-meta file from the log, if the folder contains a run's samples."""
    data, channels = folder.path / DATA, len(header.frequencies_hz)
    if not (data.is_file() and channels and scenario.samples):
        return
    blocks = data.stat().st_size // (8 * scenario.samples)

    def log() -> Iterator[SlotRecord]:
        return islice(folder.read_slots(channels, scenario.sensed_channels, begun=False), blocks)

    write_whole(folder.path / META, _metadata(scenario, scenario.samples, header, log))


def _metadata(
    scenario: Scenario, samples: int, header: Header, log: Callable[[], Iterable[SlotRecord]]
) -> Iterator[str]:
    """Yield the metadata's text in pieces, because it has a line for every slot."""
    local_keys = {key.partition(".")[0] for key, setting in SETTINGS.items() if setting.names}
    settings = scenario.model_dump(mode="json", exclude_none=True, exclude=local_keys)
    kept = {"air_model", "calibration", "follows_floor", "frequencies_hz", "sample_rate_hz"}
    kept.add("statistic_calibrations")
    general = {
        "core:datatype": "cf32_le",
        "core:version": "1.2.0",
        "core:sample_rate": header.sample_rate_hz,
        "core:recorder": "sdr-app",
        "core:description": "A hopping radio's sensed blocks, end to end: not continuous in time.",
        "core:extensions": [{"name": EXTENSION, "version": "1.0.0", "optional": True}],
        f"{EXTENSION}:scenario": settings,
        f"{EXTENSION}:run": header.model_dump(mode="json", include=kept),
    }

    def captures() -> Iterator[dict[str, object]]:
        channel = None
        for index, record in enumerate(log()):
            if record.channel != channel:
                channel = record.channel
                frequency_hz = header.frequencies_hz[channel]
                yield {"core:sample_start": index * samples, "core:frequency": frequency_hz}

    def annotations() -> Iterator[dict[str, object]]:
        for index, record in enumerate(log()):
            decision = "idle" if record.sensed_idle else "busy"
            annotation: dict[str, object] = {
                "core:sample_start": index * samples,
                "core:sample_count": samples,
                "core:label": decision if record.status == "ok" else record.status,
            }
            if record.true_idle is not None:
                annotation[f"{EXTENSION}:truth"] = "idle" if record.true_idle else "busy"
            yield annotation

    yield f'{{"global": {json.dumps(general, indent=1)}'
    for name, entries in (("captures", captures()), ("annotations", annotations())):
        yield f',\n"{name}": ['
        for index, entry in enumerate(entries):
            yield f"{',' if index else ''}\n{json.dumps(entry)}"
        yield "\n]"
    yield "}\n"
