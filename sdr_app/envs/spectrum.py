"""The Gymnasium environment: one agent chooses a channel in each slot."""

from typing import Any

import gymnasium
import numpy as np

from sdr_app.envs.episodes import Episodes, Observation, Source
from sdr_app.errors import ScenarioError


class SpectrumEnv(gymnasium.Env[Observation, np.int64]):
    """A Gymnasium environment. An action is a channel, and the reward is 1 if the slot succeeds.

    `scenario` is a `Scenario`, a file or a preset. The keyword arguments are scenario keys, which
    override its values. An episode is truncated after `slots` slots, and never terminates earlier.
    """

    def __init__(self, scenario: Source = None, render_mode: None = None, **settings: Any) -> None:
        self._episodes = episodes = Episodes(scenario, settings)
        if episodes.band.plan.has_users:
            episodes.close()
            raise ScenarioError(
                "SpectrumEnv supports only one agent. For several secondary users, use "
                "parallel_env."
            )
        self.action_space = episodes.action_space()
        self.observation_space = episodes.observation_space()

    @property
    def theory(self) -> dict[str, float | None]:
        """The theoretical `round_robin`, `genie_bound` and `lagrangian_bound`, in reward per slot.

        A value is None if the theory does not cover this traffic.
        """
        return dict(self._episodes.theory)

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Observation, dict[str, Any]]:
        """Begin an episode.

        The same seed gives the same traffic, if the environment simulates the band or starts its
        own emulator.
        """
        super().reset(seed=seed)
        info = self._episodes.reset(seed)
        return self._episodes.observation(0), info

    def step(self, action: np.int64) -> tuple[Observation, float, bool, bool, dict[str, Any]]:
        """Sense the channel `action` in the next slot, and return Gymnasium's five results."""
        observation, reward, info = self._episodes.step({0: action})[0]
        return observation, reward, False, self._episodes.slot >= self._episodes.slots, info

    def close(self) -> None:
        """Release the radio, if there is one."""
        self._episodes.close()
