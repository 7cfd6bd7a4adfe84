"""The code that the Gymnasium and the PettingZoo environments share.

It opens the band, runs the slots, and keeps each agent's observations.
"""

import operator
import warnings
from collections.abc import Mapping
from contextlib import ExitStack, suppress
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from gymnasium import spaces
from gymnasium.error import ResetNeeded
from numpy.typing import NDArray

from policy import NoSteadyStateError
from policy.theory import steady_state
from policy.theory.prediction import QUICK_LIMIT
from policy.theory.several_users import bounds_for
from sdr_app.envs.bands import Band, BandInSimulator, open_radio_band
from sdr_app.errors import ScenarioError
from sdr_app.scenario import Scenario, load_scenario
from sdr_app.scenario.radio_name import is_own_emulator
from sdr_app.scenario.traffic import trace_of
from sdr_app.scenario.users import stays_of

Observation = NDArray[np.float32]
Source = Scenario | str | None
"""A scenario, or the name of its file or preset."""


class Step(NamedTuple):
    """The observation, reward and info that one agent gets from a step of the environment."""

    observation: Observation
    reward: float
    info: dict[str, Any]


class Episodes:
    """Runs episodes of a scenario, for any number of secondary users.

    Without a `radio` or a `detector`, the band is simulated. A simulated band, or an emulator that
    the environment starts, is made again from each episode's seed. Any other radio is opened and
    calibrated only once.
    """

    def __init__(self, source: Source, settings: dict[str, Any]) -> None:
        self._stated = stated = _with_one_order(_scenario_of(source, settings))
        if stated.sensed_channels > 1 or stated.rates:
            raise ScenarioError(
                "In an environment, an action is one channel and a reward is 0 or 1. Remove "
                "sensed_channels and rates from the scenario."
            )
        self._is_our_air = is_own_emulator(stated.radio)
        needs_samples = not (self._is_our_air and stated.senses_energy)
        self._on_radio = settings.get("radio") is not None or needs_samples
        self._trace = trace_of(stated) if stated.traffic and not self._on_radio else None
        self._rng, self._first_seed = np.random.default_rng(stated.seed), stated.seed
        self._open, self._is_open = ExitStack(), False
        self.band = self._band_for(stated.seed or 0)
        for note in self.band.notes:
            warnings.warn(note, stacklevel=3)
        self.channels, self.slots = self.band.plan.channels.count, self.band.slots
        self.stays = stays_of(stated, self.slots)
        self.slot = self.slots
        """The next slot to play."""
        self._forget()

    def __getstate__(self) -> dict[str, Any]:
        """Return the state for copying or pickling. Only a simulated band can be copied."""
        if self._on_radio:
            raise TypeError(
                "An environment on a radio cannot be copied. Make a new environment instead."
            )
        return vars(self)

    def action_space(self) -> spaces.Space[Any]:
        """Make one agent's action space, in which each action is a channel to sense."""
        return spaces.Discrete(self.channels)

    def observation_space(self) -> spaces.Space[Any]:
        """Make the space of one user's observations."""
        return spaces.Box(-1, 1, (2 * self.channels,), np.float32)

    @cached_property
    def theory(self) -> dict[str, float | None]:
        """Round robin's throughput, and upper bounds for any policy, with a perfect detector.

        A value is None if the theory does not cover this traffic.
        """
        found: dict[str, float | None] = dict.fromkeys(
            ["round_robin", "genie_bound", "lagrangian_bound"]
        )
        plan = self.band.plan
        setup, is_a_trace = plan.policy.setup, self._stated.traffic or self._stated.pattern
        if setup.model and not (plan.air.beyond_theory or is_a_trace):
            with suppress(NoSteadyStateError):
                if plan.air.keeps_to_slots:
                    bounds = bounds_for(setup.model, setup, self.stays, self.slots)
                    found["genie_bound"], found["lagrangian_bound"] = bounds
                if not plan.is_shared:
                    state = steady_state(setup.model, exact_limit=QUICK_LIMIT)
                    found["round_robin"] = state.throughput
        return found

    def reset(self, seed: int | None) -> dict[str, Any]:
        """Begin an episode, and return the `info` dict that the environment's `reset` returns."""
        if seed is not None:
            self._rng = np.random.default_rng(seed)
        elif (seed := self._first_seed) is None:
            seed = int(self._rng.integers(2**32))
        self._first_seed = None
        if self._is_our_air or not self._is_open:
            self.band = self._band_for(seed)
        info = {"theory": dict(self.theory), "reward_basis": self.band.basis}
        self.slot = 0
        self._forget()
        self.band.start()
        return info

    def observation(self, user: int) -> Observation:
        """Return a user's observation, which has two numbers for each of the N channels.

        The first N are each channel's last decision: +1 for idle, or -1 for busy. The other N are
        the outcome of the last transmission on each channel: +1 for success, or -1 for failure.
        Each number is divided by its age in slots, and is 0 if there is no value yet.
        """
        signs, seen_in = self._memories[user]
        observation: Observation = (signs / (self.slot - seen_in)).astype(np.float32)
        return observation

    def step(self, actions: Mapping[int, Any]) -> dict[int, Step]:
        """Run one slot with each agent's action, and return each agent's result.

        In real time, the slots that passed while the agents were choosing are skipped.
        """
        if self.slot >= self.slots or not self._is_open:
            raise ResetNeeded("There is no episode under way. Call reset() first.")
        channels = {user: self._channel(action) for user, action in actions.items()}
        slot = min(self.band.first_open_slot(self.slot), self.slots - 1)
        missed, self.slot = slot - self.slot, slot + 1
        steps = {}
        for user, (sensed_idle, earned, status) in self.band.step(slot, channels).items():
            if status == "ok":
                self._note(user, channels[user], sensed_idle)
                if sensed_idle:
                    self._note(user, self.channels + channels[user], earned)
            info = {
                "slot": slot,
                "sensed_idle": sensed_idle,
                "status": status,
                "missed_slots": missed,
            }
            steps[user] = Step(self.observation(user), float(earned), info)
        return steps

    def close(self) -> None:
        """Release the radio, if there is one."""
        self._is_open = False
        self._open.close()

    def _band_for(self, seed: int) -> Band:
        self.close()
        scenario = self._stated.replace(seed=seed) if self._is_our_air else self._stated
        band: Band
        if self._on_radio:
            band = self._open.enter_context(open_radio_band(scenario))
        else:
            band = BandInSimulator(scenario, self._trace)
        self._is_open = True
        return band

    def _forget(self) -> None:
        """Clear the history from which each agent's observations are made.

        For each number in an observation, the history contains its sign and the slot in which that
        sign was set.
        """
        size = 2 * self.channels
        self._memories = [(np.zeros(size), np.full(size, -1.0)) for _ in self.stays]

    def _note(self, user: int, place: int, is_good: bool) -> None:
        signs, seen_in = self._memories[user]
        signs[place] = 1.0 if is_good else -1.0
        seen_in[place] = self.slot - 1

    def _channel(self, action: Any) -> int:
        try:
            if 0 <= (channel := operator.index(action)) < self.channels:
                return channel
        except TypeError:
            pass
        raise ValueError(f"The action is {action!r}; give a channel from 0 to {self.channels - 1}.")


def _scenario_of(source: Source, settings: dict[str, Any]) -> Scenario:
    if isinstance(source, Scenario):
        return source.replace(**settings)
    return load_scenario(source, **settings)


def _with_one_order(scenario: Scenario) -> Scenario:
    """Fix the order in which a switching pattern visits the channels.

    That order is what the agent has to learn. So it must be the same in every episode, and in every
    copy of the environment.
    """
    if not scenario.pattern or scenario.pattern.order_seed is not None:
        return scenario
    return scenario.replace(pattern=dict(scenario.pattern) | {"order_seed": scenario.seed or 0})
