"""Cooperative sensing: several sensors capture each slot, and make one fused decision."""
