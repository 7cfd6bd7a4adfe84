"""The policies that can be asked for by name, and the way in for a user's own."""

from policy.policies.kind import PolicyFactory, Traits
from policy.policies.names import NAMES, policy_named, traits_of
from policy.policies.replicated import Replicated

__all__ = ["NAMES", "PolicyFactory", "Replicated", "Traits", "policy_named", "traits_of"]
