"""Measure a receiver's own noise, and save it as a noise reference."""

from pathlib import Path

import numpy as np

from sdr_app.errors import ScenarioError
from sdr_app.mac.calibration import calibrate_energy
from sdr_app.progress import Progress
from sdr_app.radios.opening import open_rig
from sdr_app.runlog.files import check_new_file, whole_file
from sdr_app.scenario import Scenario
from sdr_app.scenario.keys import ENERGY
from sdr_app.scenario.noise_reference import NoiseReference
from sdr_app.text_files import storable
from sensing import Samples

_MOST_BUSY = 0.05


def save_noise_reference(scenario: Scenario, path: Path, progress: Progress) -> NoiseReference:
    """Measure each channel's noise floor with the antenna port terminated, and save it to a file.

    If the file's name ends in .npz, the file also contains the captured blocks. Any detector can be
    calibrated on those blocks.
    """
    scenario = scenario.for_sensing().replace(noise_reference=None, detector=ENERGY)
    kept: list[Samples] | None = None
    if path.suffix.lower() == ".npz":
        scenario, kept = scenario.replace(end_calibration_early=False), []
    check_new_file(path)
    with open_rig(scenario) as rig:
        with progress.may_end_early():
            channels = calibrate_energy(rig, progress, kept).channels
        for index, channel in enumerate(channels):
            is_disturbed = {"clipping", "unsteady"} & set(channel.doubts)
            if is_disturbed or channel.idle_share < 1 - _MOST_BUSY:
                raise ScenarioError(
                    f"Channel {index} contains signals, clipping or unsteady noise, so no noise "
                    "reference was saved. Put a 50 ohm load on the antenna port, use manual "
                    "gain, and measure again."
                )
        reference = NoiseReference(
            radio=storable(rig.description),
            sample_rate_hz=rig.channel_width_hz,
            gain_db=rig.gain_db,
            setup=rig.setup,
            frequencies_hz=list(rig.frequencies_hz),
            noise_dbfs=[round(channel.noise_dbfs, 2) for channel in channels],
        )
        content = f"{reference.model_dump_json(indent=2)}\n".encode()
        if kept:
            passes = np.reshape(kept, (-1, len(channels), len(kept[0])))
            content = reference.with_samples(passes.swapaxes(0, 1))
        with whole_file(path, is_new=True) as file:
            file.write(content)
    return reference
