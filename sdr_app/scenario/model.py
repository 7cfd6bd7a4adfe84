"""Every setting, with its type and limits. docs/scenario.md is the reference."""

import re
from collections.abc import Collection
from typing import Annotated, Any, Literal, Self

import yaml
from pydantic import AfterValidator, Field, ValidationError, model_validator

from emulator.wire import MAX_SAMPLES
from policy import Correlation, GilbertElliott, correlation_of, policy_named
from policy.jammers import JammerKind
from sdr_app.scenario.fields import (
    MAX_CHANNELS,
    MAX_USERS,
    Arguments,
    Frequency,
    Label,
    Level,
    NumberOrNone,
    PerChannel,
    PerUser,
    Probability,
    Rate,
    SlotNumber,
    SlotOrNever,
    Slots,
    StrictModel,
    Text,
    Worth,
)
from sdr_app.scenario.problems import explain
from sdr_app.scenario.quantities import DECIBELS, LISTED, MILLISECONDS, WHOLE, WORD
from sdr_app.scenario.sections import (
    EmulatorSection,
    FreeRunningSection,
    LinkSection,
    PatternSection,
    PlutoSection,
    SweepSection,
    VirtualPlutoSection,
    VirtualRtlSection,
)

_OWN_POLICY = re.compile(r"[^\W\d][\w.]*:[^\W\d]\w*")


def _is_own_policy(text: str) -> bool:
    return bool(_OWN_POLICY.fullmatch(text.strip()))


def _policy_name(text: str) -> str:
    if _is_own_policy(text := text.strip()):
        return text
    policy_named(name := re.sub(r"[_ ]", "-", text.lower()))
    return name


# A new value for a key on the left displaces the settings on its right, which would override it.
_DISPLACES = {
    "pfa": ["keep_margin", "threshold_dbfs"],
    "weakest_snr_db": ["threshold_dbfs", "keep_margin"],
    "threshold_dbfs": ["pfa", "keep_margin", "weakest_snr_db"],
    "traffic": ["pattern"],
    "calibration_slots": ["end_calibration_early"],
}


def without_displaced(settings: dict[str, Any], overrides: dict[str, Any]) -> dict[str, Any]:
    """Drop the settings that would keep `overrides` from meaning what they say."""
    given = [key for key, value in overrides.items() if value is not None]
    displaced = {each for key in given for each in _DISPLACES.get(key, ())}
    if {"p01", "p11"} <= set(given):
        displaced.add("fitted_to")
    if "policy" in given and not _is_own_policy(str(overrides["policy"])):
        displaced.add("policy_args")
    if "keep_margin" in displaced and settings.get("keep_margin"):
        displaced.add("pfa")  # It was only the limit that went with the margin.
    return {key: value for key, value in settings.items() if key not in displaced}


