"""How a setting is declared. All that the program knows of one stands in its `setting(...)`.

From that come its flag and help, its entries in the manual and the schema, sweeps, captions, and
the notes on what a command leaves out.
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
    """What a setting's effect may depend on."""

    job: Job
    scenario: Any
    radio: Capability | None = None
    """What the radio can do. None for a job that has no radio."""


@dataclass(frozen=True)
class Need:
    """A condition without which a setting changes nothing."""

    is_met: Callable[[Situation], bool]
    otherwise: str
    """The reason, as a sentence. `{key}` stands for the setting."""
    then: Literal["ignore", "tell", "drop"] = "ignore"
    """`tell` gives the reason in a note. `drop` also leaves it out of the stored scenario."""


@dataclass(frozen=True)
class Setting:
    """One key of a scenario. Its type and limits are in the annotation beside it.

    To a job in none of `used_by`, `noted_by` and `refused_by` it is harmless: it would not change
    that job's answer even in reality.
    """

    help: str
    used_by: Job
    """The jobs that honour it. Their commands offer its flag."""
    example: object
    """A value that makes a difference, as it would be typed."""
    default: Any = None
    noted_by: Job = Job.NONE
    """The jobs whose answer it would change, and which say that they leave it out."""
    refused_by: Job = Job.NONE
    """The jobs whose answer would be of another air altogether."""
    neutral: Any = None
    """A value besides the default that is as good as not stating it."""
    only_with: tuple[str, ...] = ()
    """It changes nothing unless one of these keys is stated too."""
    needs: Need | None = None

    flag: str | None = None
    """With the placeholder for its value, such as `--slots N`. A switch has none."""
    is_repeated: bool = False
    """Its flag is given once for each item of its list."""
    group: Group | None = None
    help_in: Mapping[Job, str] = field(default_factory=dict)
    """For the jobs in which it means something else."""
    built_in: Sequence[str] = ()
    """The names that it takes, if its type is open to others too."""

    axis: str | None = None
    """A plot's label for it. Only a setting that has one can be swept."""
    to_sweep: Need | None = None
    """What a sweep of it needs besides."""

    displaces: tuple[str, ...] = ()
    """The keys that would override it, and so are dropped when it is given a new value."""
    one_each: Literal["channel", "user", "sensor"] | None = None
    """It is a list, with a value for each of these."""
    names: Literal["file", "address"] | None = None
    """Something outside the scenario. A file is looked for beside the scenario first."""
    may_name_code: bool = False
    """Its value may be a user's class, which is imported. No file of data can have that done."""
    in_replay: Literal["fixed", "default"] | None = None
    """When a run's recording is played, that run's value holds always, or if none is given."""

    @property
    def flag_name(self) -> str | None:
        """The flag without its placeholder."""
        return self.flag and self.flag.partition(" ")[0]


def setting(help: str, used_by: Job, **traits: Any) -> Any:
    """Declare a field of a `Declared` model. `traits` are those of `Setting`."""
    return Setting(help, used_by, **traits)


class Declared(BaseModel):
    """A model whose fields are settings. It is frozen, and refuses unknown keys, inf and NaN."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)
    _settings: ClassVar[dict[str, Setting]] = {}

    def __init_subclass__(cls, **options: Any) -> None:
        """Keep each declaration, and leave its default in its place for pydantic to find."""
        super().__init_subclass__(**options)
        own = {name: value for name, value in vars(cls).items() if isinstance(value, Setting)}
        cls._settings = cls._settings | own
        for name, declared in own.items():
            setattr(cls, name, declared.default)
