"""sdr-app run"""

import typer

from sdr_app.cli import options as o
from sdr_app.errors import ExitCode


def run(
    context: typer.Context,
    source: o.Source = None,
    radio: o.Radio = None,
    truth: o.Truth = None,
    channels: o.Channels = None,
    sensed_channels: o.SensedChannels = None,
    p01: o.P01 = None,
    p11: o.P11 = None,
    rates: o.Rates = None,
    traffic: o.Traffic = None,
    traffic_ones: o.TrafficOnes = None,
    threshold_db: o.ThresholdDb = None,
    slots: o.Slots = None,
    seed: o.Seed = None,
    policy: o.Policy = None,
    correlation: o.Correlation = None,
    snr_db: o.SnrDb = None,
    pfa: o.Pfa = None,
    samples: o.Samples = None,
    calibration_slots: o.CalibrationSlots = None,
    slot_ms: o.SlotMs = None,
    sample_rate: o.SampleRate = None,
    frequency: o.Frequency = None,
    format: o.Format = None,
    gain_db: o.GainDb = None,
    sync: o.Sync = None,
    loopback: o.Loopback = None,
    transmit: o.Transmit = False,
    tx_gain_db: o.TxGainDb = None,
    acks: o.Acks = None,
    payload: o.Payload = None,
    clock: o.Clock = None,
    record: o.Record = None,
    out: o.Out = None,
    check: o.Check = False,
    as_json: o.Json = False,
) -> None:
    """Sense, hop and log, then compare the throughput with theory.

    With no arguments: 8 emulated channels with p01 0.2 and p11 0.8. On any other radio, --p01 and
    --p11 state the model that you expect.
    """
    scenario = o.scenario_from(context, "out", "check", "transmit")

    from sdr_app.cli.views.live import live_view
    from sdr_app.experiments import run as job
    from sdr_app.reports.terminal import show_summary

    try:
        with live_view() as progress:
            summary = job.run(scenario, out, progress, transmit=transmit)
    except (job.RunFailed, job.RunInterrupted) as ending:
        show_summary(ending.summary, as_json)
        raise
    show_summary(summary, as_json)
    if check and summary.theory.verdict != "agrees":
        raise typer.Exit(ExitCode.NOT_AGREED)
