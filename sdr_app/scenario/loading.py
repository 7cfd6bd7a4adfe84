"""Load a scenario from a file or a preset, and apply the flags that override it."""

from contextlib import suppress
from difflib import get_close_matches
from pathlib import Path
from typing import Any

from sdr_app.errors import ScenarioError
from sdr_app.scenario.catalogue import SETTINGS
from sdr_app.scenario.model import Scenario, without_displaced
from sdr_app.scenario.problems import SettingError
from sdr_app.scenario.provenance import fingerprint_of_air
from sdr_app.scenario.radio_name import is_own_emulator
from sdr_app.scenario.yaml_file import ScenarioFile, canonical

_PRESETS = Path(__file__).parent / "presets"


def preset_names() -> list[str]:
    """List the scenarios that come with sdr-app."""
    return sorted(path.stem for path in _PRESETS.glob("*.yaml"))


def load_scenario(source: str | Path | None = None, **overrides: Any) -> Scenario:
    """Read a YAML file, a run folder's scenario, or a preset. Overrides that are None are ignored.

    Args:
        source: The path of the file or folder, or the name of the preset. With None, the scenario
            is made from the overrides alone.
        **overrides: Settings that replace those in the source. An override of a section, such as
            `emulator={"fading": True}`, changes only the keys that it contains.

    Examples:
        >>> load_scenario("negative", channels=4).model()[0]
        GilbertElliott(p01=0.8, p11=0.2)
    """
    overrides = {canonical(key): value for key, value in overrides.items() if value is not None}
    if source is None:
        return _with_slot_flag(Scenario(**overrides), overrides)
    file = ScenarioFile(_find(source))
    settings = file.settings
    for key in (key for key, setting in SETTINGS.items() if setting.names == "file"):
        section, _, name = key.rpartition(".")
        holder = settings.get(section) if section else settings
        if isinstance(holder, dict) and isinstance(holder.get(name), str):
            holder[name] = _beside(file.path, holder[name])
        elif isinstance(holder, dict) and isinstance(holder.get(name), list):
            holder[name] = [_beside(file.path, str(each)) for each in holder[name]]
    if file.path.name == "scenario.yaml" and "p01" in settings:
        _mark_if_surveyed(file.path.parent, settings)
    settings = without_displaced(settings, overrides)
    # The two ways to give a channel plan conflict, so an override of one removes the other.
    if "frequencies_hz" in overrides:
        settings = {k: v for k, v in settings.items() if k not in ("frequency_hz", "spacing_hz")}
    elif overrides.keys() & {"frequency_hz", "spacing_hz"}:
        settings.pop("frequencies_hz", None)
    for key, value in overrides.items():
        in_file = settings.get(key)
        both = isinstance(in_file, dict) and isinstance(value, dict)
        settings[key] = in_file | value if both else value
    try:
        return _with_slot_flag(Scenario(**settings), overrides)
    except SettingError as error:
        if error.key not in file.lines or error.key in overrides:
            raise
        raise ScenarioError(f"{file.path}, line {file.lines[error.key]}: {error}") from None


def _with_slot_flag(scenario: Scenario, overrides: dict[str, Any]) -> Scenario:
    """Default `row_ms` to `auto` if a table is replayed and `slot_ms` is given as an override.

    The table is then replayed at the speed that its time column gives. A `slot_ms` in a scenario
    file does not have this effect, because every stored scenario contains one, and must give the
    same result when it is run again.
    """
    is_asked = "slot_ms" in overrides and scenario.traffic
    return scenario.with_defaults(row_ms="auto") if is_asked else scenario


def _mark_if_surveyed(folder: Path, settings: dict[str, Any]) -> None:
    """Record which data a survey's model was fitted to, if its stored scenario does not say.

    The key `fitted_to` is added to `settings` if `folder` is a survey folder and the key is
    missing.
    """
    if "fitted_to" not in settings and (folder / "survey.json").is_file():
        # The error is raised again, with its line number, after flags are applied.
        with suppress(ScenarioError):
            settings["fitted_to"] = fingerprint_of_air(Scenario(**settings))


def _find(source: str | Path) -> Path:
    path = Path(source)
    try:
        for candidate in (path / "scenario.yaml", path):
            if candidate.is_file():
                return candidate
    except OSError as error:
        raise ScenarioError(f"Cannot read {path}: {error.strerror}.") from None
    if str(source) in preset_names():
        return _PRESETS / f"{source}.yaml"
    close = get_close_matches(str(source), preset_names(), n=1)
    presets = ", ".join(preset_names())
    hint = f"Did you mean {close[0]}?" if close else f"The presets are: {presets}."
    raise ScenarioError(f"There is no scenario file or preset called {source}. {hint}")


def _beside(scenario_path: Path, name: str) -> str:
    """Return the path of the named file in the scenario's folder, or `name` if it is not there."""
    candidate = scenario_path.parent / name
    with suppress(OSError):  # For example, the name is too long for a file name.
        if not is_own_emulator(name) and candidate.is_file():
            return str(candidate)
    return name
