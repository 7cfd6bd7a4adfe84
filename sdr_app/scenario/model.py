"""A scenario: its settings together, what they imply, and how one is made from another."""

from collections.abc import Collection
from functools import cache
from typing import Any, Self

import yaml
from pydantic import ValidationError, model_validator

from policy import Correlation, GilbertElliott, correlation_of
from policy.jammers import JammerKind
from sdr_app.own_code.classes import is_own
from sdr_app.plan.air import KEYS, Air
from sdr_app.scenario import defaults
from sdr_app.scenario.air import AIR_KEYS, stated_air, stated_kinds
from sdr_app.scenario.catalogue import SETTINGS
from sdr_app.scenario.fields import MAX_CHANNELS
from sdr_app.scenario.keys import ENERGY, Keys
from sdr_app.scenario.layout import has_timed_rows
from sdr_app.scenario.problems import explain
from sdr_app.scenario.sections import EmulatorSection, SweepSection
from sensing import Fusion, Propagation

_PER_CHANNEL = [key for key, setting in SETTINGS.items() if setting.one_each == "channel"]
_PER_USER = [key for key, setting in SETTINGS.items() if setting.one_each == "user"]


def without_displaced(settings: dict[str, Any], overrides: dict[str, Any]) -> dict[str, Any]:
    """Drop the settings that would keep `overrides` from meaning what they say."""
    given = [key for key, value in overrides.items() if value is not None]
    displaced = {each for key in given if key in SETTINGS for each in SETTINGS[key].displaces}
    for keys in stated_kinds(overrides):
        displaced |= set(AIR_KEYS) - set(keys)
        if set(keys) <= set(given):
            displaced |= {"fitted_to", "model_doubt"}
    is_other_slot = "slot_ms" in given and settings.get("slot_ms") not in (
        None,
        overrides["slot_ms"],
    )
    if is_other_slot and settings.get("overhead_ms"):
        displaced.add("send_ms")  # It was only what the overhead left of the old slot.
    if {"band_hz", "channels"} <= set(given):
        displaced.add("spacing_hz")  # Those two settle it.
    if isinstance(overrides.get("policy"), str) and not is_own(overrides["policy"]):
        displaced.add("policy_args")
    earlier_detector = settings.get("detector", ENERGY)
    if "detector" in given and earlier_detector not in (ENERGY, overrides["detector"]):
        displaced |= {"detector_args", "detector_threshold"}
    for_misses = {"pmd", "weakest_snr_db"}
    stated = {key for key, value in settings.items() if value is not None}
    if for_misses & set(given) and for_misses <= stated.union(given):
        displaced.add("keep_margin")
    if "keep_margin" in displaced and settings.get("keep_margin"):
        displaced.add("pfa")  # It was only the limit that went with the margin.
    return {key: value for key, value in settings.items() if key not in displaced}


@cache
def _rivals_of(key: str) -> set[str]:
    """Find the settings that answer the same question as this one: each displaces the other."""
    if key in AIR_KEYS:
        return {other for keys in KEYS.values() if key not in keys for other in keys}
    displaced = SETTINGS[key].displaces if key in SETTINGS else ()
    return {other for other in displaced if key in SETTINGS[other].displaces}


