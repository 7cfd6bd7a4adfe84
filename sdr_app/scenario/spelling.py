"""Write the settings in findings and errors in the form that the user would type.

Findings and errors name a setting by its key, in backticks. On the command line, the user knows the
setting by its flag.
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
    "Save a noise reference with `sdr-app doctor --save-noise-reference FILE`, and then give that "
    "file to `noise_reference`."
)


def with_flags(text: str, in_flowgraph: bool = False) -> str:
    """Replace each setting's key in backticks with the setting's command-line flag.

    A GNU Radio flowgraph has no flags, so with `in_flowgraph` the text names the scenario's key.

    >>> with_flags("Raise `slot_ms`."), with_flags("Raise `slot_ms`.", in_flowgraph=True)
    ('Raise --slot-ms.', "Raise the scenario's slot_ms.")
    """

    def spelt(match: re.Match[str]) -> str:
        if (key := match[1]) not in SETTINGS:
            return match[0]
        return f"the scenario's {key}" if in_flowgraph else SETTINGS[key].flag_name or key

    return _SETTING.sub(spelt, text)


def worded(finding: Finding, in_flowgraph: bool = False) -> str:
    """Return the text of a finding, with any sdr-app command that helps to fix the problem."""
    if finding.setting == "noise_reference":
        finding = finding.mended_by(_SAVE_A_REFERENCE, finding.setting)
    return finding.in_words(partial(with_flags, in_flowgraph=in_flowgraph))


def error_with_flags(error: BaseException, in_flowgraph: bool = False) -> str:
    """Return an error's message with keys replaced by flags, and any command that helps."""
    text = with_flags(in_words(error), in_flowgraph)
    if isinstance(error, StillTransmitting):
        return f"{text} Or run: sdr-app doctor --silence --radio pluto:{error.uri}"
    if isinstance(error, NoAnswer):
        return f"{text} To start an emulator, run: sdr-app emulate --zmq {error.address}"
    return text


def first_setting_in(text: str) -> str | None:
    """Return the first setting's key that appears in backticks in `text`, or None."""
    return next((key for key in _SETTING.findall(text) if key in SETTINGS), None)
