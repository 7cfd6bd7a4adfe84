"""Measure how long the steps of a slot take on this Pluto. The transmitter stays attenuated."""

from collections.abc import Callable
from dataclasses import replace
from itertools import cycle
from typing import TypeVar

import numpy as np

from sensing.radio import patiently
from sensing.radios.delays import SLOW_SHARE, CaptureDelays, SenderDelays, Transfer
from sensing.radios.pluto.radio import PlutoRadio

_Result = TypeVar("_Result")
_HOPS, _STAYS = 200, 5
_LONGEST_S = 2.0  # The time limit for all the hops together, if their blocks are long.
_PAUSE_S = 0.001  # A pause like that between slots, since a computer that has just woken is slower.
_LONG_BLOCK_S = 0.02


def time_captures(radio: PlutoRadio, samples: int, at_any_length: bool) -> CaptureDelays:
    """Measure the delays of capturing `samples` samples while hopping between the channels.

    With `at_any_length`, also measure the transfer time per sample, so that the delay of other
    lengths can be predicted.
    """
    own = radio.settings.samples
    radio.resize(samples)
    hops = np.array(_hopping(radio, lambda hz: (_delay_s(radio, hz), radio.retune_s)))
    delays_s, retunes_s = hops.T
    usual_s = float(np.median(delays_s - retunes_s))
    fetch = Transfer(usual_s)
    if at_any_length:
        radio.resize(many := samples + round(_LONG_BLOCK_S * radio.settings.sample_rate_hz))
        long_s = _quickest_s(radio, lambda hz: _delay_s(radio, hz))
        fetch = Transfer.through((samples, usual_s), (many, long_s))
    radio.resize(own)
    slow_s = float(np.quantile(delays_s, SLOW_SHARE))
    retune_s, slow_retune_s = float(np.median(retunes_s)), max(0.0, slow_s - usual_s)
    return CaptureDelays(samples, radio.settings.sample_rate_hz, fetch, retune_s, slow_retune_s)


def time_sending(radio: PlutoRadio, longest_burst: int) -> SenderDelays:
    """Measure the delays between sensing a channel and transmitting on it.

    Bursts of up to `longest_burst` samples are timed, with the transmitter fully attenuated.
    """
    own = radio.settings.transmit
    assert own

    def until_ready_s(frequency_hz: float) -> float:
        return _delay_s(radio, frequency_hz) + radio.rehearse_burst(frequency_hz).ready_s

    def push_s(samples: int) -> tuple[int, float]:
        radio.set_transmitter(replace(own, samples=samples))
        return samples, _quickest_s(radio, lambda hz: radio.rehearse_burst(hz).push_s)

    long, short = push_s(longest_burst), push_s(longest_burst // 8)
    slow_s = float(np.quantile(_hopping(radio, until_ready_s), SLOW_SHARE))
    quickest_s = _quickest_s(radio, until_ready_s)
    radio.set_transmitter(own)
    return SenderDelays(quickest_s, max(slow_s, quickest_s), Transfer.through(short, long))


def _delay_s(radio: PlutoRadio, frequency_hz: float) -> float:
    start_s = radio.now_s()
    samples = radio.capture(frequency_hz)
    return max(0.0, radio.now_s() - start_s - len(samples) / radio.settings.sample_rate_hz)


def _hopping(radio: PlutoRadio, trial: Callable[[float], _Result]) -> list[_Result]:
    found: list[_Result] = []
    frequencies_hz, end_s = cycle(radio.settings.frequencies_hz), radio.now_s() + _LONGEST_S
    while len(found) < _STAYS or (len(found) < _HOPS and radio.now_s() < end_s):
        radio.wait_until(radio.now_s() + _PAUSE_S)
        found.append(patiently(lambda: trial(next(frequencies_hz))))
    return found


def _quickest_s(radio: PlutoRadio, trial: Callable[[float], float]) -> float:
    """Time a few trials on one channel, and return the shortest time.

    The shortest is the most accurate, since other work on the computer can only add time.
    """
    frequency_hz = radio.settings.frequencies_hz[0]
    return min(patiently(lambda: trial(frequency_hz)) for _ in range(_STAYS))
