"""A scenario as a flat mapping of keys to text, for labels and for comparing scenarios."""

from sdr_app.scenario.catalogue import SETTINGS
from sdr_app.scenario.model import Scenario


def flat_settings(scenario: Scenario) -> dict[str, str]:
    """Return every setting that has a value, as text. A section's keys are like `emulator.fading`.

    >>> flat_settings(Scenario(p01="0.2,0.2", pattern={}))["p01"]
    '0.2'
    """
    found: dict[str, str] = {}
    for key, value in scenario.model_dump(exclude_none=True, exclude={"sweep"}).items():
        if isinstance(value, dict):
            section = key.removesuffix("_args")
            found |= {f"{section}.{name}": as_text(each) for name, each in value.items()}
        else:
            is_uniform = SETTINGS[key].one_each == "channel" and len(set(value)) == 1
            found[key] = as_text(value[0] if is_uniform else value)
    return found


def as_text(value: object) -> str:
    """Write a setting's value, with spaces between the items of a list."""
    if isinstance(value, tuple):
        return " ".join(as_text(each) or "none" for each in value)
    return f"{value:.10g}" if isinstance(value, float) else "" if value is None else str(value)
