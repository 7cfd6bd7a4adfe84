"""One labelled line of a result, as both the terminal and the HTML report show it."""

from typing import NamedTuple


class Row(NamedTuple):
    """One value of a result, with its label and a remark."""

    label: str
    value: str
    remark: str = ""
    """What the value means, or what to compare it with."""
