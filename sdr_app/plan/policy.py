"""The plan's policy, built in or a user's own."""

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
    """Which policy to run, and what it may know."""

    name: str
    is_users_own: bool
    setup: Setup
    """For a perfect detector. `setup_with` gives it a real one's errors."""
    seed: int | None
    arguments: Mapping[str, object] = field(default_factory=dict)
    """Keywords for a user's own class."""

    @property
    def traits(self) -> Traits:
        """What the policy states about itself. Nothing is assumed of a user's own."""
        return Traits() if self.is_users_own else traits_of(self.name)

    @property
    def fixed_rule(self) -> Correlation | None:
        """Round robin's rule, if this is the policy that exact theory covers, and otherwise None.

        That is round robin on one channel a slot, with a rule that it does not have to learn.
        """
        is_plain = self.name == "round-robin" and self.setup.sensed == 1
        return self.setup.correlation if is_plain else None

    def setup_with(self, errors: SensingErrors) -> Setup:
        """Copy the setup, with these error rates and a newly seeded random generator."""
        return replace(self.setup, errors=errors, rng=np.random.default_rng(self.seed))

    def factory(self) -> PolicyFactory:
        """Look the policy up."""
        return policy_factory(self.name, self.arguments)

    def build(self, errors: SensingErrors = PERFECT, user: int | None = None) -> RadioPolicy:
        """Make the policy for one radio, whose detector has these error rates.

        Each `user` of a shared band gets random numbers of its own.
        """
        setup = self.setup_with(errors)
        if user is not None:
            setup = replace(setup, rng=setup.rng.spawn(user + 1)[user])
        return for_one_radio(self.factory()(setup, 1))


def policy_factory(name: str, arguments: Mapping[str, object]) -> PolicyFactory:
    """Look a policy up. A `module:Class` is imported, from the working directory too."""
    if not is_own(name):
        if arguments:
            raise ScenarioError(
                f"{name} takes no parameters: policy_args is for a policy of your own."
            )
        return policy_named(name)
    make = partial(load_class(name), **arguments)
    return partial(Replicated, update_wrapper(make, make.func, ["__name__"], ()))
