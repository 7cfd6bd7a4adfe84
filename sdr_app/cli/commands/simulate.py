"""sdr-app simulate"""

import json
from dataclasses import asdict

from sdr_app.cli import options as o
from sdr_app.cli.scenario_flags import Flags, scenario_from


def simulate(flags: Flags, source: o.Source = None, as_json: o.Json = False) -> None:
    """Simulate a policy slot by slot, with no samples and no radio.

    The detector is reduced to its two error rates, --pfa and --pmd, which makes this fast.
    """
    from sdr_app.analysis.simulation import prepare
    from sdr_app.cli.views.live import live_view
    from sdr_app.cli.views.simulation import show_simulation
    from sdr_app.reports.messages import warn
    from sdr_app.reports.terminal import show_readings

    experiment = prepare(scenario_from(source, flags))
    show_readings(experiment.readings, as_json)
    for note in experiment.notes:
        warn(note)
    with live_view() as progress:
        progress.begin("Simulating", experiment.plan.slots)
        result = experiment.run(lambda done: setattr(progress, "done", done))
    if as_json:
        readings = [asdict(reading) for reading in experiment.readings]
        print(json.dumps(asdict(result) | {"readings": readings}, indent=2))
    else:
        show_simulation(experiment, result)
