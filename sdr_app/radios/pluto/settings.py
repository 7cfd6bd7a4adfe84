"""From a scenario to the settings of a Pluto."""

import math
from collections.abc import Sequence
from dataclasses import replace

from sdr_app.errors import ScenarioError
from sdr_app.scenario import PlutoSection, Scenario
from sdr_app.scenario.channel_plan import USABLE_SHARE, off_centre_hz
from sdr_app.scenario.radio_name import address_of, scheme_of
from sdr_app.scenario.settings import Settings
from sensing import PlutoSettings, TransmitSettings
from sensing.modem import burst_samples
from sensing.radios.pluto.setup import LOWEST_RATE_HZ, WIDEST_FILTER_HZ

SCHEME = "pluto"


def uri_of(radio: str) -> str:
    """Return the libiio URI in a `--radio` value: `pluto:usb:1.5.5` gives `usb:1.5.5`."""
    if scheme_of(radio) != SCHEME:
        raise ScenarioError(f"{radio} is not a Pluto. Name one, such as pluto:usb:1.5.5.")
    return address_of(radio)


def section_of(scenario: Scenario) -> PlutoSection:
    """Return the scenario's `pluto` section. A top-level `gain_db` replaces the section's gain."""
    section = scenario.pluto or PlutoSection()
    if scenario.gain_db is None:
        return section
    stated = Scenario(pluto=section.model_dump() | {"gain_db": scenario.gain_db})
    return stated.pluto or section


def pluto_settings(settings: Settings) -> PlutoSettings:
    """Convert a run's settings into the settings of the Pluto driver."""
    section = section_of(settings.scenario)
    lo_offset_hz = section.lo_offset_hz
    if lo_offset_hz is None:
        lo_offset_hz = off_centre_hz(settings.frequencies_hz, settings.sample_rate_hz)
    return PlutoSettings(
        uri=uri_of(settings.scenario.radio),
        frequencies_hz=settings.frequencies_hz,
        sample_rate_hz=settings.sample_rate_hz,
        samples=settings.samples,
        gain_db=section.gain_db,
        settle_s=section.settle_us / 1e6,
        lo_offset_hz=lo_offset_hz,
        fastlock=section.fastlock,
        timeout_s=section.timeout_s,
        patience_s=section.patience_s,
        loopback=section.loopback,
    )


def oversampled(settings: PlutoSettings) -> PlutoSettings:
    """Return the settings with a higher sample rate, if theirs is below a Pluto's minimum.

    The narrow channel is later filtered out of the wider capture.
    """
    if settings.sample_rate_hz >= LOWEST_RATE_HZ:
        return settings
    factor = math.ceil(2 * LOWEST_RATE_HZ / settings.sample_rate_hz)
    return replace(
        settings,
        sample_rate_hz=factor * settings.sample_rate_hz,
        samples=factor * settings.samples,
        lo_offset_hz=settings.lo_offset_hz or round(settings.sample_rate_hz / 16),
    )


def wideband_settings(settings: PlutoSettings) -> PlutoSettings:
    """Raise the sample rate so that one capture contains every channel.

    This is needed to sense several channels in a slot. It is also needed in loopback, where the
    receiver shares its sample clock with the transmitter.
    """
    centres_hz, width_hz = settings.frequencies_hz, settings.sample_rate_hz
    if settings.loopback:
        centre_hz, purpose = (
            transmit_centre_hz(centres_hz, width_hz),
            ("receive its own transmitter"),
        )
    else:
        centre_hz = (min(centres_hz) + max(centres_hz)) / 2 + settings.lo_offset_hz
        purpose = "sense several channels per slot"
    factor = wideband_factor(centres_hz, width_hz, centre_hz, purpose)
    return replace(
        settings,
        frequencies_hz=(centre_hz,),
        sample_rate_hz=factor * width_hz,
        samples=factor * settings.samples,
        lo_offset_hz=0,
    )


def transmit_settings(settings: Settings, loopback: bool) -> TransmitSettings:
    """Make the transmitter's settings: the channel frequencies, TX gain and packet length."""
    if loopback:
        raise ScenarioError(
            "In loopback the Pluto's transmitter plays the primary users, so it cannot also "
            "transmit packets. Remove --transmit."
        )
    samples = burst_samples(settings.plan.packets.payload_bytes)
    return TransmitSettings(tx_gain_db(settings.scenario), settings.frequencies_hz, samples)


def tx_gain_db(scenario: Scenario) -> float:
    """Return the transmit gain in dB. It has no default, so the user must have set it."""
    if not scenario.pluto or scenario.pluto.tx_gain_db is None:
        raise ScenarioError(
            "A Pluto transmits only if you set its transmit gain. Set pluto.tx_gain_db or "
            "--tx-gain-db, from -89.75 to 0 dB. Put 30 dB of attenuation in any cable to a "
            "receiver."
        )
    return scenario.pluto.tx_gain_db


def transmit_centre_hz(centres_hz: Sequence[float], width_hz: float) -> float:
    """Return a TX LO frequency midway between the two middle channels.

    The LO's leakage then falls between channels. With one channel, the LO is at its upper edge.
    """
    ordered = sorted(centres_hz)
    middle = len(ordered) // 2
    return (ordered[middle - 1] + ordered[middle]) / 2 if middle else ordered[0] + width_hz / 2


def wideband_factor(
    centres_hz: Sequence[float], width_hz: float, about_hz: float, purpose: str
) -> int:
    """Compute how many times wider than one channel a capture must be to cover all channels.

    The capture is centred on `about_hz`. The result times the channel width is the sample rate.
    """
    span_hz = max(centres_hz) - min(centres_hz) + width_hz
    if span_hz > WIDEST_FILTER_HZ:
        raise ScenarioError(
            f"To {purpose}, a Pluto must cover all the channels at once. They span "
            f"{span_hz / 1000000.0:g} MHz, but a Pluto covers at most "
            f"{WIDEST_FILTER_HZ / 1000000.0:g} MHz. Use fewer or closer channels."
        )
    reach_hz = max(abs(hz - about_hz) for hz in centres_hz) + width_hz / 2
    return math.ceil(2 * reach_hz / USABLE_SHARE / width_hz)