class Scenario(Keys):
    """What to run. A setting left as None is filled in to suit the radio when the rig opens.

    Examples:
        >>> Scenario(p01="0.1,0.3", frequency_hz="433.92M").frequency_hz
        433920000.0
    """

    def __init__(self, /, **settings: Any) -> None:
        try:
            super().__init__(**settings)
        except ValidationError as error:
            raise explain(error, Scenario) from None

    @model_validator(mode="after")
    def _check_together(self) -> Self:
        if self.frequencies_hz:
            if self.frequency_hz is not None or self.plan_spacing_hz is not None:
                raise ValueError("Give frequencies_hz, or frequency_hz and spacing_hz, not both")
            if len(set(self.frequencies_hz)) < len(self.frequencies_hz):
                raise ValueError("frequencies_hz names a frequency twice; remove one")
            if (self.channels or 0) > len(self.frequencies_hz):
                raise ValueError(
                    f"channels is {self.channels}, but frequencies_hz lists only "
                    f"{len(self.frequencies_hz)}; lower channels or list more"
                )
        if (in_band := self._channels_in_band) is not None:
            if not 1 <= in_band <= MAX_CHANNELS:
                raise ValueError(
                    f"At that spacing the band holds {in_band:,} channels; give a spacing that "
                    f"makes 1 to {MAX_CHANNELS:,}"
                )
            if (self.channels or 0) > in_band:
                raise ValueError(f"At that spacing the band holds only {in_band}; lower channels")
        if self.picks and len(set(self.picks)) < len(self.picks):
            raise ValueError("picks names a channel twice; remove one")
        if self.picks and (self.channels or 0) > len(self.picks):
            raise ValueError(
                f"channels is {self.channels}, but the scenario picks only {len(self.picks)} of "
                "its file's, as a survey does; lower channels, or start from the file itself"
            )
        if self.threshold_dbfs is not None and (self.pfa, self.weakest_snr_db) != (None, None):
            raise ValueError("threshold_dbfs fixes the threshold; give no pfa or weakest_snr_db")
        if self.detector_threshold is not None and self.pfa is not None:
            raise ValueError("detector_threshold fixes the threshold; give no pfa")
        is_for_energy = (self.threshold_dbfs, self.weakest_snr_db) != (None, None)
        if is_for_energy and ENERGY not in self.detector.split(","):
            raise ValueError(
                "threshold_dbfs and weakest_snr_db are for the energy detector; give pfa or "
                "detector_threshold"
            )
        if self.weakest_snr_db is not None and self.pmd is not None and not 0 < self.pmd <= 0.5:
            raise ValueError("With weakest_snr_db, pmd must be over 0 and up to 0.5, such as 0.01")
        count = self.stated_channels
        for key in _PER_CHANNEL:
            values = getattr(self, key) or ()
            if len(values) > 1 and len(values) != count:
                raise ValueError(
                    f"{key} has {len(values)} values for {count} channels; give one, or one each"
                )
        if len(kinds := stated_kinds(vars(self))) > 1:
            first, second = (" and ".join(keys) for keys in kinds[:2])
            raise ValueError(f"Give {first}, or {second}, not both")
        if self.traffic and self.pattern:
            raise ValueError("Give traffic or pattern, not both")
        for key in _PER_USER:
            if (values := getattr(self, key)) and len(values) != self.user_count:
                raise ValueError(
                    f"{key} has {len(values)} value(s) for {self.user_count} users; give one each"
                )
        if self.sensor_radios and self.sensors not in (None, 1 + len(self.sensor_radios)):
            raise ValueError(
                f"sensors is {self.sensors}, but --radio and --sensor name "
                f"{1 + len(self.sensor_radios)} receivers; leave sensors out"
            )
        return self

    @property
    def sensor_count(self) -> int:
        """The number of sensors, as it is given or as a list implies it."""
        if self.sensor_radios:
            return 1 + len(self.sensor_radios)
        return self.sensors or len(self.sensor_loss_db or [0])

    @property
    def sensor_fusion(self) -> Fusion:
        """The number of sensors, with the rule that combines them."""
        return Fusion(self.sensor_count, "or" if self.fusion is None else self.fusion)

    @property
    def propagation(self) -> Propagation:
        """The fading, shadowing and losses between emulated primary users and the sensors."""
        section = self.emulator or EmulatorSection()
        losses_db = (self.sensor_loss_db or ())[: self.sensor_count]
        return Propagation(section.fading, section.shadowing_db or 0.0, losses_db)

    @property
    def user_count(self) -> int:
        """The number of secondary users, as it is given or as a list implies it."""
        return self.users or len(self.join_slots or self.leave_slots or [0])

    @property
    def active_jammer(self) -> JammerKind | None:
        """The jammer, or None if there is none."""
        return None if self.jammer == "none" else self.jammer

    @property
    def has_users(self) -> bool:
        """Whether there is anything but one user that stays throughout."""
        return bool(self.user_count > 1 or self.join_slots or self.leave_slots)

    @property
    def is_shared(self) -> bool:
        """Whether a user has more than the primary users to reckon with."""
        return self.has_users or bool(self.active_jammer)

    @property
    def is_unslotted(self) -> bool:
        """Whether the primary users that it describes may switch within a slot."""
        if self.traffic or self.pattern:
            return has_timed_rows(self)
        stated = stated_kinds(vars(self))
        return any(keys in stated and not kind.keeps_to_slots for kind, keys in KEYS.items())

    @property
    def states_model(self) -> bool:
        """Whether it gives all the settings of some kind of air."""
        return any(all(getattr(self, key) for key in keys) for keys in KEYS.values())

    def with_default_model(self) -> "Scenario":
        """Make a copy that takes the usual p01 and p11, unless it states another kind of air."""
        return self.with_defaults(**defaults.MODEL)

    def with_air(self, air: Air) -> "Scenario":
        """Make a copy that takes this air's settings, where it has no model of its own."""
        return self.with_defaults(**vars(air))

    def without_model(self) -> "Scenario":
        """Make a copy that states no model of any kind."""
        return self.replace(**dict.fromkeys(AIR_KEYS))

    def for_sensing(self) -> "Scenario":
        """Make a copy for work in which one radio only senses, and leaves the slot's rest alone."""
        unused = dict.fromkeys(("gap_ms", "overhead_ms", "move_on", "saved_calibration"))
        return self.for_one_sensor().replace(send_ms=0, **unused)

    def for_one_sensor(self) -> "Scenario":
        """Make a copy that has only the first of its sensors."""
        losses_db = self.sensor_loss_db and self.sensor_loss_db[:1]
        return self.replace(sensors=None, fusion=None, sensor_radios=None, sensor_loss_db=losses_db)

    def for_one_user(self) -> "Scenario":
        """Make a copy that has one user, who stays throughout."""
        return self.replace(users=None, join_slots=None, leave_slots=None)

    @property
    def stated_channels(self) -> int | None:
        """The number of channels, if it is given or a list implies it."""
        lists = [getattr(self, key) for key in _PER_CHANNEL]
        lengths = (len(values) for values in lists if values and len(values) > 1)
        listed = self.picks or self.frequencies_hz or ()
        return self.channels or len(listed) or self._channels_in_band or next(lengths, None)

    @property
    def channel_count(self) -> int:
        """The `stated_channels`, or the usual number."""
        return self.stated_channels or defaults.CHANNELS

    @property
    def plan_spacing_hz(self) -> float | None:
        """The spacing that is stated for the radio. With a table's band, it divides the table."""
        return None if self.traffic and self.band_hz else self.spacing_hz

    @property
    def _channels_in_band(self) -> int | None:
        if not (self.band_hz and self.spacing_hz):
            return None
        return int((self.band_hz[1] - self.band_hz[0]) / self.spacing_hz + 1e-6)

    def per_channel(self, values: tuple[float, ...]) -> tuple[float, ...]:
        """Repeat a single value for every channel. A list is returned as it is."""
        return values * (self.stated_channels or 1) if len(values) == 1 else values

    def model(self) -> list[GilbertElliott] | None:
        """Build the channels that theory should expect. None unless a whole model is known.

        With the mean times they are `UnslottedChannel`s, with the layout of a simulated slot.
        """
        from sdr_app.scenario.planning import slot_without_radio

        air = stated_air(self, self.stated_channels or 1)
        return list(air.chains(slot_without_radio(self, air))) or None

    @property
    def rule(self) -> Correlation | None:
        """Round robin's rule: as stated, else the model's sign. None means that it is learnt."""
        if self.correlation is None and (model := self.model()):
            return correlation_of(model)
        return None if self.correlation == "auto" else self.correlation

    @property
    def has_own_policy(self) -> bool:
        """Whether the policy is a user's own, written as `module:Class`."""
        return is_own(self.policy)

    @property
    def senses_energy(self) -> bool:
        """Whether the detector is the energy detector."""
        return self.detector == ENERGY

    def replace(self, **settings: object) -> "Scenario":
        """Make a checked copy with these settings, in place of any that they displace."""
        changed = without_displaced(dict(self), settings) | settings
        is_same = all(changed.get(key) is value for key, value in self)
        return self if is_same and changed.keys() <= vars(self).keys() else Scenario(**changed)

    def with_defaults(self, **settings: object) -> "Scenario":
        """Make a checked copy that takes these settings, where it has none that say otherwise.

        >>> Scenario(threshold_dbfs=-35).with_defaults(pfa=0.01).threshold_dbfs
        -35.0
        """
        stated = {key for key, value in self if value is not None}
        taken = {
            key: value
            for key, value in settings.items()
            if getattr(self, key) is None and value is not None and not _rivals_of(key) & stated
        }
        return Scenario(**(dict(self) | taken)) if taken else self

    def with_sweep(self, vary: dict[str, Any], fixed: Collection[str] = ()) -> "Scenario":
        """Make a copy that also varies `vary`, and whose sweep leaves the `fixed` keys alone."""
        own, overridden = self.sweep or SweepSection(), {*fixed, *vary}
        cases = [{k: v for k, v in case.items() if k not in overridden} for case in own.cases]
        cases = [case for index, case in enumerate(cases) if case not in cases[:index]]
        kept = {key: values for key, values in own.vary.items() if key not in fixed}
        return self.replace(sweep=dict(own) | {"cases": cases, "vary": kept | vary})

    def to_yaml(self) -> str:
        """Write the settings that are not None, as a file that `load_scenario` reads back."""
        settings = self.model_dump(mode="json", exclude_none=True)
        for key in AIR_KEYS:
            if len(set(settings.get(key, ()))) == 1:
                settings[key] = settings[key][0]
        return yaml.safe_dump(settings, sort_keys=False, allow_unicode=True, width=2**20)
