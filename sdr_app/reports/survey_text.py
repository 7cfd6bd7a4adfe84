"""The text and tables of a survey, shared by the terminal and the HTML report."""

from policy.estimation import Interval
from sdr_app.analysis.band_use import ALWAYS_IDLE, BusyRange
from sdr_app.analysis.survey_result import PolicyThroughput, Survey
from sdr_app.reports.rows import Row
from sdr_app.reports.run_text import Table, counted, figure, without_empty_columns
from sensing.calibration.result import is_wide

_SIGNS = {
    "positive": "Channels tend to keep their state from one slot to the next.",
    "negative": "Channels tend to change state from one slot to the next.",
    "mixed": "Some channels tend to keep their state, and others tend to change it.",
    "none": "On no channel does the state in one slot clearly predict the next.",
}


def headline(survey: Survey) -> str:
    """Describe what was surveyed."""
    channels = counted(len(survey.channels), "channel")
    early = "" if survey.ending == "completed" else f" ({survey.ending})"
    return f"{channels} over {counted(survey.slots, 'slot')}{early} of {survey.source}"


def conclusion(survey: Survey) -> str:
    """Return the recommended policy and its expected throughput, or why there is none."""
    if survey.may_be_deaf:
        return (
            "No signal was detected: the band is empty, or always busy, or the radio receives no "
            "signal"
        )
    if all(channel.floor == "unknown" for channel in survey.channels):
        return "The noise floor is unknown, so the survey cannot say whether this band is ever idle"
    doubt = ", but the calibration is uncertain" * survey.calibration_in_doubt
    if plan := survey.plan:
        return (
            f"Use {_policy_in_words(survey, plan.policy)} with slots of {plan.slot_ms:.4g} ms, "
            f"transmitting for {plan.send_ms:.4g} ms: the net throughput would be "
            f"{plan.net_throughput:.3g}{doubt}"
        )
    best = next(iter(survey.use.best), None) if survey.use and len(survey.channels) > 1 else None
    for earning in survey.earnings:
        if earning.policy == survey.recommended:
            return f"{_advice(survey, earning, best)} here{doubt}"
    if best is not None and _idle(survey, best) == 1:
        return (
            f"Too few measurements to fit a model, but {_name(survey, best)} was never busy, and "
            "that one channel may be enough"
        )
    return "Too few measurements to fit a model, so only the occupancy is reported"


def _advice(survey: Survey, earning: PolicyThroughput, best: int | None) -> str:
    earned = f"it would achieve a throughput of {earning.throughput:.2f}"
    # With rates, or with several channels sensed at once, the idlest channel alone is not enough.
    if best is not None and earning.weighted_throughput is None and survey.sensed_channels == 1:
        name = _name(survey, best)
        staying = next((each.throughput for each in survey.earnings if each.policy == "fixed"), 0)
        if min(_idle(survey, best), staying) >= ALWAYS_IDLE:
            return (
                f"One channel is enough: staying on {name} would achieve a throughput of "
                f"{staying:.2f}"
            )
    return f"Use {_policy_in_words(survey, earning.policy).rstrip(',')}: {earned}"


def _policy_in_words(survey: Survey, policy: str) -> str:
    """Name a policy. For `fixed`, also name the channels that it uses."""
    if policy != "fixed" or not survey.fixed_channels:
        return policy
    return f"fixed, on {' and '.join(_name(survey, each) for each in survey.fixed_channels)},"


def band_use(survey: Survey) -> list[Row]:
    """List how much of the band is in use, its busiest ranges, and its best channels."""
    if not (use := survey.use):
        return []
    unknown = len(survey.channels) - use.channels_known
    counts = f"{use.channels_in_use:,} of {counted(use.channels_known, 'channel')}"
    counts += f" busy for over 5% of the time{f'; {unknown:,} more unknown' * bool(unknown)}"
    rows = [
        Row("In use", f"{use.busy_share:.0%}", f"of the time, averaged over channels; {counts}")
    ]
    if len(survey.channels) == 1:
        return rows
    for place, each in enumerate(use.busiest):
        label = "" if place else "Busiest"
        rows.append(Row(label, f"{each.busy_share:.0%}", f"busy: {_range_name(survey, each)}"))
    for place, channel in enumerate(use.best):
        label = "" if place else "Best channels"
        rows.append(Row(label, f"{_idle(survey, channel):.0%}", f"idle: {_name(survey, channel)}"))
    return rows


