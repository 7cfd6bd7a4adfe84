"""Run a survey: measure the band, fit a model, compare the policies, and save the results."""

from collections.abc import Sequence
from contextlib import nullcontext
from dataclasses import replace
from itertools import zip_longest
from pathlib import Path

import numpy as np

from policy import GilbertElliott
from policy.assumptions import Assessment, Finding, assess
from policy.estimation import ChannelFit
from policy.policies import traits_of
from policy.theory import SlotPlan
from policy.unslotted import unslotted_among
from sdr_app.analysis.band_use import worth_hopping_among
from sdr_app.analysis.planning import best_of
from sdr_app.analysis.recommendation import earnings, recommend
from sdr_app.analysis.survey_result import (
    SURVEY,
    ChannelSurvey,
    PolicyThroughput,
    Survey,
    frequencies_of,
    known_shares,
)
from sdr_app.analysis.verdict.result import finding_summary
from sdr_app.experiments.survey.narrowing import narrowed, of_channels
from sdr_app.experiments.survey.observations import NEARLY_ALL, Observations, numbered
from sdr_app.experiments.survey.sources import observe
from sdr_app.experiments.survey.timed import LIMIT_NOT_SURE, TimedBand, at_slots
from sdr_app.plan.air import air_of_chains
from sdr_app.progress import Progress, shown_in_notebooks
from sdr_app.radios.saved_calibration import CALIBRATION
from sdr_app.reports.pages import survey_page
from sdr_app.runlog.files import check_free, save_folder, write_whole
from sdr_app.runlog.header import Ending
from sdr_app.runlog.run_folder import REPORT, SCENARIO
from sdr_app.runlog.spectrogram_file import SPECTROGRAM, as_stored, spectrogram_as_json
from sdr_app.scenario import Scenario, defaults
from sdr_app.scenario.air import stated_air
from sdr_app.scenario.catalogue import code_named_in
from sdr_app.scenario.planning import plan_without_radio
from sdr_app.scenario.provenance import fingerprint_of_air, fingerprint_of_file
from sdr_app.scenario.radio_name import is_own_emulator
from sdr_app.scenario.spelling import error_with_flags, worded
from sdr_app.text_files import storable
from sensing.calibration.result import is_wide
from sensing.findings import Finding as Doubt
from sensing.interrupts import uninterrupted

_TRY_CORRELATED = (
    "The channels are not independent, so also try --policy correlated. This survey could not "
    "test that policy. Such a test needs the state of every channel in every slot, and a band of "
    "at most 256 channels."
)
_JOINED_CAPTURES = (
    "The channels were measured one after another in short captures. The policies were compared "
    "on these captures joined together, so the true timing of the traffic is lost. This band "
    "does not follow a Markov model, so a run's throughput and interference may be higher or "
    "lower than this survey predicts."
)
_TAKEN_AS_ALIKE = (
    "Each channel was measured only briefly, and the differences between the channels may be due "
    "to chance. So one model was fitted to all channels, and the policies were compared on that "
    "model."
)
_HEARD_IN_TURN = Finding(
    None,
    "Independence between the channels cannot be tested, because the channels were measured "
    "one after another.",
)
_RUN_S, _FEWEST_RUN_SLOTS = 60, 400
_HARMLESS = {"one_level", "always_busy"}


class SurveyFailed(OSError):
    """The radio or the disk failed during a survey.

    The attribute `survey` contains the result for the slots before the failure. That result is also
    saved, unless its folder could not be written.
    """

    def __init__(self, message: str, survey: Survey) -> None:
        super().__init__(message)
        self.survey = survey


class SurveyInterrupted(KeyboardInterrupt):
    """Ctrl-C ended a survey.

    The attribute `survey` contains the result for the slots before the interrupt. That result is
    also saved.
    """

    def __init__(self, survey: Survey) -> None:
        super().__init__()
        self.survey = survey


