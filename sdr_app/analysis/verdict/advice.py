"""Put advice in the terms of the place where the user is."""

import re

from sdr_app.runlog import Header
from sdr_app.scenario.catalogue import SETTINGS

_FLAG = re.compile(r"`[^`]*`|--[a-z][a-z\d-]*")  # A whole command, in backticks, stays as it is.
_KEYS = {setting.flag_name: key for key, setting in SETTINGS.items()}


def in_users_terms(text: str, header: Header) -> str:
    """Name a scenario's keys in place of flags, for a run that had no command line.

    >>> in_users_terms("Raise --slot-ms.", Header(in_flowgraph=True))
    "Raise the scenario's slot_ms."
    """

    def as_key(match: re.Match[str]) -> str:
        return f"the scenario's {_KEYS[match[0]]}" if match[0] in _KEYS else match[0]

    return _FLAG.sub(as_key, text) if header.in_flowgraph else text
