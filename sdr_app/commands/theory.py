"""sdr-app theory"""

import json
from dataclasses import asdict
from typing import Annotated, Any

import typer

from sdr_app.commands import options as o


def _rate(name: str, help: str) -> Any:
    return typer.Option(name, metavar="P", help=help)


def theory(
    context: typer.Context,
    source: o.Source = None,
    channels: o.Channels = None,
    p01: o.P01 = None,
    p11: o.P11 = None,
    correlation: o.Correlation = None,
    pfa: Annotated[float, _rate("--pfa", "The detector's P(sensed busy | idle).")] = 0.0,
    pmd: Annotated[float, _rate("--pmd", "The detector's P(sensed idle | busy).")] = 0.0,
    as_json: o.Json = False,
) -> None:
    """What round robin earns in the long run, with no radio."""
    from policy import PERFECT, SensingErrors, correlation_of
    from policy.theory import random_choice_throughput, steady_state, throughput_bounds
    from sdr_app.rigs.plan import DEFAULT_CHANNELS, DEFAULT_MODEL
    from sdr_app.scenario.model import required
    from sdr_app.views.terminal import say, show_rows
    from sdr_app.views.wording import Row, channels_in_words

    scenario = o.scenario_from(context, "pfa", "pmd")
    count = scenario.stated_channels or DEFAULT_CHANNELS
    scenario = scenario.with_defaults(channels=count, **DEFAULT_MODEL)
    model, errors = required(scenario.model()), SensingErrors(pfa, pmd)

    state = steady_state(model, errors, scenario.rule)
    as_in_the_paper = errors == PERFECT and scenario.rule == correlation_of(model)
    ideal = state if as_in_the_paper else steady_state(model)
    bounds = throughput_bounds(model[0], count) if len(set(model)) == 1 else None
    random_choice = random_choice_throughput(model, errors)

    if as_json:
        figures = asdict(state) | {
            "ideal": ideal.throughput,
            "lower_bound": bounds.lower if bounds else None,
            "upper_bound": bounds.upper if bounds else None,
            "random_choice": random_choice,
            "correlation": scenario.rule,
        }
        print(json.dumps(figures, indent=2))
        return
    method = f"estimate ({state.method}), standard error {state.standard_error:.1g}"
    rows = [
        Row(
            "Throughput", f"{state.throughput:.6f}", "exact" if state.method == "exact" else method
        ),
        Row("Collisions", f"{state.collisions:.6f}"),
        Row("Variance rate", f"{state.variance_rate:.6f}", "of the total reward, per slot"),
        Row("Random choice", f"{random_choice:.6f}"),
    ]
    if not as_in_the_paper:
        rows.append(
            Row("Ideal", f"{ideal.throughput:.6f}", "a perfect detector and the right rule")
        )
    if bounds:
        source = {1: "the idle share", 2: "Theorem 3"}.get(count, "Theorem 4")
        rows.append(Row("Lower bound", f"{bounds.lower:.6f}", f"{source}, for a perfect detector"))
        rows.append(Row("Upper bound", f"{bounds.upper:.6f}"))
    detector = "" if errors == PERFECT else f", pfa {pfa:g}, pmd {pmd:g}"
    say(f"Round robin, {scenario.rule} rule, on {channels_in_words(scenario)}{detector}", "")
    show_rows(rows)
