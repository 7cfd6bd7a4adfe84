"""From a policy's name to the means of making it, and to its traits."""

from difflib import get_close_matches
from functools import partial
from importlib import import_module
from pathlib import Path
from pkgutil import iter_modules

from policy.errors import ModelError
from policy.policies.baselines import Fixed
from policy.policies.kind import REGISTERED, PolicyFactory, Traits

for module in iter_modules([str(Path(__file__).parent)]):
    import_module(f"policy.policies.{module.name}")  # Each registers its policies.

NAMES = tuple(sorted(REGISTERED))


def policy_named(name: str) -> PolicyFactory:
    """Look up one of `NAMES`, or `fixed:3` for a fixed channel. Returns its factory.

    Args:
        name: As a scenario's `policy` takes it.
    """
    kind, _, channel = name.partition(":")
    if kind == "fixed" and channel.isdecimal():
        return partial(Fixed, channel=int(channel))
    if name in REGISTERED:
        return REGISTERED[name][0]
    close = get_close_matches(name, NAMES, n=1)
    hint = f"did you mean {close[0]}?" if close else f"give {', '.join(NAMES)} or module:Class"
    raise ModelError(f"there is no such policy; {hint}")


def traits_of(name: str) -> Traits:
    """Look up what a policy that `policy_named` knows states about itself."""
    return REGISTERED[name.partition(":")[0]][1]