def saved_channels(survey: Survey) -> str:
    """Explain which channels the saved scenario contains. The text is empty if it has them all."""
    if not survey.saved_channels:
        return ""
    return (
        f"The saved scenario contains {len(survey.saved_channels):,} of the "
        f"{len(survey.channels):,} channels. These are the channels that are idle most often, and "
        "at least one channel with clear traffic, if the band has one. A run numbers them from 0."
    )


def _idle(survey: Survey, channel: int) -> float:
    return survey.channels[channel].idle_share or 0.0


def _name(survey: Survey, channel: int) -> str:
    found = survey.channels[channel]
    also = (
        (found.label or "")[:40] if found.frequency_hz is None else _megahertz(found.frequency_hz)
    )
    return f"{also} (channel {channel})" if also else f"channel {channel}"


def _range_name(survey: Survey, found: BusyRange) -> str:
    low_hz, high_hz = (survey.channels[c].frequency_hz for c in (found.first, found.last))
    if found.first == found.last or low_hz is None or high_hz is None:
        return _name(survey, found.first)
    inside = [
        number
        for number, channel in enumerate(survey.channels)
        if low_hz <= (channel.frequency_hz or 0) <= high_hz
    ]
    are_in_order = inside == list(range(found.first, found.last + 1))
    which = f"channels {found.first} to {found.last}" if are_in_order else f"{len(inside)} channels"
    return f"{low_hz / 1e6:.7g} to {_megahertz(high_hz)} ({which})"


def _megahertz(frequency_hz: float) -> str:
    return f"{frequency_hz / 1e6:.7g} MHz"


def assumptions(survey: Survey) -> list[Row]:
    """List each of the paper's assumptions, whether it holds, and the evidence."""
    if not survey.earnings:
        return [Row("Model", "unknown", survey.markov.evidence)]
    findings = {
        "Markov": survey.markov,
        "Identical": survey.identical,
        "Independent": survey.independent,
    }
    answers = {True: "yes", False: "no", None: "unknown"}
    rows = [Row(name, answers[found.holds], found.evidence) for name, found in findings.items()]
    return [*rows, Row("Correlation", survey.sign or "unknown", _SIGNS.get(survey.sign or "", ""))]


def method(survey: Survey) -> str:
    """Explain how the policies were compared."""
    replayed = (
        "Each policy was given the fitted model and run on up to 10,000 of the measured slots."
    )
    if layout := survey.layout:
        return (
            f"{replayed} A slot of {layout.slot_ms:.4g} ms succeeds only if its channel stays "
            f"idle for the transmit time of {layout.send_ms:.4g} ms."
        )
    if survey.earnings_from == "replay":
        return replayed
    caveat = " The band does not follow that model, so these throughputs may be wrong."
    failed = False in (survey.markov.holds, survey.independent.holds)
    return f"Each policy was simulated on the fitted model.{caveat * failed}"


def earnings_table(survey: Survey) -> Table:
    """Tabulate the throughput that each policy would achieve."""
    rows = (
        [
            e.policy,
            f"{e.throughput:.3f}",
            _span((e.low, e.high)),
            figure(e.weighted_throughput, ".4g"),
            figure(e.sensed_idle_share, ".3f"),
            figure(e.net_throughput, ".3f"),
            figure(e.worst_interference, ".2%"),
            figure(e.interference, ".2%"),
        ]
        for e in survey.earnings
    )
    header = ["policy", "throughput", "99% interval", "rate-weighted"]
    header += ["sensed idle", "net", "worst interference", "mean interference"]
    return without_empty_columns([header, *rows])


def channel_table(survey: Survey) -> Table:
    """Tabulate each channel's noise floor, occupancy and fitted model."""
    header = ["channel", "label", "MHz", "noise, dB", "idle", "idle range"]
    header += ["p01", "99% interval", "p11", "99% interval", "mean idle, ms", "mean busy, ms"]
    rows = [
        [
            str(index),
            (c.label or "")[:40],
            figure(c.frequency_hz and c.frequency_hz / 1e6, ".7g"),
            figure(c.noise_db, ".1f"),
            "unknown" if c.floor == "unknown" else figure(c.idle_share, ".3f"),
            _span(c.idle_share_range) if is_wide(c.idle_share_range) else "",
            figure(c.p01, ".3f"),
            _span(c.p01_interval),
            figure(c.p11, ".3f"),
            _span(c.p11_interval),
            figure(c.mean_idle_ms, ".4g"),
            figure(c.mean_busy_ms, ".4g"),
        ]
        for index, c in enumerate(survey.channels)
    ]
    return without_empty_columns([header, *rows])


def _span(interval: Interval | None) -> str:
    return f"{interval[0]:.3f}-{interval[1]:.3f}" if interval else ""