@shown_in_notebooks
def run_survey(
    source: str | Path,
    settings: Scenario | None = None,
    out: str | Path | None = None,
    progress: Progress | None = None,
) -> Survey:
    """Survey a radio, a recording, a sweep log, a table or a run folder.

    The results are saved in the new folder `out`. The scenario.yaml in that folder runs the
    recommended policy on the same band, and compares the run with the fitted model. If the survey
    ends early, the measurements so far are still saved. `SurveyInterrupted` or `SurveyFailed` is
    then raised, and contains the result.

    Args:
        source: Any value that `--radio` accepts, or the path of a table or a run folder.
        settings: The channels, the detector, and how to read a file.
        out: A new or empty folder. Default: a new folder under ./runs.
        progress: An object that the survey keeps up to date, for another thread to read.
    """
    progress = progress or Progress()
    check_free(out)
    seen = observe(str(source), settings or Scenario(), progress)
    cause = seen.cut_short_by
    progress.begin("Fitting the model and comparing policies")
    fitted = None
    try:
        with uninterrupted() if seen.is_live else nullcontext():
            fitted = _fit(seen)
    except KeyboardInterrupt as interrupt:
        if not seen.is_live:
            raise
        cause = cause or interrupt
    survey, scenario, page = fitted or _fit(seen)

    if seen.saved_calibration:
        scenario = _for_a_first_run(scenario, is_planned=survey.plan is not None)
    files = {SCENARIO: scenario.to_yaml(), SURVEY: survey.model_dump_json(indent=1)}
    if seen.saved_calibration:
        files[CALIBRATION] = seen.saved_calibration.model_dump_json()
    if survey.spectrogram:
        files[SPECTROGRAM] = spectrogram_as_json(survey.spectrogram)
    try:
        with uninterrupted():
            survey.folder = save_folder(out, files)
            write_whole(survey.folder / REPORT, page)
    except KeyboardInterrupt as interrupt:
        cause = cause or interrupt
    except OSError as error:  # The survey is not lost: the caller gets it.
        cause, survey.is_saved = error, False
    if isinstance(cause, KeyboardInterrupt):
        raise SurveyInterrupted(survey) from None
    if isinstance(cause, OSError):
        raise SurveyFailed(error_with_flags(cause), survey) from cause
    if cause:
        cause.add_note(
            f"The results of the first {survey.slots:,} slots are saved in {survey.folder}."
        )
        raise cause
    return survey


def _for_a_first_run(scenario: Scenario, is_planned: bool) -> Scenario:
    """Adapt the saved scenario so that a first run on the same radio is quick.

    The run reuses the survey's calibration. If the survey chose the slot length, its choice may be
    much longer than the slots that it measured with. So the run is then limited to about a minute,
    or to 400 slots if those take longer.
    """
    if is_planned and scenario.slot_ms:
        slots = max(_FEWEST_RUN_SLOTS, round(1000 * _RUN_S / scenario.slot_ms))
        scenario = scenario.replace(slots=min(slots, scenario.slots or defaults.REAL_TIME_SLOTS))
    return scenario.replace(saved_calibration=CALIBRATION)


