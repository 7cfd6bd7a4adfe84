"""sdr-app roc"""

from typing import Annotated

import typer

from sdr_app.cli import options as o
from sdr_app.cli.scenario_flags import Flags, scenario_from


def roc(
    flags: Flags,
    source: o.Source = None,
    trials: Annotated[
        int,
        typer.Option(
            min=100,
            max=10**7,
            metavar="N",
            help="How many blocks of samples to test at each SNR, and also with no signal.",
        ),
    ] = 5000,
    out: o.Out = None,
    as_json: o.Json = False,
) -> None:
    """Measure a detector's ROC, and compare it with the textbook curve.

    The ROC is the probability of detection against the probability of false alarm. Detection is
    also measured against the SNR. The noise is emulated, or comes from a recording. A scenario's
    `emulator` section sets any impairments. A list in --detector, --sensors, --fusion or --snr-db
    gives one curve for each value.
    """
    from sdr_app.cli.views.live import live_view
    from sdr_app.cli.views.roc import show_roc
    from sdr_app.experiments.roc import COMPARABLE, run_roc

    lists = {
        key: text
        for key, text in flags.items()
        if key in COMPARABLE and ("," in text or ".." in text)
    }
    scenario = scenario_from(source, {key: flags[key] for key in flags if key not in lists})
    with live_view() as progress:
        result = run_roc(scenario, out, progress, trials=trials, compare=lists)
    show_roc(result, as_json)
