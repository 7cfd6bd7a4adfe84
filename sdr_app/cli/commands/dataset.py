"""sdr-app dataset"""

from pathlib import Path
from typing import Annotated

import typer

from sdr_app.cli import options as o
from sdr_app.cli.scenario_flags import Flags, scenario_from

_BLOCKS = "How many blocks of samples to make for each SNR. Half of them contain a signal."


def dataset(
    flags: Flags,
    source: o.Source = None,
    blocks: Annotated[int, typer.Option(min=2, metavar="N", help=_BLOCKS)] = 1000,
    out: Annotated[Path, typer.Option(metavar="FILE", help="The new .npz file.")] = Path(
        "dataset.npz"
    ),
) -> None:
    """Write labelled blocks of samples, to train a detector on.

    The file holds the arrays samples, busy and snr_db, and the settings. The noise is emulated, or
    comes from a recording. A scenario's `emulator` section sets any impairments.
    """
    snr_db = flags.pop("snr_db", None)
    scenario = scenario_from(source, flags)

    from sdr_app.cli.views.live import live_view
    from sdr_app.experiments.dataset import make_dataset
    from sdr_app.reports.messages import warn
    from sdr_app.reports.terminal import say

    with live_view() as progress:
        made = make_dataset(scenario, out, progress, snr_db=snr_db, blocks=blocks)
    for note in made.notes:
        warn(note)
    say(repr(made), f"Saved in {out}")