def _fit(seen: Observations) -> tuple[Survey, Scenario, str]:
    """Fit the model and compare the policies. Return the survey, its scenario and its HTML page."""
    timed = None
    if seen.fine:
        seen, timed = at_slots(seen, seen.fine)
    found = assess(seen.channels)
    is_brief = False
    if timed and not timed.fine.is_simultaneous:
        identical = found.identical
        identical = timed.identical_between_slots() if identical.holds is None else identical
        is_brief = identical.holds is not False and found.identical.holds is None
        found = replace(found, identical=identical, independent=_HEARD_IN_TURN)
    model, trace = found.model(), timed.slots if timed else seen.as_trace()
    if timed and (model or timed.is_planned):
        model = timed.model(are_identical=bool(found.identical.holds) or is_brief)
    if is_brief and model:  # A replay would reward the policy that picks the luckiest channel.
        trace = None
    idle_shares = timed.fine.idle_shares if timed else ()
    fitted = [channel for channel, fit in enumerate(found.fits) if fit]
    is_partial = (
        trace is None
        and not timed
        and seen.scenario.sensed_channels <= len(fitted) < len(found.fits)
    )
    if model and is_partial:  # Leave out the channels that have no fit of their own.
        on_those = seen.scenario.replace(channels=len(fitted), **of_channels(seen.scenario, fitted))
        setup = replace(seen, scenario=on_those.replace(picks=None)).plan.policy.setup
        earned = earnings([model[c] for c in fitted], None, setup, found)
    else:
        fine = timed.fine if timed else None
        earned = earnings(model, trace, seen.plan.policy.setup, found, fine) if model else []

    scenario, plan = seen.scenario, None
    keeps_its_model = is_partial and seen.is_one_path
    # If the fit were saved, the built-in emulator would play it instead of the surveyed traffic.
    is_beyond_the_fit = is_own_emulator(scenario.radio) and _states_other_traffic(scenario)
    if model:
        chosen = _choose(earned, found, timed, scenario.max_interference)
        recorded = fingerprint_of_file(seen.recording) if seen.recording else None
        data = [fingerprint_of_air(scenario), recorded]
        if not (keeps_its_model or is_beyond_the_fit):
            scenario = scenario.without_model().with_air(air_of_chains(model))
            scenario = scenario.replace(fitted_to=", ".join(filter(None, data)))
        scenario = scenario.replace(policy=chosen.policy, correlation=None)
        plan = _plan(chosen, timed) if timed and timed.is_planned else None
        if plan and (of_limit := _doubt_of_the_limit(plan, chosen, scenario.max_interference)):
            warning = " ".join(filter(None, (seen.warning, worded(of_limit))))
            seen = replace(seen, warning=warning, findings=(*seen.findings, of_limit))
    ending, early_notes = _ending(seen)
    notes = [*early_notes, *seen.notes]
    tried_linking = any(traits_of(each.policy).links_channels for each in earned)
    if found.independent.holds is False and not tried_linking:
        notes.append(_TRY_CORRELATED)
    if is_brief and model:
        notes.append(_TAKEN_AS_ALIKE)
    if is_partial:
        notes.append(
            f"The policies were compared only on the {len(fitted):,} channel(s) that have enough "
            "measurements to fit a model."
        )
    if keeps_its_model:
        notes.append(
            "Some channels have too few measurements to fit a model. So the scenario that this "
            "survey saves keeps the traffic model of the run that was surveyed."
        )
    if code := code_named_in(dict(scenario)):
        notes.append(
            "The saved scenario names custom Python code. Running that scenario imports "
            f"{' and '.join(code.values())}."
        )
    if timed and not timed.fine.is_simultaneous and found.markov.holds is False:
        notes.append(_JOINED_CAPTURES)
    channels, saved = _channels(seen, found, model or ()), None
    # Count every row. If the traffic's period equals the slot, every slot may begin in a gap.
    for channel, share in zip(channels, idle_shares, strict=False):
        channel.idle_share = share
    calibrated = seen.calibration.channels if seen.calibration else ()
    for channel, fit in zip_longest(channels, calibrated[: len(channels)]):
        if (usual := channel.idle_share) is not None:
            channel.idle_share_range = fit.idle_share_range(usual) if fit else (usual, usual)
    wide = [number for number, channel in enumerate(channels) if is_wide(channel.idle_share_range)]
    widened = seen.calibration.wide_range(wide) if seen.calibration else None
    needs_all = earned and traits_of(scenario.policy).links_channels
    # With fewer channels, each primary user would suffer more interference than was planned.
    holds_a_limit = plan and scenario.max_interference
    if not (needs_all or holds_a_limit or seen.is_one_path):
        scenario, saved = _worth_saving(scenario, channels)
    if saved and model:  # The saved channels exclude those with an uncertain idle share.
        scenario = scenario.replace(fitted_to=fingerprint_of_air(scenario))
    elif scenario.fitted_to and model:
        scenario = scenario.replace(model_doubt=_doubt_of_the_model(wide))
    doubt = (seen.calibration.first_finding() if seen.calibration else None) or widened
    notes += [worded(widened)] if widened else []
    survey = Survey(
        source=storable(seen.description),
        slots=seen.slots,
        channels=channels,
        sensed_channels=seen.scenario.sensed_channels,
        saved_channels=saved,
        fixed_channels=_fixed_channels(scenario, saved) if earned else [],
        markov=found.markov,
        identical=found.identical,
        independent=found.independent,
        sign=found.sign,
        earnings=earned,
        earnings_from=("fit" if trace is None else "replay") if earned else None,
        recommended=scenario.policy if earned else None,
        layout=timed.layout if timed else None,
        plan=plan,
        is_simultaneous=not timed or timed.fine.is_simultaneous,
        slot_lengths=timed.slot_lengths if timed else [],
        calibration_in_doubt=any(c.is_unknown or set(c.doubts) - _HARMLESS for c in calibrated),
        doubted_channels=seen.calibration.channels_to_show() if seen.calibration else {},
        warning=seen.warning or (worded(doubt) if doubt else None),
        findings=[finding_summary(each, worded) for each in (*seen.findings, widened) if each],
        may_be_deaf=seen.may_be_deaf,
        readings=list(seen.readings),
        ending=ending,
        notes=list(map(storable, notes)),
        occupancy=_occupancy(seen),
        spectrogram=seen.spectrogram and as_stored(seen.spectrogram),
    )
    return survey, scenario, survey_page(survey)


