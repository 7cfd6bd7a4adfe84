"""The figures of one run."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace

import numpy as np

from policy import ModelError, SensingErrors
from policy.theory import period_distribution
from sdr_app.analysis.statistics.plot_data import BIN_DB, LONGEST_PERIOD
from sdr_app.analysis.summary import Summary
from sdr_app.plan.coverage import coverage
from sdr_app.plan.detector import errors_of
from sdr_app.reports.figures.band import band_plots
from sdr_app.reports.figures.calibration import calibration_plots
from sdr_app.reports.figures.paths import channel_use_plot, paths_plot
from sdr_app.reports.figures.plot import (
    BLUE,
    DASHED,
    DOTTED,
    GREY,
    ORANGE,
    Axis,
    Plot,
    Series,
    Style,
)
from sdr_app.reports.run_text import headline
from sdr_app.reports.verdict_text import first_warning

SLOTS_SO_FAR, THROUGHPUT = "Time (slots)", "Throughput (successes per slot)"
_WITHOUT_TRUTH = {
    "sensed": "sensed idle",
    "listened": "sensed idle, and no signal was detected during the transmit time",
}


def run_plots(summary: Summary) -> Iterator[Plot]:
    """Yield the figures that a run has data for. Each caption ends with the run's conditions."""
    if not (summary.slots and summary.sketch.running):
        return
    if summary.spectrogram:
        yield from band_plots(summary.spectrogram, _conditions(summary))
    doubted = summary.calibration.channels_to_show() if summary.calibration else {}
    plots = [_throughput(summary), *calibration_plots(doubted, "dBFS"), paths_plot(summary)]
    if summary.sharing and summary.scenario.has_users:
        plots.append(channel_use_plot(summary, summary.sharing))
    if summary.sketch.margins:
        plots.append(_power(summary))
    if summary.sketch.periods and summary.scenario.sensed_channels == 1 and not summary.sharing:
        plots.append(_periods(summary))
    if summary.timing:
        plots.append(_timing(summary))
    for plot in plots:
        yield replace(plot, caption=f"{plot.caption} {_conditions(summary)}")


def _conditions(summary: Summary) -> str:
    """Describe the run, with any warning that someone who sees only the figure would need."""
    scenario, sentences = summary.scenario, headline(summary)
    snr = f", primary users at {scenario.snr_db:g} dB SNR" if scenario.snr_db is not None else ""
    sentences.append(f"{scenario.samples or 0:,} samples per decision{snr * summary.has_truth}")
    if basis := _WITHOUT_TRUTH.get(summary.throughput_basis):
        sentences.append(
            f"There is no ground truth, so a slot counts as successful if it was {basis}"
        )
    return f"{'. '.join(sentences)}. {first_warning(summary) or ''}".strip()


def _throughput(summary: Summary) -> Plot:
    slots, rewards = np.array(summary.sketch.running).T
    series = [Series("measured", slots, rewards / slots, Style(BLUE))]
    theory, shown, caption = (
        summary.theory,
        [summary.throughput or 0],
        "The mean throughput from the start of the run up to each slot.",
    )
    most = summary.scenario.sensed_channels * summary.scenario.user_count
    if theory.predicted is not None and theory.low is not None and theory.high is not None:
        widening = np.sqrt(summary.slots / slots)
        low = np.maximum(theory.predicted - (theory.predicted - theory.low) * widening, 0)
        high = np.minimum(theory.predicted + (theory.high - theory.predicted) * widening, most)
        series += [
            Series("predicted", [0, summary.slots], theory.predicted, Style(line=DASHED)),
            Series("99% interval", slots, theory.predicted, Style(GREY, fill="band"), low, high),
        ]
        shown += [theory.low, theory.high]
        caption += (
            " The shaded area is the prediction's 99% confidence interval, which is wider for "
            "fewer slots."
        )
    limits = max(-0.01, min(shown) - 0.08), min(1.01 * most, max(shown) + 0.08)
    x, y = Axis(SLOTS_SO_FAR, (0, summary.slots), is_whole=True), Axis(THROUGHPUT, limits)
    return Plot("throughput", caption, x, y, series)


def _power(summary: Summary) -> Plot:
    margins = summary.sketch.margins
    bins = np.array([index for _, index in margins])
    step = int(np.ptp(bins)) // 300 + 1
    edges = np.arange(bins.min() // step - 1, bins.max() // step + 3) * step
    basis = "truly" if summary.has_truth else "sensed"
    series, tallest = [], 1.0
    for state, name, style in ((True, "idle", Style(BLUE)), (False, "busy", Style(ORANGE, DASHED))):
        weights = [count * (idle == state) for (idle, _), count in margins.items()]
        counts, _ = np.histogram(bins, edges, weights=weights)
        centres_db = BIN_DB * (edges[:-1] + step / 2)
        series.append(Series(f"{basis} {name}", centres_db, counts, style))
        tallest = max(tallest, counts.max())
    series.append(Series("threshold", [0, 0], [0, tallest], Style(line=DOTTED)))
    caption = f"The power in each slot, as a histogram with bins of {step * BIN_DB:g} dB."
    x, y = Axis("Power relative to the threshold (dB)"), Axis("Number of slots", is_whole=True)
    return Plot("power", caption, x, y, series)


def _periods(summary: Summary) -> Plot:
    periods, lengths = summary.sketch.periods, range(1, LONGEST_PERIOD + 2)
    shares = [periods[length] / periods.total() for length in lengths]
    series = [Series("measured", lengths, shares, Style(BLUE, fill="bars"))]
    model, calibration = summary.plan.policy.setup.model, summary.any_calibration
    leaves_on_returns = summary.send_basis and summary.plan.feedback.move_on == "success"
    has_theory = coverage(summary.plan).method == "exact" and not leaves_on_returns
    if model and calibration and has_theory and not summary.has_unknown_errors:
        errors = errors_of(calibration)
        errors = SensingErrors(errors.pfa, 0) if summary.transmits else errors
        with suppress(ModelError):  # Too many unequal channels, or a radio that never hops.
            few = model[:14] if len(set(model)) == 1 else model
            expected = period_distribution(
                few, LONGEST_PERIOD, errors, summary.plan.policy.fixed_rule
            )
            name = "theory" if len(few) == len(model) else "theory for 14 channels"
            dots = Style(line=None, marker="o")
            series.append(Series(name, lengths, [*expected, 1 - sum(expected)], dots))
    tallest = max(np.max(each.columns()[1]) for each in series)
    return Plot(
        "periods",
        "The dwell time: how long the radio stays on a channel. The last bar is for all times over "
        f"{LONGEST_PERIOD} slots.",
        Axis("Length of stay (slots)", (0.3, LONGEST_PERIOD + 1.7), is_whole=True),
        Axis("Share of stays", (0, 1.08 * tallest)),
        series,
    )


def _timing(summary: Summary) -> Plot:
    series = []
    for index, name in enumerate(("retuning", "sensing")):
        if steps := summary.durations[index].exceedance():
            times_s, shares = np.repeat(steps, 2, axis=0).T
            style = Style.nth(index, marker=False)
            series.append(Series(name, 1000 * times_s[:-1], shares[1:], style))
    caption = (
        "How long the radio took to retune and to sense. A slot lasts "
        f"{summary.scenario.slot_ms:g} ms."
    )
    y = Axis("Share of captures that took longer", is_log=True)
    return Plot("timing", caption, Axis("Time (ms)"), y, series)
