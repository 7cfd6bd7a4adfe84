"""sdr-app simulate"""

import json
from dataclasses import asdict
from pathlib import Path
from typing import Annotated

from sdr_app.cli import options as o
from sdr_app.cli.scenario_flags import Flags, scenario_from

_OUT = "Also save the result in this new folder, with a report that plots the regret."


def simulate(
    flags: Flags,
    source: o.Source = None,
    out: Annotated[Path | None, o.flag("--out", "DIR", _OUT)] = None,
    as_json: o.Json = False,
) -> None:
    """Simulate a policy slot by slot, with no samples and no radio.

    Only the two error rates of the detector, --pfa and --pmd, are simulated, so this is fast.
    """
    from sdr_app.analysis.simulation import prepare
    from sdr_app.cli.views.live import live_view
    from sdr_app.cli.views.simulation import show_simulation
    from sdr_app.reports.messages import warn
    from sdr_app.reports.terminal import show_readings
    from sdr_app.runlog.files import check_free

    check_free(out)
    experiment = prepare(scenario_from(source, flags))
    show_readings(experiment.readings, as_json)
    for note in experiment.notes:
        warn(note)
    with live_view() as progress:
        progress.begin("Simulating", experiment.plan.slots)
        result = experiment.run(lambda done: setattr(progress, "done", done))
    if out:
        from sdr_app.experiments.sweep.job import save_simulation

        warn(f"The result is saved in {save_simulation(experiment, result, out)}.")
    if as_json:
        readings = [asdict(reading) for reading in experiment.readings]
        print(json.dumps(asdict(result) | {"readings": readings}, indent=2))
    else:
        show_simulation(experiment, result)
