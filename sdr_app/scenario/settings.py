"""Fill in the settings that a scenario leaves out. Every command's defaults are applied here."""

import secrets
from dataclasses import dataclass
from functools import cached_property

from sdr_app.plan import Plan, RadioFacts
from sdr_app.plan.policy import PolicySettings
from sdr_app.scenario import defaults
from sdr_app.scenario.channel_plan import with_plan
from sdr_app.scenario.detector import operating_point_of, with_operating_point
from sdr_app.scenario.layout import usual_samples
from sdr_app.scenario.model import Scenario
from sdr_app.scenario.sections import LinkSection
from sensing import OperatingPoint


@dataclass(frozen=True)
class Settings:
    """The settings that a radio and its run need, with all defaults filled in by `resolve`."""

    scenario: Scenario
    """The scenario with its defaults filled in. This is the scenario that the run folder stores."""
    frequencies_hz: tuple[float, ...]
    """The centre frequency of each channel, in Hz."""
    channels: int
    """The number of channels."""
    sample_rate_hz: float
    """The sample rate, in samples per second."""
    samples: int
    """The number of samples for each decision."""
    slots: int
    """The number of slots in the run."""
    slot_s: float
    """The length of a slot, in seconds."""
    calibration_slots: int
    """The largest number of blocks of samples that calibration takes from each channel."""
    end_calibration_early: bool
    """Whether calibration may end as soon as its result is accurate enough."""
    seed: int
    """The random seed, as given or as drawn at random."""
    link: LinkSection
    """The settings for the secondary link's packets and acknowledgements."""

    @cached_property
    def plan(self) -> Plan:
        """The `Plan` of a run with these settings, made without opening the radio."""
        # Imported here, because planning.py imports this module.
        from sdr_app.scenario.planning import plan_of

        return plan_of(self.scenario, RadioFacts(self.frequencies_hz))

    @property
    def policy(self) -> PolicySettings:
        """The policy to run, and the information that it is given."""
        return self.plan.policy

    @property
    def operating_point(self) -> OperatingPoint:
        """The rule for setting the detector's threshold: target error rates, or a fixed level."""
        return operating_point_of(self.scenario)


def resolve(
    scenario: Scenario, real_time: bool = False, frequencies_hz: tuple[float, ...] | None = None
) -> Settings:
    """Fill in every setting that the scenario leaves out, and draw a seed if it has none.

    Resolving the resulting scenario again changes nothing.

    Args:
        scenario: The settings that were given.
        real_time: Whether slots take real time, which makes a run shorter by default.
        frequencies_hz: The centre frequencies of the channels in Hz, for a radio that has fixed
            channels of its own. With None, they are taken from the scenario.

    Examples:
        >>> settings = resolve(Scenario(channels=2, frequency_hz="915M"))
        >>> settings.frequencies_hz, settings.samples, settings.slot_s
        ((915000000.0, 920000000.0), 1024, 0.01)
    """
    channels = scenario.stated_channels or len(frequencies_hz or ()) or defaults.CHANNELS
    if frequencies_hz is None:
        scenario, frequencies_hz = with_plan(scenario, channels)
    rate_hz = scenario.sample_rate_hz or defaults.SAMPLE_RATE_HZ
    samples = scenario.samples or usual_samples(scenario, rate_hz)
    slot_ms = scenario.slot_ms or defaults.slot_ms(0 if real_time else samples / rate_hz)
    counts = {
        "channels": channels,
        "samples": samples,
        "slots": scenario.slots or (defaults.REAL_TIME_SLOTS if real_time else defaults.SLOTS),
        "calibration_slots": scenario.calibration_slots or defaults.calibration_slots(channels),
        "seed": secrets.randbits(32) if scenario.seed is None else scenario.seed,
    }
    settled = with_operating_point(scenario).with_defaults(
        sample_rate_hz=rate_hz,
        slot_ms=slot_ms,
        end_calibration_early=None if scenario.calibration_slots else True,
        **counts,
    )
    return Settings(
        settled,
        frequencies_hz,
        sample_rate_hz=rate_hz,
        slot_s=slot_ms / 1000,
        end_calibration_early=bool(settled.end_calibration_early),
        link=settled.link or LinkSection(),
        **counts,
    )
