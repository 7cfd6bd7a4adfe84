"""The primary users' traffic: when each channel is busy."""

from emulator.config import AirConfig
from emulator.traffic.cycles import CyclicTraffic
from emulator.traffic.exponential import ExponentialTraffic
from emulator.traffic.markov import MarkovTraffic
from emulator.traffic.protocol import Span, Traffic, busy_spans
from emulator.traffic.trace import TraceTraffic, pack_trace

__all__ = ["MarkovTraffic", "Span", "Traffic", "busy_spans", "pack_trace", "traffic_of"]


def traffic_of(config: AirConfig) -> Traffic:
    """Make the kind of traffic that the config describes."""
    if config.trace:
        row_s = config.row_s or config.slot_s
        return TraceTraffic(config.trace, config.trace_slots, len(config.p01), row_s)
    if config.cycles_ms:
        return CyclicTraffic(
            [[ms / 1000 for ms in cycle] for cycle in config.cycles_ms], config.seed
        )
    if config.mean_idle_ms:
        idle_s = [ms / 1000 for ms in config.mean_idle_ms]
        busy_s = [ms / 1000 for ms in config.mean_busy_ms]
        return ExponentialTraffic(idle_s, busy_s, config.seed)
    return MarkovTraffic(config.p01, config.p11, config.seed, config.slot_s)
