"""Environments for learning agents. Importing this registers `sdr_app/Spectrum-v0`.

It needs the `gym` extra. docs/simulation.md is the manual.
"""

try:
    import gymnasium
    import pettingzoo  # noqa: F401
except ImportError as error:
    raise ImportError(
        f"sdr_app.envs needs Gymnasium and PettingZoo ({error}). To fix: pip install 'sdr-app[gym]'"
    ) from None

from sdr_app.envs.parallel import ParallelSpectrumEnv, parallel_env
from sdr_app.envs.spectrum import SpectrumEnv

__all__ = ["ParallelSpectrumEnv", "SpectrumEnv", "parallel_env"]

gymnasium.register("sdr_app/Spectrum-v0", entry_point="sdr_app.envs:SpectrumEnv")
