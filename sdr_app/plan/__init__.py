"""What is to be done, with every default settled. Every command works from a `Plan`."""

from sdr_app.plan.plan import ChannelPlan, Packets, Plan, RadioFacts

__all__ = ["ChannelPlan", "Packets", "Plan", "RadioFacts"]
