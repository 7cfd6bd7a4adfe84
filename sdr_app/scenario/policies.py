"""From a scenario to its policy, built in or a user's own."""

import sys
from functools import partial
from importlib import import_module
from pathlib import Path

import numpy as np

from policy import PERFECT, SensingErrors, Setup, policy_named
from policy.policies import PolicyFactory, Replicated
from policy.policies.one_radio import RadioPolicy, for_one_radio
from sdr_app.errors import ScenarioError
from sdr_app.scenario import Scenario
from sdr_app.scenario.model import required


def factory_for(scenario: Scenario) -> PolicyFactory:
    """A `module:Class` is imported, from the working directory if it is not installed."""
    if not scenario.has_own_policy:
        return policy_named(scenario.policy)
    module, _, name = scenario.policy.partition(":")
    if (here := str(Path.cwd())) not in sys.path:
        sys.path.append(here)
    try:
        return partial(Replicated, getattr(import_module(module.removesuffix(".py")), name))
    except Exception as error:
        raise ScenarioError(
            f"Cannot load the policy {scenario.policy}: {error}. "
            "Check the names, and run from the folder that holds the module."
        ) from error


def policy_for(scenario: Scenario, errors: SensingErrors = PERFECT) -> RadioPolicy:
    return for_one_radio(factory_for(scenario)(setup_for(scenario, errors), 1))


def setup_for(scenario: Scenario, errors: SensingErrors = PERFECT) -> Setup:
    model = scenario.model()
    return Setup(
        channels=required(scenario.channels),
        sensed=scenario.sensed_channels,
        model=tuple(model) if model else None,
        errors=errors,
        rates=scenario.rates and scenario.per_channel(scenario.rates),
        correlation=scenario.rule,
        belief=scenario.initial_belief and scenario.per_channel(scenario.initial_belief),
        rng=np.random.default_rng(scenario.seed),
    )
