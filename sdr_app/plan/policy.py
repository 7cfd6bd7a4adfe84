"""The settings of the channel-selection policy that a job uses, which is built in or custom."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import partial, update_wrapper

import numpy as np

from policy import PERFECT, Correlation, SensingErrors, Setup, policy_named
from policy.policies import PolicyFactory, Replicated, Traits, traits_of
from policy.policies.one_radio import RadioPolicy, for_one_radio
from sdr_app.errors import ScenarioError
from sdr_app.own_code.classes import is_own, load_class


@dataclass(frozen=True)
class PolicySettings:
    """Which policy to run, and the information that it is given."""

    name: str
    is_users_own: bool
    setup: Setup
    """The information that the policy is given, assuming a detector that makes no errors.

    `setup_with` returns a copy that has the error rates of a real detector.
    """
    seed: int | None
    arguments: Mapping[str, object] = field(default_factory=dict)
    """The keyword arguments for a user's own policy class."""

    @property
    def traits(self) -> Traits:
        """The properties that the policy declares, such as whether it is deterministic.

        A custom policy gets the default value of each property.
        """
        return Traits() if self.is_users_own else traits_of(self.name)

    @property
    def fixed_rule(self) -> Correlation | None:
        """Round robin's rule (`positive` or `negative`), or None if exact theory does not apply.

        Exact theory applies only to the round-robin policy, when it senses one channel per slot and
        does not have to learn its rule during the run.
        """
        is_plain = self.name == "round-robin" and self.setup.sensed == 1
        return self.setup.correlation if is_plain else None

    def setup_with(self, errors: SensingErrors) -> Setup:
        """Return a copy of `setup` with these detector error rates and a new random generator."""
        return replace(self.setup, errors=errors, rng=np.random.default_rng(self.seed))

    def factory(self) -> PolicyFactory:
        """Return the factory that creates this policy."""
        return policy_factory(self.name, self.arguments)

    def build(self, errors: SensingErrors = PERFECT, user: int | None = None) -> RadioPolicy:
        """Create the policy for one radio, whose detector has these error rates.

        If several secondary users share the band, `user` is the number of this one. Each secondary
        user then gets a separate stream of random numbers.
        """
        setup = self.setup_with(errors)
        if user is not None:
            setup = replace(setup, rng=setup.rng.spawn(user + 1)[user])
        return for_one_radio(self.factory()(setup, 1))


def policy_factory(name: str, arguments: Mapping[str, object]) -> PolicyFactory:
    """Return the factory of the policy with this name.

    A `module:Class` is imported, and the module may be in the working directory.
    """
    if not is_own(name):
        if arguments:
            raise ScenarioError(
                f"The built-in policy {name} takes no parameters. Remove policy_args, which is "
                "only for a policy class of your own."
            )
        return policy_named(name)
    make = partial(load_class(name), **arguments)
    return partial(Replicated, update_wrapper(make, make.func, ["__name__"], ()))
