"""Is the run what theory predicts, and if not, why?"""

from sdr_app.verdict.judge import judge
from sdr_app.verdict.tally import Tally

__all__ = ["Tally", "judge"]
