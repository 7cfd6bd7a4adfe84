"""A scenario's settings in words, for axes and captions."""

from collections.abc import Mapping

from sdr_app.scenario.catalogue import SETTINGS


def axis_label(key: str) -> str:
    """Name a setting in words, with its unit."""
    if key in SETTINGS:
        return SETTINGS[key].axis or key
    owner, _, argument = key.partition(".")
    return f"The {owner}'s {argument.replace('_', ' ')}"


def settings_in_words(settings: Mapping[str, str], lead: str = "Fixed") -> str:
    """List settings as a sentence, by their scenario keys.

    >>> settings_in_words({"channels": "8", "p01": "0.2"})
    'Fixed: channels 8, p01 0.2.'
    """
    listed = ", ".join(f"{key} {shortened(value)}" for key, value in settings.items())
    return f"{lead}: {listed}." if settings else ""


def shortened(text: str, most: int = 60) -> str:
    """Cut the middle out of a long value, such as a path or a list."""
    return text if len(text) <= most else f"{text[: most // 2]}...{text[3 - most // 2 :]}"
