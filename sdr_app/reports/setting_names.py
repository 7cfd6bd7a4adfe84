"""A scenario's settings in words, for axes and captions."""

from collections.abc import Mapping

_LABELS = {
    "policy": "Policy",
    "correlation": "Round robin's rule",
    "channels": "Number of channels",
    "sensed_channels": "Channels sensed per slot",
    "p01": "Probability of becoming idle, p01",
    "p11": "Probability of staying idle, p11",
    "pfa": "Probability of false alarm",
    "pmd": "Probability of missed detection",
    "snr_db": "Primary users' SNR (dB)",
    "samples": "Samples per decision",
    "slot_ms": "Slot length (ms)",
    "slots": "Length of the run (slots)",
    "users": "Number of secondary users",
    "jammer": "Jammer",
    "gain_db": "Receive gain (dB)",
    "threshold_dbfs": "Detection threshold (dBFS)",
}


def axis_label(key: str) -> str:
    """Name a setting in words, with its unit."""
    return _LABELS.get(key) or f"The policy's {key.removeprefix('policy.').replace('_', ' ')}"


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