def _doubt_of_the_model(doubted: list[int]) -> str | None:
    """Return a warning for the saved scenario, naming the channels with an uncertain idle share."""
    if not doubted:
        return None
    return (
        f"This model comes from a survey in which the idle share of {numbered(doubted)} was "
        "uncertain. The report of that survey explains why."
    )


def _fixed_channels(scenario: Scenario, saved: list[int] | None) -> list[int]:
    """Return the channels that the `fixed` policy stays on, or an empty list for other policies.

    The saved scenario may have fewer channels than the survey. The channel numbers that are
    returned are those of the survey.
    """
    if scenario.policy != "fixed":
        return []
    chosen = plan_without_radio(scenario.replace(traffic=None, row_ms=None)).policy.build().select()
    return [saved[channel] if saved else channel for channel in chosen]


def _states_other_traffic(scenario: Scenario) -> bool:
    return bool(stated_air(scenario, scenario.channels or 1).beyond_theory)


def _worth_saving(
    scenario: Scenario, channels: list[ChannelSurvey]
) -> tuple[Scenario, list[int] | None]:
    """Reduce the scenario to the channels that are idle often enough to be useful.

    Returns the scenario and the list of channels that were kept. The list is None if no channel was
    removed.
    """
    frequencies_hz = frequencies_of(channels)
    rates = scenario.per_channel(scenario.rates or (1.0,))
    if len(set(rates)) > 1:  # A channel that is rarely idle may then still be the best.
        return scenario, None
    kept = worth_hopping_among(known_shares(channels), frequencies_hz, scenario.sensed_channels)
    smaller = narrowed(scenario, kept, frequencies_hz) if len(kept) < len(channels) else None
    return (smaller, kept) if smaller else (scenario, None)


def _choose(
    earned: list[PolicyThroughput], band: Assessment, timed: TimedBand | None, limit: float | None
) -> PolicyThroughput:
    """Choose the policy to recommend.

    If there is a limit on interference, the policy comes from the best combination of slot length
    and policy that meets the limit. If no combination meets the limit, the policy that interferes
    least is chosen.
    """
    planned = best_of(timed.slot_lengths, limit) if timed and limit else None
    if timed and timed.slot_lengths and limit and not planned:
        return min(earned, key=lambda each: each.worst_interference or 0)
    name = planned.policy if planned and len(earned) > 1 else recommend(earned, band)
    return next(each for each in earned if each.policy == name)


