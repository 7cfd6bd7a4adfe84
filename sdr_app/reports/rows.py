"""The line of a result that the terminal and the pages both show."""

from typing import NamedTuple


class Row(NamedTuple):
    """One figure of a result, with its label and a remark."""

    label: str
    value: str
    remark: str = ""
    """What the figure means, or what to compare it with."""