class Scenario(StrictModel):
    """What to run. A setting left as None is filled in to suit the radio when the rig opens.

    >>> Scenario(p01="0.1,0.3", frequency_hz="433.92M").frequency_hz
    433920000.0
    """

    radio: Text = "emulator"
    format: str | None = None
    variable: Text | None = None
    captures_in: Annotated[Literal["rows", "columns"], WORD] | None = None
    truth: str | None = None
    record: bool = False
    gain_db: Annotated[float, Field(ge=-100, le=200), DECIBELS] | None = None

    channels: Annotated[int, Field(ge=1, le=MAX_CHANNELS), WHOLE] | None = None
    frequency_hz: Frequency | None = None
    spacing_hz: Rate | None = None
    frequencies_hz: PerChannel[Frequency] | None = None
    sample_rate_hz: Rate | None = None

    p01: PerChannel[Probability] | None = None
    p11: PerChannel[Probability] | None = None
    fitted_to: Text | None = None
    rates: PerChannel[Worth] | None = None
    traffic: Text | None = None
    threshold_db: Annotated[float, Field(ge=-300, le=300), DECIBELS] | None = None
    traffic_ones: Annotated[Literal["idle", "busy"], WORD] | None = None
    columns: Annotated[tuple[Label, ...], Field(min_length=1), LISTED] | None = None
    layout: Annotated[Literal["wide", "long", "rows"], WORD] | None = None
    units: Annotated[Literal["db", "minus-db", "linear"], WORD] | None = None
    no_reading: NumberOrNone | None = None
    pattern: PatternSection | None = None

    slots: Slots | None = None
    replicas: Annotated[int, Field(ge=1, le=2**22), WHOLE] | None = None
    slot_ms: Annotated[float, Field(ge=1e-5, le=3.6e6), MILLISECONDS] | None = None
    seed: Annotated[int, Field(ge=0, lt=2**64), WHOLE] | None = None

    policy: Annotated[str, AfterValidator(_policy_name)] = "round-robin"
    policy_args: Arguments | None = None
    correlation: Annotated[Literal["positive", "negative", "auto"], WORD] | None = None
    sensed_channels: Annotated[int, Field(ge=1, le=MAX_CHANNELS), WHOLE] = 1
    initial_belief: PerChannel[Probability] | None = None

    users: Annotated[int, Field(ge=1, le=MAX_USERS), WHOLE] | None = None
    join_slots: PerUser[SlotNumber] | None = None
    leave_slots: PerUser[SlotOrNever] | None = None
    jammer: Annotated[Literal[JammerKind, "none"], WORD] | None = None

    samples: Annotated[int, Field(ge=4, le=MAX_SAMPLES), WHOLE] | None = None
    pfa: Probability | None = None
    pmd: Probability | None = None
    keep_margin: bool | None = None
    weakest_snr_db: Level | None = None
    threshold_dbfs: Annotated[float, Field(ge=-300, le=300), DECIBELS] | None = None
    noise_reference: Text | None = None
    calibration_slots: Annotated[int, Field(ge=50, le=100_000), WHOLE] | None = None
    end_calibration_early: bool | None = None

    snr_db: Level | None = None
    emulator: EmulatorSection | None = None
    pluto: PlutoSection | None = None
    virtual_pluto: VirtualPlutoSection | None = None
    free_running: FreeRunningSection | None = None
    virtual_rtl: VirtualRtlSection | None = None
    link: LinkSection | None = None
    sweep: SweepSection | None = None

    def __init__(self, /, **settings: Any) -> None:
        try:
            super().__init__(**settings)
        except ValidationError as error:
            raise explain(error, Scenario) from None

    @model_validator(mode="after")
    def _check_together(self) -> Self:
        if self.frequencies_hz:
            if self.frequency_hz is not None or self.spacing_hz is not None:
                raise ValueError("Give frequencies_hz, or frequency_hz and spacing_hz, not both")
            if len(set(self.frequencies_hz)) < len(self.frequencies_hz):
                raise ValueError("frequencies_hz names a frequency twice; remove one")
            if (self.channels or 0) > len(self.frequencies_hz):
                raise ValueError(
                    f"channels is {self.channels}, but frequencies_hz lists only "
                    f"{len(self.frequencies_hz)}; lower channels or list more"
                )
        if self.threshold_dbfs is not None and (self.pfa, self.weakest_snr_db) != (None, None):
            raise ValueError("threshold_dbfs fixes the threshold; give no pfa or weakest_snr_db")
        if self.weakest_snr_db is not None and not 0 < (self.pmd or 0) <= 0.5:
            raise ValueError("weakest_snr_db needs pmd, over 0 and up to 0.5, such as --pmd 0.01")
        count = self.stated_channels
        for key in ("p01", "p11", "rates", "initial_belief"):
            values = getattr(self, key) or ()
            if len(values) > 1 and len(values) != count:
                raise ValueError(
                    f"{key} has {len(values)} values for {count} channels; give one, or one each"
                )
        if self.traffic and self.pattern:
            raise ValueError("Give traffic or pattern, not both")
        for key in ("join_slots", "leave_slots"):
            if (values := getattr(self, key)) and len(values) != self.user_count:
                raise ValueError(
                    f"{key} has {len(values)} value(s) for {self.user_count} users; give one each"
                )
        return self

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

    def for_one_user(self) -> "Scenario":
        """Make a copy that has one user, who stays throughout."""
        return self.replace(users=None, join_slots=None, leave_slots=None)

    @property
    def stated_channels(self) -> int | None:
        """The number of channels, if it is given or a list implies it."""
        lists = (self.p01, self.p11, self.rates, self.initial_belief)
        lengths = (len(values) for values in lists if values and len(values) > 1)
        return self.channels or len(self.frequencies_hz or ()) or next(lengths, None)

    def per_channel(self, values: tuple[float, ...]) -> tuple[float, ...]:
        """Repeat a single value for every channel. A list is returned as it is."""
        return values * (self.stated_channels or 1) if len(values) == 1 else values

    def model(self) -> list[GilbertElliott] | None:
        """Build the channels that theory should expect. None unless p01 and p11 are known."""
        if not (self.p01 and self.p11):
            return None
        return list(map(GilbertElliott, self.per_channel(self.p01), self.per_channel(self.p11)))

    @property
    def rule(self) -> Correlation | None:
        """Round robin's rule: as stated, else the model's sign. None means that it is learnt."""
        if self.correlation is None and (model := self.model()):
            return correlation_of(model)
        return None if self.correlation == "auto" else self.correlation

    @property
    def has_own_policy(self) -> bool:
        """Whether the policy is a user's own, written as `module:Class`."""
        return _is_own_policy(self.policy)

    def replace(self, **settings: object) -> "Scenario":
        """Make a checked copy with these settings, in place of any that they displace."""
        return Scenario(**(without_displaced(dict(self), settings) | settings))

    def with_defaults(self, **settings: object) -> "Scenario":
        """Make a checked copy that takes these settings where it has none."""
        return self.replace(**{k: v for k, v in settings.items() if getattr(self, k) is None})

    def with_sweep(self, vary: dict[str, Any], fixed: Collection[str] = ()) -> "Scenario":
        """Make a copy that also varies `vary`, and whose sweep leaves the `fixed` keys alone."""
        own, overridden = self.sweep or SweepSection(), {*fixed, *vary}
        cases = [{k: v for k, v in case.items() if k not in overridden} for case in own.cases]
        cases = [case for index, case in enumerate(cases) if case not in cases[:index]]
        kept = {key: values for key, values in own.vary.items() if key not in fixed}
        return self.replace(sweep={"cases": cases, "vary": kept | vary, "runs": own.runs})

    def to_yaml(self) -> str:
        """Write the settings that are not None, as a file that `load_scenario` reads back."""
        settings = self.model_dump(mode="json", exclude_none=True)
        for key in ("p01", "p11"):
            if len(set(settings.get(key, ()))) == 1:
                settings[key] = settings[key][0]
        return yaml.safe_dump(settings, sort_keys=False, allow_unicode=True, width=2**20)
