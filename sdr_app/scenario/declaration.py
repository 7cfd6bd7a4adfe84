"""How a setting is declared. Everything about a setting is in its `setting(...)` call.

The declaration produces the setting's flag and help, and its entries in the manual and the JSON
Schema. It is also used for sweeps, for captions, and for the notes on what a command ignores.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from enum import StrEnum
from typing import Any, ClassVar, Literal, NamedTuple

from pydantic import BaseModel, ConfigDict

from sdr_app.jobs import Job
from sdr_app.scenario.capability import Capability


class Group(StrEnum):
    """The headings of `--help`, in order."""

    RADIO = "Radio"
    TRAFFIC = "Channels and primary users"
    LENGTH = "Length and repetition"
    SLOT = "The slot"
    POLICY = "Policy"
    SHARING = "Several users and jammers"
    DETECTOR = "Detector"
    SENSORS = "Several sensors, fading and shadowing"
    NOISE = "Recorded noise"
    TRANSMITTING = "Transmitting"
    RECORDING = "Reading a recording"
    TABLE = "Reading a table"


class Situation(NamedTuple):
    """The job, scenario and radio, which together decide whether a setting has an effect."""

    job: Job
    scenario: Any
    radio: Capability | None = None
    """The capabilities of the radio, or None for a job that has no radio."""


@dataclass(frozen=True)
class Need:
    """A condition that must be met for a setting to have an effect."""

    is_met: Callable[[Situation], bool]
    otherwise: str
    """The sentence to show if the condition is not met. `{key}` stands for the setting's key."""
    then: Literal["ignore", "tell", "drop"] = "ignore"
    """What to do if the condition is not met.

    With `ignore`, nothing is done. With `tell`, the sentence in `otherwise` is shown as a note.
    With `drop`, the note is shown, and the setting is also removed from the stored scenario.
    """


@dataclass(frozen=True)
class Setting:
    """The declaration of one scenario key. The field's annotation gives its type and limits.

    A job that is not in `used_by`, `noted_by` or `refused_by` silently ignores the setting, because
    the setting is not relevant to what that job computes or measures.
    """

    help: str
    used_by: Job
    """The jobs that use the setting. The command of each of these jobs accepts the setting's flag.
    """
    example: object
    """An example value that changes a result, written as a user would type it."""
    default: Any = None
    noted_by: Job = Job.NONE
    """The jobs that ignore the setting although it would change their result.

    Each of these jobs shows a note that it ignores the setting.
    """
    refused_by: Job = Job.NONE
    """The jobs that stop with an error if the setting is given.

    These jobs cannot model the setting, so their result would be for different traffic.
    """
    neutral: Any = None
    """A value, other than the default, that has the same effect as leaving the setting out."""
    only_with: tuple[str, ...] = ()
    """The setting has no effect unless at least one of these keys is also given."""
    needs: Need | None = None

    flag: str | None = None
    """The flag and the placeholder for its value, such as `--slots N`. A switch has no placeholder.
    """
    is_repeated: bool = False
    """Whether the flag is given once for each item in the setting's list."""
    group: Group | None = None
    help_in: Mapping[Job, str] = field(default_factory=dict)
    """Different help texts, for the jobs in which the setting has a different meaning."""
    built_in: Sequence[str] = ()
    """The built-in names that the setting accepts, if it also accepts other text."""

    axis: str | None = None
    """The axis label to use when a sweep of this setting is plotted.

    A setting without a label cannot be swept.
    """
    to_sweep: Need | None = None
    """An extra condition that must be met before the setting can be swept."""

    displaces: tuple[str, ...] = ()
    """The keys of other settings that conflict with this setting, or would override it.

    When this setting gets a new value, those other settings are removed from the scenario.
    """
    one_each: Literal["channel", "user", "sensor"] | None = None
    """What the list has one item for, if the value is a list: a channel, secondary user or sensor.
    """
    names: Literal["file", "address"] | None = None
    """Whether the value is the name of a file or a network address. None if it is neither.

    A file is first looked for in the folder that contains the scenario file.
    """
    may_name_code: bool = False
    """Whether the value may name a user's own class, which is then imported.

    A data file must never be able to cause such an import.
    """
    in_replay: Literal["fixed", "default"] | None = None
    """What happens to this setting when a run's recorded samples are replayed.

    With `fixed`, the replay always uses the original run's value. With `default`, it uses the
    original run's value unless another value is given.
    """

    @property
    def flag_name(self) -> str | None:
        """The flag alone, such as `--slots` for `--slots N`. None if the setting has no flag."""
        return self.flag and self.flag.partition(" ")[0]


def setting(help: str, used_by: Job, **traits: Any) -> Any:
    """Declare one setting, as a field of a `Declared` class.

    The keyword arguments in `traits` set the other fields of `Setting`, such as `flag`.
    """
    return Setting(help, used_by, **traits)


class Declared(BaseModel):
    """A pydantic model whose fields are settings.

    It cannot be modified, and it refuses unknown keys, infinite values and NaN.
    """

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)
    _settings: ClassVar[dict[str, Setting]] = {}

    def __init_subclass__(cls, **options: Any) -> None:
        """Collect the subclass's `setting(...)` declarations in `_settings`.

        In the class itself, each declaration is replaced by its default value, because pydantic
        reads a field's default from there.
        """
        super().__init_subclass__(**options)
        own = {name: value for name, value in vars(cls).items() if isinstance(value, Setting)}
        cls._settings = cls._settings | own
        for name, declared in own.items():
            setattr(cls, name, declared.default)
