"""The `Scenario` class: checks across settings, derived values, and modified copies."""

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
    """Return `settings` without the keys that conflict with the new values in `overrides`.

    For example, a new `pfa` removes `threshold_dbfs`, which would otherwise fix the threshold.
    """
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
        displaced.add("send_ms")  # send_ms was derived from the overhead and the old slot length.
    if {"band_hz", "channels"} <= set(given):
        displaced.add("spacing_hz")  # The band and the number of channels fix the spacing.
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
        displaced.add("pfa")  # This pfa was only the upper limit for keep_margin.
    return {key: value for key, value in settings.items() if key not in displaced}


@cache
def _rivals_of(key: str) -> set[str]:
    """Return the keys that are alternatives to `key`: setting either one removes the other."""
    if key in AIR_KEYS:
        return {other for keys in KEYS.values() if key not in keys for other in keys}
    displaced = SETTINGS[key].displaces if key in SETTINGS else ()
    return {other for other in displaced if key in SETTINGS[other].displaces}


class Scenario(Keys):
    """The settings of a run, a simulation or any other command.

    A setting that is left as None gets a suitable default when the radio is opened.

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
                raise ValueError(
                    "Give either frequencies_hz, or frequency_hz and spacing_hz, but not both"
                )
            if len(set(self.frequencies_hz)) < len(self.frequencies_hz):
                raise ValueError(
                    "frequencies_hz contains the same frequency twice. Remove the duplicate"
                )
            if (self.channels or 0) > len(self.frequencies_hz):
                raise ValueError(
                    f"channels is {self.channels}, but frequencies_hz lists only "
                    f"{len(self.frequencies_hz)}. Lower channels, or list more frequencies"
                )
        if (in_band := self._channels_in_band) is not None:
            if not 1 <= in_band <= MAX_CHANNELS:
                raise ValueError(
                    f"With a spacing of {self.spacing_hz:,.0f} Hz, the band contains {in_band:,} "
                    f"channels. Give a spacing that makes 1 to {MAX_CHANNELS:,} channels"
                )
            if (self.channels or 0) > in_band:
                raise ValueError(
                    f"channels is {self.channels}, but with a spacing of {self.spacing_hz:,.0f} "
                    f"Hz the band contains only {in_band}. Lower channels"
                )
        if self.picks and len(set(self.picks)) < len(self.picks):
            raise ValueError("picks contains the same channel twice. Remove the duplicate")
        if self.picks and (self.channels or 0) > len(self.picks):
            raise ValueError(
                f"channels is {self.channels}, but the scenario's key picks (which a survey "
                f"writes) selects only {len(self.picks)} of the file's channels. Lower channels, "
                "or use the file itself instead of this scenario"
            )
        if self.threshold_dbfs is not None and (self.pfa, self.weakest_snr_db) != (None, None):
            raise ValueError(
                "threshold_dbfs fixes the threshold, so it cannot be combined with pfa or "
                "weakest_snr_db. Remove threshold_dbfs, or remove the other two"
            )
        if self.detector_threshold is not None and self.pfa is not None:
            raise ValueError(
                "detector_threshold fixes the threshold, so it cannot be combined with pfa. "
                "Remove one of the two"
            )
        is_for_energy = (self.threshold_dbfs, self.weakest_snr_db) != (None, None)
        if is_for_energy and ENERGY not in self.detector.split(","):
            raise ValueError(
                "threshold_dbfs and weakest_snr_db apply only to the energy detector. For another "
                "detector, give pfa or detector_threshold instead"
            )
        if self.weakest_snr_db is not None and self.pmd is not None and not 0 < self.pmd <= 0.5:
            raise ValueError(
                f"pmd is {self.pmd:g}, but with weakest_snr_db it must be above 0 and at most "
                "0.5. Give a value such as 0.01"
            )
        count = self.stated_channels
        for key in _PER_CHANNEL:
            values = getattr(self, key) or ()
            if len(values) > 1 and len(values) != count:
                raise ValueError(
                    f"{key} has {len(values)} values for {count} channels. Give a single value, "
                    "or one value for each channel"
                )
        if len(kinds := stated_kinds(vars(self))) > 1:
            first, second = (" and ".join(keys) for keys in kinds[:2])
            raise ValueError(
                f"The scenario describes two kinds of traffic. Give {first}, or {second}, not both"
            )
        if self.traffic and self.pattern:
            raise ValueError(
                "The settings traffic and pattern each define the primary users' traffic. Give "
                "traffic or pattern, not both"
            )
        for key in _PER_USER:
            if (values := getattr(self, key)) and len(values) != self.user_count:
                raise ValueError(
                    f"{key} has {len(values)} value(s) for {self.user_count} users. Give one "
                    "value for each user"
                )
        if self.sensor_radios and self.sensors not in (None, 1 + len(self.sensor_radios)):
            raise ValueError(
                f"sensors is {self.sensors}, but --radio and --sensor name "
                f"{1 + len(self.sensor_radios)} receivers. Remove the setting sensors, because "
                "the receivers are counted automatically"
            )
        return self

    @property
    def sensor_count(self) -> int:
        """The number of sensors, from `sensor_radios`, `sensors` or `sensor_loss_db`."""
        if self.sensor_radios:
            return 1 + len(self.sensor_radios)
        return self.sensors or len(self.sensor_loss_db or [0])

    @property
    def sensor_fusion(self) -> Fusion:
        """The number of sensors, and the fusion rule that combines their results."""
        return Fusion(self.sensor_count, "or" if self.fusion is None else self.fusion)

    @property
    def propagation(self) -> Propagation:
        """The fading, shadowing and losses between emulated primary users and the sensors."""
        section = self.emulator or EmulatorSection()
        losses_db = (self.sensor_loss_db or ())[: self.sensor_count]
        return Propagation(section.fading, section.shadowing_db or 0.0, losses_db)

    @property
    def user_count(self) -> int:
        """The number of secondary users, from `users`, `join_slots` or `leave_slots`."""
        return self.users or len(self.join_slots or self.leave_slots or [0])

    @property
    def active_jammer(self) -> JammerKind | None:
        """The jammer, or None if there is none."""
        return None if self.jammer == "none" else self.jammer

    @property
    def has_users(self) -> bool:
        """Whether there are several secondary users, or `join_slots` or `leave_slots` is set."""
        return bool(self.user_count > 1 or self.join_slots or self.leave_slots)

    @property
    def is_shared(self) -> bool:
        """Whether there is a jammer, several secondary users, or a user that joins or leaves."""
        return self.has_users or bool(self.active_jammer)

    @property
    def is_unslotted(self) -> bool:
        """Whether the scenario's primary users can turn on or off in the middle of a slot."""
        if self.traffic or self.pattern:
            return has_timed_rows(self)
        stated = stated_kinds(vars(self))
        return any(keys in stated and not kind.keeps_to_slots for kind, keys in KEYS.items())

    @property
    def states_model(self) -> bool:
        """Whether the scenario has a complete traffic model, such as both p01 and p11."""
        return any(all(getattr(self, key) for key in keys) for keys in KEYS.values())

    def with_default_model(self) -> "Scenario":
        """Return a copy with the default p01 and p11, unless it has another traffic model."""
        return self.with_defaults(**defaults.MODEL)

    def with_air(self, air: Air) -> "Scenario":
        """Return a copy in which missing traffic settings, such as p01, are taken from `air`."""
        return self.with_defaults(**vars(air))

    def without_model(self) -> "Scenario":
        """Return a copy without any traffic model."""
        return self.replace(**dict.fromkeys(AIR_KEYS))

    def for_sensing(self) -> "Scenario":
        """Return a copy for a job in which one radio only senses, with no transmit time."""
        unused = dict.fromkeys(("gap_ms", "overhead_ms", "move_on", "saved_calibration"))
        return self.for_one_sensor().replace(send_ms=0, **unused)

    def for_one_sensor(self) -> "Scenario":
        """Return a copy that has only the first sensor."""
        losses_db = self.sensor_loss_db and self.sensor_loss_db[:1]
        return self.replace(sensors=None, fusion=None, sensor_radios=None, sensor_loss_db=losses_db)

    def for_one_user(self) -> "Scenario":
        """Return a copy with one secondary user, which is active for the whole run."""
        return self.replace(users=None, join_slots=None, leave_slots=None)

    @property
    def stated_channels(self) -> int | None:
        """The number of channels that the scenario specifies, or None if it does not specify one.

        The number is `channels` if that is given. Otherwise it comes from a list with one value for
        each channel, or from dividing `band_hz` by `spacing_hz`.
        """
        lists = [getattr(self, key) for key in _PER_CHANNEL]
        lengths = (len(values) for values in lists if values and len(values) > 1)
        listed = self.picks or self.frequencies_hz or ()
        return self.channels or len(listed) or self._channels_in_band or next(lengths, None)

    @property
    def channel_count(self) -> int:
        """The number of channels that the scenario specifies, or the default of 8."""
        return self.stated_channels or defaults.CHANNELS

    @property
    def plan_spacing_hz(self) -> float | None:
        """The channel spacing that is given for the radio, in Hz, or None.

        It is None if the scenario has both `traffic` and `band_hz`, because `spacing_hz` then
        divides the table into channels instead.
        """
        return None if self.traffic and self.band_hz else self.spacing_hz

    @property
    def _channels_in_band(self) -> int | None:
        if not (self.band_hz and self.spacing_hz):
            return None
        return int((self.band_hz[1] - self.band_hz[0]) / self.spacing_hz + 1e-6)

    def per_channel(self, values: tuple[float, ...]) -> tuple[float, ...]:
        """Repeat a single value for every channel. Several values are returned unchanged."""
        return values * (self.stated_channels or 1) if len(values) == 1 else values

    def model(self) -> list[GilbertElliott] | None:
        """Return the model of each channel for theory, or None if the model is incomplete.

        For unslotted primary users, each model is an `UnslottedChannel` with the slot layout that a
        simulation would use.
        """
        from sdr_app.scenario.planning import slot_without_radio

        air = stated_air(self, self.stated_channels or 1)
        return list(air.chains(slot_without_radio(self, air))) or None

    @property
    def rule(self) -> Correlation | None:
        """Round robin's rule: stay on an idle channel (`positive`) or a busy one (`negative`).

        The rule is the setting `correlation` if that is given, or else the rule that suits the
        channel model. None means that the policy learns the rule during the run.
        """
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
        """Return a validated copy of the scenario, with these settings changed.

        Existing settings that conflict with the new values are removed from the copy.
        """
        changed = without_displaced(dict(self), settings) | settings
        is_same = all(changed.get(key) is value for key, value in self)
        return self if is_same and changed.keys() <= vars(self).keys() else Scenario(**changed)

    def with_defaults(self, **settings: object) -> "Scenario":
        """Return a validated copy that uses these settings as defaults.

        A default is not used if the scenario already has that setting, or an alternative to it.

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
        """Return a copy of the scenario with a changed `sweep` section.

        `vary` maps more keys to the values to sweep them over. The keys in `fixed` are removed from
        the sweep.
        """
        own, overridden = self.sweep or SweepSection(), {*fixed, *vary}
        cases = [{k: v for k, v in case.items() if k not in overridden} for case in own.cases]
        cases = [case for index, case in enumerate(cases) if case not in cases[:index]]
        kept = {key: values for key, values in own.vary.items() if key not in fixed}
        return self.replace(sweep=dict(own) | {"cases": cases, "vary": kept | vary})

    def to_yaml(self) -> str:
        """Return the settings that are not None, as YAML text that `load_scenario` can read."""
        settings = self.model_dump(mode="json", exclude_none=True)
        for key in AIR_KEYS:
            if len(set(settings.get(key, ()))) == 1:
                settings[key] = settings[key][0]
        return yaml.safe_dump(settings, sort_keys=False, allow_unicode=True, width=2**20)
