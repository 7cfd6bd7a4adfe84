"""The built-in policies, which are chosen by name, and the adapter for custom policies."""

from policy.policies.kind import PolicyFactory, Traits
from policy.policies.names import NAMES, policy_named, traits_of
from policy.policies.replicated import Replicated

__all__ = ["NAMES", "PolicyFactory", "Replicated", "Traits", "policy_named", "traits_of"]
