"""sdr-app simulate"""

import json
from dataclasses import asdict

import typer

from sdr_app.cli import options as o


def simulate(
    context: typer.Context,
    source: o.Source = None,
    policy: o.Policy = None,
    correlation: o.Correlation = None,
    channels: o.Channels = None,
    sensed_channels: o.SensedChannels = None,
    p01: o.P01 = None,
    p11: o.P11 = None,
    rates: o.Rates = None,
    traffic: o.Traffic = None,
    traffic_ones: o.TrafficOnes = None,
    threshold_db: o.ThresholdDb = None,
    pfa: o.DetectorPfa = None,
    pmd: o.DetectorPmd = None,
    snr_db: o.DetectorSnrDb = None,
    samples: o.Samples = None,
    slot_ms: o.SlotMs = None,
    sample_rate: o.SampleRate = None,
    slots: o.Slots = None,
    replicas: o.Replicas = None,
    seed: o.Seed = None,
    as_json: o.Json = False,
) -> None:
    """Slot-level Monte Carlo of one policy."""
    from sdr_app.analysis.simulation import prepare
    from sdr_app.cli.views.live import live_view
    from sdr_app.cli.views.simulation import show_simulation
    from sdr_app.reports.messages import warn
    from sdr_app.scenario.traffic import trace_of

    scenario = o.scenario_from(context)
    experiment = prepare(scenario, trace_of(scenario))
    for note in experiment.notes:
        warn(note)
    with live_view() as progress:
        progress.begin("Simulating", experiment.scenario.slots)
        result = experiment.run(lambda done: setattr(progress, "done", done))
    if as_json:
        print(json.dumps(asdict(result), indent=2))
    else:
        show_simulation(experiment.scenario, result)
