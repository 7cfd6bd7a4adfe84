"""The text and tables that compare several runs, shared by the terminal and the HTML report."""

from collections.abc import Sequence

from sdr_app.analysis.summary import Summary
from sdr_app.reports.run_groups import RunGroup, group_differences, groups_of, label_of, worth
from sdr_app.reports.run_text import Table, figure, without_empty_columns
from sdr_app.reports.setting_names import settings_in_words, shortened
from sdr_app.scenario.catalogue import SETTINGS
from sdr_app.scenario.flat import as_text, flat_settings
from sdr_app.scenario.layout import states_send_time

_MAIN_SETTINGS = [*(key for key, setting in SETTINGS.items() if setting.axis), "seed"]


def differences(summaries: Sequence[Summary]) -> dict[str, list[str | None]]:
    """List each setting that is not the same in all the runs, with its value in each."""
    each_run = list(map(_conditions, summaries))
    if len({summary.scenario.policy for summary in summaries}) == 1:
        for settings, summary in zip(each_run, summaries, strict=True):
            settings["policy_source"] = summary.policy_source or "not recorded"
    keys = dict.fromkeys(key for settings in each_run for key in settings)
    values = {key: [settings.get(key) for settings in each_run] for key in keys}
    return {key: each for key, each in values.items() if len(set(each)) > 1}


def _conditions(summary: Summary) -> dict[str, str]:
    """List every setting of a run, including the defaults.

    With the defaults filled in, a run that omits a section does not differ from a run that gives
    the section's default values.
    """
    defaults = {
        key: as_text(setting.default)
        for key, setting in SETTINGS.items()
        if setting.default is not None
    }
    outside_the_scenario = {"transmit": summary.transmits, "flowgraph": summary.in_flowgraph}
    found = {name: "yes" if value else "no" for name, value in outside_the_scenario.items()}
    return found | defaults | flat_settings(summary.scenario)


def shared_settings(summaries: Sequence[Summary]) -> str:
    """Name the main settings that all the runs have in common."""
    first, differing = flat_settings(summaries[0].scenario), differences(summaries)
    shared = {key: first[key] for key in _MAIN_SETTINGS if key in first and key not in differing}
    return settings_in_words(shared, "In every run")


def run_labels(summaries: Sequence[Summary]) -> list[str]:
    """Number the runs, and name each by the settings that differ, or else by its folder."""
    differing = differences(summaries)
    keys = sorted(differing, key=lambda key: key == "seed")
    return [
        f"{place + 1}: {label_of(place, keys, differing) or shortened(each.folder.name, 24)}"
        for place, each in enumerate(summaries)
    ]


def groups(summaries: Sequence[Summary]) -> list[RunGroup]:
    """Pool the runs that differ only in their seeds."""
    return groups_of(summaries, differences(summaries))


def pooled_table(summaries: Sequence[Summary]) -> Table:
    """Make a table with a row for each group of runs that differ only in their seeds.

    A row has the group's mean throughput, and its difference from the first group's. The table is
    empty if no group has more than one run.
    """
    pooled = groups(summaries)
    if len(pooled) == len(summaries):
        return []
    paired = {
        each.of: [f"{each.mean:+z.4f}", f"{each.low:+z.4f} to {each.high:+z.4f}"]
        for each in group_differences(pooled, summaries)
    }
    header = ["pooled", "runs", "weighted by rate" if has_rates(summaries) else "throughput"]
    header += ["99% interval", "difference from first row", "99% interval"]
    rows = [
        [
            group.label,
            str(len(group.runs)),
            figure(group.throughput, ".4f"),
            "-".join(f"{end:.4f}" for end in group.interval or ()),
            *paired.get(place, ["", ""]),
        ]
        for place, group in enumerate(pooled)
    ]
    return without_empty_columns([header, *rows])


def differences_table(summaries: Sequence[Summary]) -> Table:
    """Tabulate the settings that differ, with a column for each run."""
    rows = [
        [key, *(shortened(value or "not set", 30) for value in values)]
        for key, values in differences(summaries).items()
    ]
    names = (f"{n}: {shortened(each.folder.name, 24)}" for n, each in enumerate(summaries, start=1))
    return [["setting", *names], *rows]


def what_differs(summaries: Sequence[Summary]) -> str:
    """Write a sentence that says how many settings differ between the runs, ignoring the seed.

    If several differ, the sentence warns that any of them may explain the results.
    """
    keys = [key for key in differences(summaries) if key != "seed"]
    if len(keys) > 1:
        return f"{len(keys)} settings differ, so a difference in results may be due to any of them."
    return f"Ignoring the seed, {f'only {keys[0]}' if keys else 'no setting'} differs."


def has_rates(summaries: Sequence[Summary]) -> bool:
    """Check whether any run has `rates`. If so, the runs are ranked by rate-weighted throughput."""
    return any(each.scenario.rates for each in summaries)


def results_table(summaries: Sequence[Summary]) -> Table:
    """Tabulate several runs, one to a row."""
    is_timed = any(each.send_basis or states_send_time(each.scenario) for each in summaries)
    is_harmful = any(each.worst_interference for each in summaries)
    header = ["run", "verdict", "basis", "throughput", "99% interval", "predicted"]
    header += ["weighted by rate", "net"]
    header += [
        "collisions",
        "worst interference",
        "false alarms",
        "missed detections",
        "lost slots",
    ]
    rows = [
        [
            f"{number}: {each.folder.name}",
            each.theory.verdict.replace("_", " "),
            each.throughput_basis,
            figure(each.throughput, ".4f"),
            "-".join(f"{end:.4f}" for end in each.throughput_interval or ()),
            figure(each.theory.predicted, ".4f"),
            figure(worth(each), ".4f") if has_rates(summaries) else "",
            figure(each.net_throughput, ".4f") if is_timed else "",
            figure(each.collisions, ".4f"),
            figure(each.worst_interference, ".4f") if is_harmful else "",
            figure(each.detector.pfa, ".4f"),
            figure(each.detector.pmd, ".4f"),
            f"{each.lost_slots:,}",
        ]
        for number, each in enumerate(summaries, start=1)
    ]
    return without_empty_columns([header, *rows])
