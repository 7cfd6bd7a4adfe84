"""The policies that can be asked for by name, and the way in for a user's own."""

from policy.policies.names import NAMES, PolicyFactory, policy_named
from policy.policies.replicated import Replicated

__all__ = ["NAMES", "PolicyFactory", "Replicated", "policy_named"]
