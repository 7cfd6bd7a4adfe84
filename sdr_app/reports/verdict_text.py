"""A run's verdict, checks and warnings in words, for the terminal and the page alike."""

from typing import NamedTuple

from sdr_app.analysis.interference_limit import limit_finding
from sdr_app.analysis.summary import Summary
from sdr_app.scenario.spelling import worded
from sensing.calibration.result import is_wide

_LABELS = {
    "misses": "missed detections",
    "model": "the model's parameters",
    "assumptions": "the theory's assumptions",
    "returning_users": "primary users who return",
}
_HEADINGS = {"fail": "Failed", "not_judged": "Not judged", "pass": "Passed"}
_TITLES = {
    "agrees": "The run agrees with theory",
    "disagrees": "The run disagrees with theory",
    "not_applicable": "Theory gives no verdict on this run",
}


class CheckRow(NamedTuple):
    """One line of the checklist."""

    label: str
    status: str
    evidence: str


def title(summary: Summary) -> str:
    """Write the verdict as a heading. The heading also says if the run did not complete."""
    early = "" if summary.ending == "completed" else ", which did not complete"
    verdict = summary.theory.verdict
    if summary.is_clearly_over_limit:
        return "The run exceeded its limit on interference" + early
    if early and verdict == "disagrees":
        return "The run did not complete, and disagrees with theory"
    if _is_sound_but_unlike_theory(summary):
        return "The measurement is reliable, but theory does not describe this band"
    return _TITLES[verdict] + early


def tone(summary: Summary) -> str:
    """Choose the colour in which to show a run's verdict.

    The result is `agrees` for green, `disagrees` for red, or `not_applicable` for a neutral colour.
    """
    if summary.is_clearly_over_limit:
        return "disagrees"
    return "agrees" if _is_sound_but_unlike_theory(summary) else summary.theory.verdict


def answers(summary: Summary) -> list[str]:
    """Answer two questions: can the measurement be trusted, and does theory describe the band?"""
    faults = [name.replace("_", " ") for name in summary.theory.measurement_faults]
    if summary.measurement == "sound":
        trust = "Yes."
    elif first_doubt(summary) or is_wide(summary.throughput_range):
        trust = "Not fully. The warning says why."
    elif faults:
        trust = f"Not fully. These checks failed, and the verdict says why: {', '.join(faults)}."
    else:
        trust = "The run is too short to say."
    describes = {True: "Yes.", False: "No.", None: "This run cannot tell."}
    if summary.theory.verdict == "disagrees":
        describes[None] = "The run differs from theory, but the band may not be the cause."
    return [
        f"Can this measurement be trusted? {trust}",
        f"Does theory describe this band? {describes[summary.theory.describes_band]}",
    ]


def _is_sound_but_unlike_theory(summary: Summary) -> bool:
    """Check whether the measurement is reliable, but the band breaks theory's assumptions.

    A wrong value of p01 or p11 does not count as a broken assumption.
    """
    failed = {check.name for check in summary.theory.checks if check.status == "fail"}
    is_unlike = summary.theory.describes_band is False and failed - {"model", "throughput"}
    return summary.measurement == "sound" and bool(is_unlike)


def first_warning(summary: Summary) -> str | None:
    """Return the warning to read first: too much interference, or unreliable idle decisions."""
    over_limit = limit_finding(dict(summary)) if summary.is_clearly_over_limit else None
    of_harm = worded(over_limit, summary.in_flowgraph) if over_limit else None
    return " ".join(filter(None, [of_harm, first_doubt(summary)])) or None


def first_doubt(summary: Summary) -> str | None:
    """Return the most serious reason why a channel that was called idle may have been busy."""
    doubts = filter(None, (each.first_finding() for each in summary.any_calibrations))
    in_words = (worded(doubt, summary.in_flowgraph) for doubt in doubts)
    of_traffic = summary.traffic_doubt.warning if summary.traffic_doubt else None
    return summary.lock_warning or summary.setup_warning or next(in_words, of_traffic)


def reasons(summary: Summary) -> list[str]:
    """List the verdict's reasons, without repeating the warning that is shown above them."""
    return [_without_first_warning(text, summary) for text in summary.theory.reasons]


def checklist(summary: Summary) -> list[CheckRow]:
    """List every check, with how it came out and why."""
    return [
        CheckRow(
            _LABELS.get(check.name, check.name.replace("_", " ")),
            check.status,
            _without_first_warning(check.evidence, summary),
        )
        for check in summary.theory.checks
    ]


def checks_in_brief(summary: Summary) -> list[str]:
    """Write up to three lines, which name the failed, the unjudged and the passed checks."""
    names = {
        heading: [c.name.replace("_", " ") for c in summary.theory.checks if c.status == status]
        for status, heading in _HEADINGS.items()
    }
    return [f"{heading}: {', '.join(each)}" for heading, each in names.items() if each]


def where_to_look(summary: Summary) -> list[str]:
    """Return a line that says which codes to look up in the troubleshooting page, if any."""
    codes = ", ".join(dict.fromkeys(finding.code for finding in summary.findings))
    return [f"For help, search docs/troubleshooting.md for: {codes}"] if codes else []


def remarks(summary: Summary) -> list[str]:
    """List the verdict's reasons, except the first one and those that the checklist shows."""
    shown = tuple(row.evidence for row in checklist(summary))
    return [text for text in reasons(summary)[1:] if not text.startswith(shown)]


def cautions(summary: Summary) -> list[str]:
    """List the notes and warnings that the verdict's reasons have not already given."""
    given = " ".join([first_warning(summary) or "", *summary.theory.reasons])
    notes = summary.notes + (summary.calibration.notes() if summary.calibration else [])
    return [text for text in notes + summary.warnings if text not in given]


def _without_first_warning(text: str, summary: Summary) -> str:
    warning = first_doubt(summary)
    return text.replace(warning, "See the warning at the top.") if warning else text
