"""Find out whether a Pluto's transmit LO leaks into its receiver, and stop that leakage.

Attenuation may not remove the LO's leakage. The leakage lies on the channel last transmitted on,
which is exactly the channel that round robin senses next. The fix is to power the LO down between
bursts. That costs two more commands to the radio for each packet, so it is used only on a radio
that needs it.
"""

import math
from dataclasses import replace
from functools import partial
from itertools import cycle, islice

import numpy as np

from sensing.radio import patiently
from sensing.radios.pluto.radio import PlutoRadio

_CAPTURES, _QUIETEST = 48, 8
_SIGMAS_THAT_MATTER = 0.25  # In standard deviations of the power of a noise block.


def keep_own_lo_out(radio: PlutoRadio) -> float | None:
    """Power the TX LO down between bursts, if its leakage raises the noise floor.

    Returns the rise in dB, or None if it is too small to matter.
    """
    own = radio.settings.transmit
    assert own
    shares = []
    for rests_lo in (True, False):
        radio.set_transmitter(replace(own, rests_lo=rests_lo))
        shares.append(_share_at_the_centre(radio))
    rise = (1 - shares[0]) / max(1 - shares[1], 1e-9)
    if rise < 1 + _SIGMAS_THAT_MATTER / math.sqrt(radio.settings.samples):
        return None
    radio.set_transmitter(replace(own, rests_lo=True))
    return 10 * math.log10(rise)


def _share_at_the_centre(radio: PlutoRadio) -> float:
    """Measure the share of the noise power that comes from a tone at the channel's centre.

    The TX LO is tuned to that centre, so the tone is its leakage. Only the quietest captures count,
    since the others may contain a primary user.
    """
    settings, found = radio.settings, []
    cycles = settings.lo_offset_hz / settings.sample_rate_hz * np.arange(settings.samples)
    tone = np.exp(-2j * np.pi * cycles) / settings.samples
    for frequency_hz in islice(cycle(settings.frequencies_hz), _CAPTURES):
        patiently(partial(radio.tune_transmitter, frequency_hz))
        samples = patiently(partial(radio.capture, frequency_hz))
        power = float(samples.var()) + 1e-30
        found.append((power, abs(np.vdot(tone, samples - samples.mean())) ** 2 / power))
    return float(np.mean([share for _, share in sorted(found)[:_QUIETEST]]))
