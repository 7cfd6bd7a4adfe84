"""Adapt a policy that is written for one radio to the `BatchPolicy` interface."""

import operator
import traceback
from collections.abc import Callable
from typing import Any

import numpy as np

from policy.errors import PolicyError
from policy.protocol import Choices, Flags, Setup


class Replicated:
    """Runs a separate policy, created by `make(setup)`, for each replica.

    The policy may be custom code, so its choices are checked and its exceptions become
    `PolicyError`. For K = 1 it must be a `Policy`. For a larger K, its `select` returns K channels
    and its `observe` gets K decisions.
    """

    def __init__(self, make: Callable[[Setup], Any], setup: Setup, replicas: int = 1) -> None:
        self._name = getattr(make, "__name__", "The policy")
        self._setup = setup
        try:
            self.replicas = [make(setup) for _ in range(replicas)]
        except (Exception, SystemExit) as error:
            raise self._failure(
                error, "its constructor (which is called with a `policy.Setup`)"
            ) from error
        for method in ("select", "observe", "skip"):
            if not hasattr(self.replicas[0], method):
                raise PolicyError(f"{self._name} has no {method} method. Add one.")

    def select(self) -> Choices:
        try:
            choices = [policy.select() for policy in self.replicas]
        except (Exception, SystemExit) as error:
            raise self._failure(error, "select") from error
        return np.array([self._checked(choice) for choice in choices], dtype=np.intp)

    def observe(self, idle: Flags) -> None:
        self._tell("observe", idle)

    def acknowledge(self, delivered: Flags) -> None:
        """Pass the acknowledgements to the policy, if it has an `acknowledge` method."""
        if hasattr(self.replicas[0], "acknowledge"):
            self._tell("acknowledge", delivered)

    def skip(self, slots: int = 1) -> None:
        try:
            for policy in self.replicas:
                policy.skip(slots)
        except (Exception, SystemExit) as error:
            raise self._failure(error, "skip") from error

    def _tell(self, method: str, flags: Flags) -> None:
        try:
            for policy, row in zip(self.replicas, flags.tolist(), strict=True):
                getattr(policy, method)(row[0] if len(row) == 1 else row)
        except (Exception, SystemExit) as error:
            raise self._failure(error, method) from error

    def _checked(self, choice: Any) -> list[int]:
        sensed, count = self._setup.sensed, self._setup.channels
        try:
            channels = list(map(operator.index, [choice] if sensed == 1 else choice))
        except TypeError:
            channels = []
        if (
            len(set(channels)) == len(channels) == sensed
            and 0 <= min(channels) <= max(channels) < count
        ):
            return channels
        wanted = "a whole number" if sensed == 1 else f"{sensed} different whole numbers"
        raise PolicyError(
            f"{self._name} selected {choice!r}. Its select method must return {wanted} from 0 to "
            f"{count - 1}."
        )

    def _failure(self, error: BaseException, doing: str) -> PolicyError:
        *_, frame = traceback.extract_tb(error.__traceback__)
        where = "" if frame.filename == __file__ else f" at {frame.filename}, line {frame.lineno}"
        return PolicyError(f"{self._name} failed in {doing}{where}: {error!r}")
