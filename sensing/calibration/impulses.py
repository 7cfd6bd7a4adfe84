"""Tell a receiver's impulses, which may be blanked, from a user who sends short pulses.

In one channel's samples a radar looks just like a noisy power supply. But a receiver's impulses
reach all of its channels alike, and a radar's pulses do not. So a channel is blanked only if the
other channels have impulses too, of about the same power. They need not be heard at the same time,
so this also serves a radio that hops.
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

_IMPULSE_OVER_FLOOR = 7  # Weaker ones hardly move a block.
_SWITCHES_A_SPIKE = 8  # Of a user's switches within blocks, this many leave one burst that short.
_MOST_UNLIKE = 4  # Real receivers' impulses differ by up to 4 dB between channels, radars by 20.
_QUIET_QUANTILE = 0.25  # So users may send pulses on nearly three quarters of the channels.


class Spikes(NamedTuple):
    """The short spikes on one channel, in the blocks that are otherwise at its floor."""

    powers: Powers
    """Of the strongest spike in each block that has one."""
    floor_blocks: int
    least_power: float
    """A weaker spike would not have been counted."""
    recur: bool
    """Whether there are more than a user's ordinary bursts would leave."""

    @property
    def power_per_block(self) -> float:
        """How much they amount to. It grows with their rate and with their power."""
        return float(self.powers.sum()) / max(self.floor_blocks, 1)


def spikes_in(blocks: Blocks, block_length: int) -> Spikes:
    """Find the spikes among one channel's blocks."""
    blocks = without_overloaded(blocks)
    noise = noise_when_blanked(blocks)
    shape = short_term_shape(blocks.blanked_balance, noise, block_length)
    cells = max(1, block_length // CELL_SAMPLES)
    by_chance = threshold_factor(max(1, shape / cells), RAREST_CHANCE / cells)
    least_power = noise.model.noise.power * max(_IMPULSE_OVER_FLOOR, by_chance)
    strongest = blocks.impulse[noise.roots <= noise.model.high]
    powers = strongest[strongest > least_power]
    # A user who switches within blocks also makes a few bursts that are as short as impulses.
    switches = np.count_nonzero(np.abs(blocks.blanked_balance) > 1)
    recur = len(powers) >= max(FEWEST_SIGNALS, switches / _SWITCHES_A_SPIKE)
    return Spikes(powers, len(strongest), least_power, bool(recur))


def channels_to_blank(band: Mapping[int, Spikes], is_for_sending: bool) -> dict[int, float]:
    """Find the channels whose spikes recur, and are like those on the rest of the band.

    If no other channel can tell, the spikes may be either. A radio that sends then takes them for a
    user. Any other blanks them, and for each channel this gives the share of blocks so in doubt.
    """
    amounts = np.array([spikes.power_per_block for spikes in band.values()])
    least_powers = np.array([spikes.least_power for spikes in band.values()])
    floor_blocks = np.array([spikes.floor_blocks for spikes in band.values()])
    channels, blanked = np.array(list(band)), {}
    for channel, spikes in band.items():
        if not spikes.recur:
            continue
        # A carrier can hide the receiver's impulses, and then its channel says nothing of them.
        can_tell = (channels != channel) & (least_powers < np.median(spikes.powers))
        usual = _on_quiet_channels(amounts[can_tell], floor_blocks[can_tell])
        if usual is None and not is_for_sending:
            blanked[channel] = len(spikes.powers) / spikes.floor_blocks
        elif usual is not None and spikes.power_per_block <= _MOST_UNLIKE * usual:
            blanked[channel] = 0.0
    return blanked


def _on_quiet_channels(amounts: Powers, floor_blocks: Powers) -> float | None:
    """Take a low quantile of the amounts, each weighted by the blocks that it was measured on."""
    if not floor_blocks.any():
        return None
    order = np.argsort(amounts, kind="stable")
    counted = np.cumsum(floor_blocks[order])
    return float(amounts[order][np.searchsorted(counted, _QUIET_QUANTILE * counted[-1])])
