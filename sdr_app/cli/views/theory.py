"""Print the results of `sdr-app theory` in the terminal."""

from collections.abc import Iterator

from sdr_app.analysis.theory import Modelled, TheoryResult
from sdr_app.reports.interference_text import interference_rows, limit_warning, matters
from sdr_app.reports.rows import Row
from sdr_app.reports.run_text import (
    COLLISIONS,
    GENIE,
    LAGRANGIAN,
    RANDOM_CHOICE,
    SLOTTED,
    experiment_in_words,
    left_out_rows,
    plan_in_words,
    sending_rows,
)
from sdr_app.reports.terminal import say, show_rows, show_warning


def show_analysis(modelled: Modelled, found: TheoryResult) -> None:
    """Print the theoretical throughput, its bounds, and any other results that were asked for."""
    detector = f", pfa {found.pfa:.3g}, pmd {found.pmd:.3g}" if found.pfa or found.pmd else ""
    show_warning(limit_warning(vars(found)))
    say(experiment_in_words(modelled.plan) + detector, "")
    throughput, *others = _rows(modelled, found)
    show_rows([throughput, *left_out_rows(modelled.left_out), *others])
    if found.plan:
        say("", plan_in_words(found.plan))
    if found.periods:
        say("", "The probability that round robin dwells on a channel for")
        show_rows(
            Row(f"{n} slot{'s' * (n > 1)}", f"{p:.6f}") for n, p in enumerate(found.periods, 1)
        )


def _rows(modelled: Modelled, found: TheoryResult) -> Iterator[Row]:
    plan = modelled.plan
    if found.throughput is None:
        yield Row("Throughput", "", "exact theory does not cover this case: use `sdr-app simulate`")
    elif found.method == "exact":
        yield Row("Throughput", f"{found.throughput:.6f}", "exact")
    else:
        estimate = f"estimate ({found.method}), standard error {found.standard_error:.1g}"
        yield Row("Throughput", f"{found.throughput:.6f}", estimate)
    if modelled.shows_sending:
        yield from sending_rows(
            plan,
            found.sensed_idle_share,
            found.net_throughput,
            ".6f",
        )
    if modelled.shows_sending or matters(vars(found)):
        yield from interference_rows(vars(found), ".6f")
    if found.variance_rate is not None:
        yield Row(
            "Collisions",
            f"{found.collisions:.6f}",
            COLLISIONS,
        )
        spread = "times the number of slots, this is the variance of a run's total successes"
        yield Row("Variance rate", f"{found.variance_rate:.6f}", spread)
    yield Row("Random choice", f"{found.random_choice:.6f}", RANDOM_CHOICE)
    if found.ideal != found.throughput:
        yield Row(
            "Ideal",
            f"{found.ideal:.6f}",
            "with a perfect detector and the round-robin rule that suits these channels"
            + SLOTTED * (found.genie_bound is None),
        )
    if found.lower_bound is not None:
        source = {1: "the idle share", 2: "the paper's Theorem 3"}.get(
            plan.channels.count, "the paper's Theorem 4"
        )
        remark = f"on round robin with a perfect detector ({source})"
        yield Row("Lower bound", f"{found.lower_bound:.6f}", remark)
        yield Row("Upper bound", f"{found.upper_bound:.6f}")
    weighted = "; weighted by rate" if plan.policy.setup.rates else ""
    if found.genie_bound is not None:
        yield Row("Genie bound", f"{found.genie_bound:.6f}", GENIE + weighted)
        yield Row("Lagrangian bound", f"{found.lagrangian_bound:.6f}", LAGRANGIAN + weighted)
    if found.optimal is not None:
        yield Row(
            "Optimal",
            f"{found.optimal:.6f}",
            "expected successes over the horizon, for the best policy",
        )
        yield Row(
            "Myopic",
            f"{found.myopic:.6f}",
            "expected successes over the horizon, for the myopic policy",
        )
    if saturation := found.saturation:
        yield Row(
            "Many channels",
            f"{saturation.limit:.6f}",
            "the throughput with infinitely many channels and a perfect detector",
        )
        enough = "" if saturation.exact else "at most" if saturation.channels else "over 16"
        yield Row("Channels for 99%", str(saturation.channels or ""), enough)
