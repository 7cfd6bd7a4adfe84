"""All declared settings, by key. The key of a setting in a section is like `emulator.fading`."""

from collections.abc import Iterator, Mapping
from typing import Any, Literal, get_args, get_origin

from sdr_app.own_code.classes import is_own
from sdr_app.scenario.declaration import Declared, Setting
from sdr_app.scenario.keys import Keys


def _declared_in(model: type[Declared], prefix: str = "") -> Iterator[tuple[str, Setting, Any]]:
    """Yield the key, the declaration and the type of each setting."""
    for name, field in model.model_fields.items():
        if name in model._settings:
            yield prefix + name, model._settings[name], field.annotation
        for option in get_args(field.annotation):
            if isinstance(option, type) and issubclass(option, Declared):
                yield from _declared_in(option, f"{name}.")


SETTINGS = {key: setting for key, setting, _ in _declared_in(Keys)}
_TYPES = {key: annotation for key, _, annotation in _declared_in(Keys)}


def choices_of(key: str) -> list[str]:
    """List the built-in words that a setting accepts as its value.

    >>> choices_of("emulator.waveform")
    ['gaussian', 'qpsk', 'ofdm']
    """
    return [*SETTINGS[key].built_in, *_literals_in(_TYPES[key])]


def _literals_in(annotation: Any) -> list[str]:
    if get_origin(annotation) is Literal:
        return list(get_args(annotation))
    return [word for part in get_args(annotation) for word in _literals_in(part)]


def value_of(scenario: Keys, key: str) -> Any:
    """Return a setting's value, or its default if the scenario does not have its section."""
    section, _, name = key.rpartition(".")
    holder = getattr(scenario, section) if section else scenario
    return SETTINGS[key].default if holder is None else getattr(holder, name)


def is_stated(scenario: Keys, key: str) -> bool:
    """Check whether the scenario gives this setting a value that makes a difference.

    None and the default do not count. Nor does the setting's `neutral` value, which has the same
    effect as leaving the setting out.
    """
    setting, value = SETTINGS[key], value_of(scenario, key)
    return value is not None and value not in (setting.default, setting.neutral)


def stated_keys(scenario: Keys) -> list[str]:
    """List the keys of the settings to which the scenario gives a value that makes a difference.

    `is_stated` decides this for each setting.
    """
    return [key for key in SETTINGS if is_stated(scenario, key)]


def nested(values: Mapping[str, object]) -> dict[str, Any]:
    """Convert dotted keys, such as `emulator.fading`, into nested sections.

    >>> nested({"slots": 5, "emulator.fading": True})
    {'slots': 5, 'emulator': {'fading': True}}
    """
    found: dict[str, Any] = {}
    for key, value in values.items():
        section, _, name = key.rpartition(".")
        holder = found.setdefault(section, {}) if section else found
        holder[name] = value
    return found


def code_named_in(settings: Mapping[str, object]) -> dict[str, str]:
    """Return the settings whose values name a user's own class, which a job would import."""
    return {
        key: str(settings[key])
        for key, setting in SETTINGS.items()
        if setting.may_name_code and any(map(is_own, str(settings.get(key, "")).split(",")))
    }