def _doubt_of_the_limit(
    plan: SlotPlan, played: PolicyThroughput, limit: float | None
) -> Doubt | None:
    """Return a warning if the chosen slot length may exceed the limit on interference.

    That slot length meets the limit on average, but the interference varies with when the slots
    begin. Returns None if there is no limit, or if the highest estimate also meets the limit.
    """
    highest = max(played.worst_interference or 0, *(plan.worst_interference_interval or [0]))
    return (
        LIMIT_NOT_SURE.of(interference=highest, limit=limit) if limit and highest > limit else None
    )


def _plan(chosen: PolicyThroughput, timed: TimedBand) -> SlotPlan:
    """Return the chosen slot length, with the throughput and interference of the chosen policy.

    If the search for the best slot length already tried this policy, its results are reused.
    """
    layout = timed.layout
    for tried in timed.slot_lengths:
        if (tried.slot_ms, tried.policy) == (layout.slot_ms, chosen.policy):
            return tried
    return SlotPlan(
        layout.slot_ms,
        layout.send_ms,
        chosen.policy,
        chosen.throughput,
        chosen.net_throughput or 0,
        chosen.interference or 0,
        chosen.worst_interference,
        chosen.worst_channel,
        chosen.worst_interference_interval,
    )


def _channels(
    seen: Observations, band: Assessment, model: Sequence[GilbertElliott]
) -> list[ChannelSurvey]:
    channels = [_channel(seen, index, fit) for index, fit in enumerate(band.fits)]
    for channel, fitted in zip(channels, unslotted_among(model), strict=False):
        channel.mean_idle_ms, channel.mean_busy_ms = fitted.mean_idle_ms, fitted.mean_busy_ms
    return channels


def _ending(seen: Observations) -> tuple[Ending, list[str]]:
    """Return how the survey ended, and a note if it ended early."""
    if (cause := seen.cut_short_by) is None:
        return "completed", []
    if isinstance(cause, KeyboardInterrupt):
        return "interrupted", [f"The survey was interrupted after {seen.slots:,} slots."]
    return "failed", [f"The survey failed after {seen.slots:,} slots. {error_with_flags(cause)}"]


def _channel(seen: Observations, index: int, fit: ChannelFit | None) -> ChannelSurvey:
    visits = seen.channels[index]
    share = float(visits.idle.mean()) if len(visits.idle) else None
    after_busy, after_idle = (fit if share != 1 else None), (fit if share != 0 else None)
    # A policy dwells longer on idle channels, so the plain idle share of its log is biased.
    is_biased = len(visits.slots) < NEARLY_ALL * seen.slots and not seen.are_gaps_by_chance
    if fit and is_biased and fit.model.memory < 1:
        share = fit.model.idle_share
    elif is_biased and seen.follows_a_policy and not fit:
        share = None
    calibrated = seen.calibration.channels[index] if seen.calibration else None
    return ChannelSurvey(
        frequency_hz=seen.frequencies_hz[index] if seen.frequencies_hz else None,
        label=seen.labels[index] if seen.labels else None,
        observations=len(visits.slots),
        noise_db=seen.floors_db[index] if seen.floors_db else None,
        floor=calibrated.floor if calibrated else None,
        threshold_db=calibrated.threshold_dbfs if calibrated else None,
        idle_share=share,
        p01=after_busy.model.p01 if after_busy else None,
        p11=after_idle.model.p11 if after_idle else None,
        p01_interval=after_busy.p01_interval if after_busy else None,
        p11_interval=after_idle.p11_interval if after_idle else None,
    )


def _occupancy(seen: Observations) -> list[list[float | None]]:
    groups, spans = min(len(seen.channels), 256), max(1, min(seen.slots, 200))
    idle, looks = np.zeros((2, groups, spans))
    for channel, visits in enumerate(seen.channels):
        group = channel * groups // len(seen.channels)
        span = visits.slots * spans // max(seen.slots, 1)
        idle[group] += np.bincount(span, visits.idle, spans)
        looks[group] += np.bincount(span, minlength=spans)
    return [
        [round(part / whole, 2) if whole else None for part, whole in zip(*row, strict=True)]
        for row in zip(idle.tolist(), looks.tolist(), strict=True)
    ]
