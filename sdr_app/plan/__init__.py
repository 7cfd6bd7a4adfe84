"""The `Plan`: a scenario with every default filled in. Every command works from a plan."""

from sdr_app.plan.plan import ChannelPlan, Packets, Plan, RadioFacts

__all__ = ["ChannelPlan", "Packets", "Plan", "RadioFacts"]
