"""Distinguish a receiver's impulse noise, which may be blanked, from a pulsed primary user.

In one channel's samples, a radar looks just like a noisy power supply. But impulse noise reaches
all channels alike, and a radar's pulses do not. So a channel is blanked only if the other channels
also have impulses, of about the same power. A radio that hops between channels can compare only
these powers.

If all channels come from one capture, the impulses must also occur in the same blocks on every
channel. The short bursts of a frequency-hopping primary user do not.
"""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from sensing.blanking import CELL_SAMPLES, Powers
from sensing.calibration.measurements import Blocks
from sensing.calibration.noise import (
    FEWEST_SIGNALS,
    RAREST_CHANCE,
    noise_when_blanked,
    short_term_shape,
    without_overloaded,
)
from sensing.energy import threshold_factor

_IMPULSE_OVER_FLOOR = 7  # A power ratio. Weaker impulses hardly change a block's power.
# A primary user that switches within blocks leaves about one impulse-like burst in this many
# switches.
_SWITCHES_A_SPIKE = 8
_MOST_UNLIKE = 4  # Real receivers' impulses differ by up to 4 dB between channels.
_LEAST_RADAR = 100  # A radar's channel is 20 dB or more over the others.
# The mean share of the other channels that must show the same impulse. On some, noise hides it.
_LEAST_TOGETHER = 1 / 3
_MOST_WITNESSES = 32
# With this quantile, primary users may transmit pulses on nearly 3/4 of the channels.
_QUIET_QUANTILE = 0.25


class Spikes(NamedTuple):
    """The short spikes on one channel, in blocks that are otherwise at the noise floor."""

    powers: Powers
    """The power of the strongest spike in each block that has a spike."""
    floor_blocks: int
    least_power: float
    """The power that a spike must exceed to be counted."""
    recur: bool
    """Whether the spikes are too many to be explained by a primary user's ordinary bursts."""
    by_block: Powers
    """The strongest spike of each block, in order of time.

    NaN for a block above the noise floor.
    """

    @property
    def power_per_block(self) -> float:
        """The total spike power, divided by the number of blocks at the noise floor."""
        return float(self.powers.sum()) / max(self.floor_blocks, 1)


def spikes_in(all_blocks: Blocks, block_length: int) -> Spikes:
    """Find the short spikes of power in one channel's otherwise idle blocks."""
    blocks = without_overloaded(all_blocks)
    noise = noise_when_blanked(blocks)
    shape = short_term_shape(blocks.blanked_balance, noise, block_length)
    cells = max(1, block_length // CELL_SAMPLES)
    by_chance = threshold_factor(max(1, shape / cells), RAREST_CHANCE / cells)
    least_power = noise.model.noise.power * max(_IMPULSE_OVER_FLOOR, by_chance)
    strongest = blocks.impulse[noise.roots <= noise.model.high]
    powers = strongest[strongest > least_power]
    # A primary user that switches within blocks also makes a few bursts as short as impulses.
    switches = np.count_nonzero(np.abs(blocks.blanked_balance) > 1)
    recur = len(powers) >= max(FEWEST_SIGNALS, switches / _SWITCHES_A_SPIKE)
    is_at_floor = np.cbrt(all_blocks.blanked_power) <= noise.model.high
    by_block = np.where(is_at_floor, all_blocks.impulse, np.nan)
    return Spikes(powers, len(strongest), least_power, bool(recur), by_block)


def channels_to_blank(
    band: Mapping[int, Spikes], is_for_sending: bool, is_one_capture: bool
) -> dict[int, float]:
    """Choose the channels on which short spikes are treated as impulse noise and removed.

    A channel is chosen if its spikes are frequent and resemble those on the other channels. The
    result maps each chosen channel to the share of its idle blocks whose spike could be a primary
    user's pulse. That share is 0 if the other channels confirm that the spikes are impulse noise.
    If the radio will transmit (`is_for_sending`), only these confirmed channels are returned.
    """
    amounts = np.array([spikes.power_per_block for spikes in band.values()])
    least_powers = np.array([spikes.least_power for spikes in band.values()])
    floor_blocks = np.array([spikes.floor_blocks for spikes in band.values()])
    channels = np.array(list(band))
    confirmed, unwitnessed, doubtful = [], [], []
    for channel, spikes in band.items():
        if not spikes.recur:
            continue
        # A carrier can hide the receiver's impulses, so its channel is no evidence about them.
        can_tell = (channels != channel) & (least_powers < np.median(spikes.powers))
        usual = _on_quiet_channels(amounts[can_tell], floor_blocks[can_tell])
        if usual is None:
            unwitnessed.append(channel)
        elif spikes.power_per_block <= _MOST_UNLIKE * usual:
            witnesses = [band[other] for other in channels[can_tell][:_MOST_WITNESSES]]
            if not is_one_capture or _come_together(spikes, witnesses):
                confirmed.append(channel)
        elif not is_one_capture and spikes.power_per_block <= _LEAST_RADAR * usual:
            doubtful.append(channel)  # Noise from outside may differ this much between tunings.
    (confirmed if confirmed else doubtful).extend(unwitnessed)
    blanked = dict.fromkeys(confirmed, 0.0)
    if not is_for_sending:
        blanked |= {c: len(band[c].powers) / band[c].floor_blocks for c in doubtful}
    return blanked


def _come_together(own: Spikes, witnesses: list[Spikes]) -> bool:
    """Check whether the other channels have similar spikes in the same blocks as this channel."""
    if any(len(other.by_block) != len(own.by_block) for other in witnesses):
        return True  # Some blocks were blank, so the rest cannot be matched up.
    has_spike = own.by_block > own.least_power
    ratios = np.array([other.by_block[has_spike] for other in witnesses]) / own.by_block[has_spike]
    ratios = ratios[~np.isnan(ratios)]
    return bool(np.count_nonzero(ratios > 1 / _MOST_UNLIKE) >= _LEAST_TOGETHER * len(ratios))


def _on_quiet_channels(amounts: Powers, floor_blocks: Powers) -> float | None:
    """Estimate the spike power per block on the channels that have the least of it.

    The result is the lower quartile of `amounts`, in which each channel is weighted by its number
    of idle blocks. It is None if no channel has an idle block.
    """
    if not floor_blocks.any():
        return None
    order = np.argsort(amounts, kind="stable")
    counted = np.cumsum(floor_blocks[order])
    return float(amounts[order][np.searchsorted(counted, _QUIET_QUANTILE * counted[-1])])
