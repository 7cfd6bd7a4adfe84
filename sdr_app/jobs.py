"""The jobs (commands, or modes of a command) that a scenario can be used for.

Each setting declares which jobs use it.
"""

from enum import Flag, auto


class Job(Flag):
    """A command, or one mode of a command.

    A sweep has no member here. Each combination of settings in a sweep is a `RUN` or a `SIMULATE`.
    """

    NONE = 0
    RUN = auto()
    SIMULATE = auto()
    THEORY = auto()
    SURVEY = auto()
    """A survey of a radio or of a recording."""
    TABLE_SURVEY = auto()
    ROC = auto()
    EMULATE = auto()
    PLAYOUT = auto()
    """`emulate --transmit`, which transmits the primary users' signals from a Pluto."""
    RECEIVE = auto()
    DOCTOR = auto()
    DATASET = auto()

    @property
    def in_words(self) -> str:
        """The name of the job, for use at the start of a sentence."""
        special = {Job.TABLE_SURVEY: "A survey of a table", Job.PLAYOUT: "`emulate --transmit`"}
        return special.get(self) or f"`{str(self.name).lower()}`"
