"""Convert a scenario's settings into an `Air`, which describes the primary users' traffic."""

from typing import Any

from sdr_app.errors import ScenarioError
from sdr_app.plan.air import KEYS, Air, UnknownAir
from sdr_app.plan.air.trace import TraceAir
from sdr_app.scenario.catalogue import SETTINGS
from sdr_app.scenario.keys import Keys
from sdr_app.scenario.layout import has_timed_rows
from sdr_app.tables import Trace

AIR_KEYS = tuple(key for keys in KEYS.values() for key in keys)


def stated_kinds(settings: dict[str, Any]) -> list[tuple[str, ...]]:
    """Find the traffic models that the settings mention, and return the keys of each model.

    For example, if only `p01` has a value, the result is `[("p01", "p11")]`.
    """
    given = {key for key, value in settings.items() if value is not None}
    return [keys for keys in KEYS.values() if given.intersection(keys)]


def stated_air(scenario: Keys, channels: int) -> Air:
    """Build the traffic model from the scenario's settings, such as p01 and p11.

    Returns `UnknownAir` if the scenario does not give all the settings of any model.
    """
    for kind, keys in KEYS.items():
        if all(values := [getattr(scenario, key) for key in keys]):
            return kind(*(each * channels if len(each) == 1 else each for each in values))
    return UnknownAir()


def check_model_is_whole(scenario: Keys) -> None:
    """Refuse a traffic model for which only some of the settings are given."""
    for keys in stated_kinds(vars(scenario)):
        if not all(getattr(scenario, key) for key in keys):
            flags = " and ".join(str(SETTINGS[key].flag_name) for key in keys)
            raise ScenarioError(f"The traffic model needs both {flags}. Give both, or neither.")


def trace_air(scenario: Keys, trace: Trace, channels: int) -> TraceAir:
    """Return the traffic that replays the first `channels` channels of a trace.

    If the scenario has a model, theory and the policies assume that model.
    """
    if channels > (columns := trace.idle.shape[1]):
        raise ScenarioError(
            f"The trace has {columns} channels, but the scenario needs {channels}. Lower "
            "--channels."
        )
    row_ms = float(scenario.row_ms or 0) if has_timed_rows(scenario) else None
    return TraceAir(trace.idle[:, :channels], row_ms, stated_air(scenario, channels))
