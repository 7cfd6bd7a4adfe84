"""Look up a policy's factory and its traits by name."""

from difflib import get_close_matches
from functools import partial
from importlib import import_module
from pathlib import Path
from pkgutil import iter_modules

from policy.errors import ModelError
from policy.policies.baselines import Fixed
from policy.policies.kind import REGISTERED, PolicyFactory, Traits

for module in iter_modules([str(Path(__file__).parent)]):
    import_module(f"policy.policies.{module.name}")  # Importing a module registers its policies.

NAMES = tuple(sorted(REGISTERED))


def policy_named(name: str) -> PolicyFactory:
    """Return the factory of a built-in policy.

    The name is one of `NAMES`, or has the form `fixed:3` to stay on one channel.

    Args:
        name: The policy's name, as in a scenario's `policy` setting.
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
    """Return the traits of a built-in policy. `name` must be one that `policy_named` accepts."""
    return REGISTERED[name.partition(":")[0]][1]
