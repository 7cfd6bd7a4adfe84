"""Put findings and errors into words for the place where the user is.

They name a setting by its key, in backticks. A user of the command line knows it by its flag.
"""

import re
from functools import partial

from emulator.errors import NoAnswer
from sdr_app.errors import in_words
from sdr_app.scenario.catalogue import SETTINGS
from sensing.errors import StillTransmitting
from sensing.findings import Finding

_SETTING = re.compile(r"`([a-z\d_.]+)`")
_SAVE_A_REFERENCE = (
    "Save a noise reference with `sdr-app doctor --save-noise-reference`, and give it to "
    "`noise_reference`."
)


def with_flags(text: str, in_flowgraph: bool = False) -> str:
    """Spell each setting in a text as the user would type it. A flowgraph has no flags.

    >>> with_flags("Raise `slot_ms`."), with_flags("Raise `slot_ms`.", in_flowgraph=True)
    ('Raise --slot-ms.', "Raise the scenario's slot_ms.")
    """

    def spelt(match: re.Match[str]) -> str:
        if (key := match[1]) not in SETTINGS:
            return match[0]
        return f"the scenario's {key}" if in_flowgraph else SETTINGS[key].flag_name or key

    return _SETTING.sub(spelt, text)


def worded(finding: Finding, in_flowgraph: bool = False) -> str:
    """Write a finding, with any command of ours that helps to mend it."""
    if finding.setting == "noise_reference":
        finding = finding.mended_by(_SAVE_A_REFERENCE, finding.setting)
    return finding.in_words(partial(with_flags, in_flowgraph=in_flowgraph))


def error_with_flags(error: BaseException, in_flowgraph: bool = False) -> str:
    """Write an error in the same way."""
    text = with_flags(in_words(error), in_flowgraph)
    if isinstance(error, StillTransmitting):
        return f"{text} Or run: sdr-app doctor --silence --radio pluto:{error.uri}"
    if isinstance(error, NoAnswer):
        return f"{text} To start one: sdr-app emulate --zmq {error.address}"
    return text


def first_setting_in(text: str) -> str | None:
    """Find the first setting that a text names."""
    return next((key for key in _SETTING.findall(text) if key in SETTINGS), None)
