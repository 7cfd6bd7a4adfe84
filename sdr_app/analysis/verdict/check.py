"""What a check states about itself, so that the judge need not know any by name."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

from sdr_app.analysis.verdict.evidence import Evidence, Result

Condition = Callable[[Evidence], bool]
JAMMED_LOG = Result("not_judged", "This log does not tell the jammer's doing from the rest.")


def always(run: Evidence) -> bool:
    """Hold for every run."""
    return True


def never(run: Evidence) -> bool:
    """Hold for no run."""
    return False


def without_truth(run: Evidence) -> bool:
    """Hold for a run that has no ground truth."""
    return not run.header.has_truth


@dataclass(frozen=True, eq=False)
class Check:
    """One of the things that must hold for a run to agree. It is named after its function."""

    test: Callable[[Evidence], Result]
    place: int
    """In the checklist."""
    rank: int
    """Among the reasons. A cause has a lower rank than its effects."""
    applies: Condition = always
    """When it is in the checklist at all."""
    of_each_user: bool = False
    """It is about one radio, and fails if it does for any user's."""
    voids_run: Condition = never
    """When its failure means that the run was no fair test of theory."""
    spoils_log: Condition = never
    """When its failure means that the log does not show what the air did."""
    trusts_log: bool = False
    """It judges the air by the log, and so is not judged once that is spoilt."""
    is_about_the_band: bool = False
    """Its failure says that theory does not describe the band, and nothing against the radio."""
    follows_from: "Check | None" = None
    """Another check whose failure explains this one's, which is then not given as a reason."""

    @property
    def name(self) -> str:
        """Its name in the JSON."""
        return self.test.__name__

    def judge(self, run: Evidence) -> Result:
        """Test a run. Of several users it gives the first failure, or else the first pass."""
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
    """Make a function in `checks` one of the verdict's checks. `traits` are those of `Check`."""
    return partial(Check, place=place, rank=rank, **traits)
