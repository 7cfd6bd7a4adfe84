"""The `Check` class. Each check describes itself, so `judge` needs no list of checks."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

from sdr_app.analysis.verdict.evidence import Evidence, Result

Condition = Callable[[Evidence], bool]
JAMMED_LOG = Result(
    "not_judged",
    "This check cannot be made, because the log cannot distinguish the jammer's effects from "
    "other effects.",
)


def always(run: Evidence) -> bool:
    """Return True for every run."""
    return True


def never(run: Evidence) -> bool:
    """Return False for every run."""
    return False


def without_truth(run: Evidence) -> bool:
    """Check whether the run has no ground truth."""
    return not run.header.has_truth


@dataclass(frozen=True, eq=False)
class Check:
    """A test that a run must not fail if it is to agree with theory."""

    test: Callable[[Evidence], Result]
    """The function that tests a run. The check takes its name from this function."""
    place: int
    """The check's position in the checklist. Lower numbers come first."""
    rank: int
    """The order in which failed checks are listed as reasons for the verdict, lowest first.

    A check for a cause has a lower number than the checks for its effects.
    """
    applies: Condition = always
    """Returns True for the runs whose checklist includes this check."""
    of_each_user: bool = False
    """True if each secondary user's radio is tested, and one failure fails the check."""
    voids_run: Condition = never
    """Returns True if a failure of this check means that the run was no fair test of theory."""
    spoils_log: Condition = never
    """Returns True if a failure of this check means that the log misrepresents the traffic."""
    trusts_log: bool = False
    """True if this check uses the log to test the traffic.

    Such a check is not judged if another check shows that the log is unreliable.
    """
    is_about_the_band: bool = False
    """True if a failure means that theory does not describe the band, not that the radio failed."""
    follows_from: "Check | None" = None
    """Another check whose failure explains a failure of this check.

    If both fail, only the other check is given as a reason.
    """

    @property
    def name(self) -> str:
        """The check's name in summary.json."""
        return self.test.__name__

    def judge(self, run: Evidence) -> Result:
        """Apply this check to a run.

        If each secondary user is tested separately, return the result of the first user that fails.
        If no user fails, return the result of the first user that passes.
        """
        if not self.of_each_user or len(run.counted.users) == 1:
            return self.test(run)
        results = [self.test(own) for own in run.of_each_user()]
        for wanted in ("fail", "pass"):
            for user, result in enumerate(results):
                if result.status == wanted:
                    return result._replace(user=user)
        return results[0]


def check(
    *, place: int, rank: int, **traits: Any
) -> Callable[[Callable[[Evidence], Result]], Check]:
    """Register a function in the `checks` package as a check. `traits` are fields of `Check`."""
    return partial(Check, place=place, rank=rank, **traits)
