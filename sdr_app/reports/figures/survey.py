"""The figures of a survey."""

from collections.abc import Iterator

import numpy as np

from sdr_app.analysis.survey_result import Survey
from sdr_app.reports.figures.band import band_plots
from sdr_app.reports.figures.calibration import calibration_plots
from sdr_app.reports.figures.plot import (
    BLUE,
    GREY,
    Axis,
    HeatMap,
    Plot,
    Series,
    Style,
    has_intervals,
)
from sdr_app.reports.figures.run import THROUGHPUT
from sdr_app.reports.survey_text import headline

_MEASURED_IN_TURN = (
    " The channels were measured one after another, so cells in the same column are from different "
    "moments."
)


def survey_plots(survey: Survey) -> Iterator[Plot]:
    """List a survey's figures."""
    source = f"{headline(survey)}. {survey.warning or ''}".strip()
    if survey.spectrogram:
        yield from band_plots(survey.spectrogram, source)
    if survey.slot_lengths:
        yield _slot_lengths(survey, source)
    channels = Axis("Channel", (-0.5, len(survey.channels) - 0.5), is_whole=True)
    busy = 1 - np.array(survey.occupancy, dtype=float)
    unseen = " Yellow cells were not observed." * bool(np.isnan(busy).any())
    in_turn = _MEASURED_IN_TURN * (not survey.is_simultaneous)
    yield Plot(
        "occupancy",
        f"How busy each channel was over time.{in_turn}{unseen} {source}",
        Axis(
            "Time on each channel (slots)" if in_turn else "Time (slots)",
            (0, max(survey.slots, 1)),
            is_whole=True,
        ),
        channels,
        heat_map=HeatMap("Share of slots that were busy", busy),
    )
    fits = _fits(survey)
    model = " and fitted model" * (len(fits) > 1)
    intervals = ", with 99% confidence intervals for the model" * has_intervals(fits)
    caption = f"Each channel's idle share{model}{intervals}. {source}"
    yield Plot("channels", caption, channels, Axis("Probability", (0, 1.02)), fits)
    if len(survey.earnings) > 1:
        yield _policies(
            survey,
            "The throughput that each policy would achieve, with 99% confidence intervals. "
            f"{source}",
        )
    yield from calibration_plots(survey.doubted_channels, "dB")


def _slot_lengths(survey: Survey, source: str) -> Plot:
    series = []
    for index, policy in enumerate(dict.fromkeys(each.policy for each in survey.slot_lengths)):
        tried = [each for each in survey.slot_lengths if each.policy == policy]
        slots_ms, nets = [each.slot_ms for each in tried], [each.net_throughput for each in tried]
        series.append(Series(policy, slots_ms, nets, Style.nth(index, marker=False)))
    if plan := survey.plan:
        name = f"plan: {plan.policy}, {plan.slot_ms:.4g} ms"
        series.append(
            Series(name, [plan.slot_ms], [plan.net_throughput], Style(line=None, marker="D"))
        )
    shortest_ms, longest_ms = survey.slot_lengths[0].slot_ms, survey.slot_lengths[-1].slot_ms
    highest = max(np.max(each.columns()[1]) for each in series)
    return Plot(
        "slot",
        f"The net throughput for each slot length that was replayed. {source}",
        Axis("Slot length (ms)", is_log=longest_ms > 20 * shortest_ms),
        Axis("Net throughput", (0, 1.08 * highest or 1)),
        series,
    )


def _fits(survey: Survey) -> list[Series]:
    channels, places = survey.channels, range(len(survey.channels))
    shares = np.array([channel.idle_share for channel in channels], dtype=float)
    series = [Series("idle share", places, shares, Style(GREY, fill="bars"))]
    for index, (key, meaning) in enumerate((("p11", "stays idle"), ("p01", "becomes idle"))):
        values = np.array([getattr(channel, key) for channel in channels], dtype=float)
        if not np.isnan(values).all():
            spans = np.array([getattr(c, f"{key}_interval") or (np.nan, np.nan) for c in channels])
            style = Style.nth(index, line=False)
            series.append(Series(f"{key}: {meaning}", places, values, style, *spans.T))
    return series


def _policies(survey: Survey, caption: str) -> Plot:
    found = survey.earnings
    means, lows, highs = np.array([(each.throughput, each.low, each.high) for each in found]).T
    series = [Series("policy", range(len(found)), means, Style(BLUE, fill="bars"), lows, highs, "")]
    for place, each in enumerate(found):
        if each.policy == survey.recommended:
            series.append(
                Series("recommended", [place], means[[place]], Style(line=None, marker="D"))
            )
    x = Axis("Policy", names=[each.policy for each in found])
    return Plot("policies", caption, x, Axis(THROUGHPUT, (0, 1.05 * highs.max() or 1)), series)
