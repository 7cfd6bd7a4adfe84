"""sdr-app survey"""

from typing import Annotated

import typer

from sdr_app.cli import options as o

_SOURCES = "A radio, an IQ recording, a sweep log, an occupancy or RSSI table, or a run folder."


def survey(
    context: typer.Context,
    what: Annotated[str, typer.Argument(metavar="SOURCE", help=_SOURCES)],
    source: Annotated[
        o.Text, o.flag("--scenario", "NAME", "A file or preset to start from.")
    ] = None,
    channels: o.Channels = None,
    slots: o.Slots = None,
    samples: o.Samples = None,
    pfa: Annotated[
        o.Text, o.flag("--pfa", "P", "The detector's false alarms. Default 0.001.")
    ] = None,
    calibration_slots: o.CalibrationSlots = None,
    slot_ms: o.SlotMs = None,
    sample_rate: o.SampleRate = None,
    frequency: o.Frequency = None,
    format: o.Format = None,
    threshold_db: o.ThresholdDb = None,
    traffic_ones: o.TrafficOnes = None,
    gain_db: o.GainDb = None,
    truth: o.Truth = None,
    p01: o.P01 = None,
    p11: o.P11 = None,
    snr_db: o.SnrDb = None,
    seed: o.Seed = None,
    out: o.Out = None,
    as_json: o.Json = False,
) -> None:
    """Measure a band or a file, and recommend a policy.

    It fits each channel's model, tests the paper's assumptions, and writes a scenario that `run`
    takes as it is.
    """
    settings = o.scenario_from(context, "what", "out")

    from sdr_app.cli.views.live import live_view
    from sdr_app.cli.views.survey import show_survey
    from sdr_app.experiments.survey import run_survey

    with live_view() as progress:
        result = run_survey(what, settings, out, progress)
    show_survey(result, as_json)
