"""Primary users: when each channel is busy. A new kind is a module here, and a line below."""

from emulator.config import AirConfig
from emulator.traffic.markov import MarkovTraffic
from emulator.traffic.protocol import Span, Traffic, busy_spans
from emulator.traffic.trace import TraceTraffic, pack_trace

__all__ = ["MarkovTraffic", "Span", "Traffic", "busy_spans", "pack_trace", "traffic_of"]


def traffic_of(config: AirConfig) -> Traffic:
    """Make the kind of traffic that the config describes."""
    if config.trace:
        return TraceTraffic(config.trace, config.trace_slots, len(config.p01), config.slot_s)
    return MarkovTraffic(config.p01, config.p11, config.seed, config.slot_s)
