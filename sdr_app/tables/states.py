"""Work out from a table's header whether a 1 means idle or busy."""

import re
from collections.abc import Sequence

from sdr_app.tables.names import word_list
from sdr_app.tables.table import AmbiguousTable

_BUSY = "busy occupied occupancy occ active used"
_IDLE = "idle free unoccupied inactive unused notbusy"
_STATES = dict.fromkeys(_BUSY.split(), "busy") | dict.fromkeys(_IDLE.split(), "idle")
_NEGATIONS = {"not", "non", "no", "never", "un"}
_DOUBTS = _NEGATIONS | {"when", "if", "unless", "false", "n"}
_NEUTRAL = "ch chan channel a b c d e f k m g hz khz mhz ghz at on state status flag bit"
_LEGEND = re.compile(
    r"(?<![\w.])([01]) *(?:=|:|means|is|if|when|for) *([a-z ]+)|([a-z ]+?) *= *([01])\b"
)
_IN_BRACKETS = re.compile(r"[(\[][^)\]]*")
OTHER = {"idle": "busy", "busy": "idle"}


def meaning_of_ones(headings: Sequence[str], comment: str = "") -> tuple[str, str]:
    """Return whether a 1 in the table means `idle` or `busy`, and how that was decided.

    The column headings decide, and the default is `idle`. A comment above the table is used only if
    it contains a legend, such as `1 = busy`.

    >>> [meaning_of_ones([h])[0] for h in ("ch1_busy", "ch1_not_busy", "ch1 (0 = busy)", "ch1")]
    ['busy', 'idle', 'idle', 'idle']
    """
    said = {_said_by(heading): heading for heading in headings}
    said[_by_legend(comment)] = comment
    said.pop(None, None)
    if len(said) > 1 or "unclear" in said:
        raise AmbiguousTable(
            f"its header ({', '.join(each[:40] for each in said.values())}) does not make clear "
            "whether a 1 means idle or busy",
            ["--traffic-ones", "idle"],
            ["--traffic-ones", "busy"],
        )
    return (str(*said), "its header") if said else ("idle", "our default")


def _said_by(heading: str) -> str | None:
    """Return whether a 1 means `idle` or `busy`, according to one column heading.

    The heading may have a legend (`1 = busy`), or be a name such as `wifi_busy`. Returns `unclear`
    if the heading is ambiguous, and None if it names neither state.
    """
    if state := _by_legend(heading):
        return state
    remarks = " ".join(_IN_BRACKETS.findall(heading))
    if _state_in(remarks) and re.search(r"\b[01]\b", remarks):  # A legend that we cannot read.
        return "unclear"
    return _state_in(heading)


def _by_legend(text: str) -> str | None:
    for bit, words, words_before, bit_after in _LEGEND.findall(text.lower()):
        if (state := _state_in(words or words_before)) in OTHER:
            return state if "1" in (bit, bit_after) else OTHER[str(state)]
    return None


def _state_in(text: str) -> str | None:
    """Return the state (`idle` or `busy`) that `text` names, or None if it names neither.

    A negation is understood only directly before the state, as in `not busy`. With a negation
    anywhere else, the result is `unclear`.
    """
    text = re.sub(r"(?<=is)n\W?t|[!~]", " not ", text)
    text = re.sub(r"(?i)(?<![a-z])in[ _-]?use(?![a-z])", " used ", text)
    words = [word for word in word_list(text) if word not in _NEUTRAL.split()]
    if _STATES.keys().isdisjoint(words):
        return None
    if {_STATES.get(word) for word in words} <= {"idle", None} and _DOUBTS.isdisjoint(words):
        return "idle"  # The word's position does not matter, since idle is the default.
    *before, last = words
    is_negated = bool(before) and before[-1] in _NEGATIONS
    others = before[:-1] if is_negated else before
    if last not in _STATES or not _DOUBTS.union(_STATES).isdisjoint(others):
        return "unclear"
    return OTHER[_STATES[last]] if is_negated else _STATES[last]
