"""A record for each user of a run, and the keys under which run.json keeps them.

Those keys depend on the detector and on the number of users. They are released, and so they stay,
but they are read and written only here.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import chain, repeat
from typing import Any, Self

from pydantic import BaseModel, Field, computed_field, model_validator

from sdr_app.plan.detector import AnyCalibration
from sensing import Calibration, FloorStep
from sensing.fusion import FusedCalibration
from sensing.radios.free_running.lock import Retunes
from sensing.statistics import StatisticCalibration


@dataclass(frozen=True)
class UserRecord:
    """What one user's detector found, whatever the detector."""

    calibration: AnyCalibration
    floor_steps: list[FloorStep] = field(default_factory=list)
    """The steps in gain or noise floor that it followed."""


@dataclass
class SensorRecord:
    """What happened to one of several sensors. Its calibration is in the fused one."""

    radio: str
    floor_steps: list[FloorStep] = field(default_factory=list)
    lost_slots: dict[str, int] = field(default_factory=dict)
    """The slots that it did not decide on, by the reason."""
    retunes: Retunes | None = None


class _StoredKeys(BaseModel):
    fused_calibration: FusedCalibration | None = None
    calibration: Calibration | None = None
    user_calibrations: list[Calibration] | None = None
    statistic_calibrations: list[StatisticCalibration] = []
    floor_steps: list[FloorStep] = []
    user_floor_steps: list[list[FloorStep]] | None = None

    def records(self) -> list[UserRecord]:
        alone = [each for each in (self.calibration, self.fused_calibration) if each]
        found: Sequence[AnyCalibration] = (
            self.statistic_calibrations or self.user_calibrations or alone
        )
        steps = chain(self.user_floor_steps or [self.floor_steps], repeat([]))
        return [UserRecord(each, list(own)) for each, own in zip(found, steps, strict=False)]


class WithUserRecords(BaseModel):
    """The part of a header that is about its users."""

    user_records: list[UserRecord] = Field(default=[], exclude=True)
    """Empty until calibration has ended."""
    sensor_records: list[SensorRecord] = []
    """One for each sensor, if there are several."""
    has_access_point: bool = Field(default=False, exclude=True)
    """The packets went to an access point, as those of several users or of a jammed one do."""

    @model_validator(mode="before")
    @classmethod
    def _from_stored_keys(cls, given: Any) -> Any:
        if not isinstance(given, dict) or "user_records" in given:
            return given
        stored = _StoredKeys.model_validate(given)
        shared = stored.user_calibrations is not None
        return {"user_records": stored.records(), "has_access_point": shared} | given

    def of_each_user(self, users: int) -> list[Self]:
        """Make a copy for each user, with its own record alone."""
        records = (self.user_records[user : user + 1] for user in range(users))
        return [self.model_copy(update={"user_records": own}) for own in records]

    @property
    def any_calibrations(self) -> Sequence[AnyCalibration]:
        """Each user's calibration, whatever the detector."""
        return [record.calibration for record in self.user_records]

    @property
    def any_calibration(self) -> AnyCalibration | None:
        """The first user's."""
        return next(iter(self.any_calibrations), None)

    @property
    def calibrations(self) -> list[Calibration]:
        """Each user's calibration, if the detector is energy."""
        return [each for each in self.any_calibrations if isinstance(each, Calibration)]

    @computed_field  # type: ignore[prop-decorator]
    @property
    def calibration(self) -> Calibration | None:
        """The first user's, if the detector is energy."""
        return next(iter(self.calibrations), None)

    @computed_field  # type: ignore[prop-decorator]
    @property
    def user_calibrations(self) -> list[Calibration] | None:
        """The `calibrations` of a run that has an access point."""
        return self.calibrations if self.has_access_point else None

    @computed_field  # type: ignore[prop-decorator]
    @property
    def statistic_calibrations(self) -> list[StatisticCalibration]:
        """Each user's calibration, for any detector but energy."""
        return [each for each in self.any_calibrations if isinstance(each, StatisticCalibration)]

    @computed_field  # type: ignore[prop-decorator]
    @property
    def fused_calibration(self) -> FusedCalibration | None:
        """With several sensors: each one's calibration, and the error rates of their fusion."""
        first = self.any_calibration
        return first if isinstance(first, FusedCalibration) else None

    @computed_field  # type: ignore[prop-decorator]
    @property
    def floor_steps(self) -> list[FloorStep]:
        """The first user's."""
        return self.user_records[0].floor_steps if self.user_records else []

    @computed_field  # type: ignore[prop-decorator]
    @property
    def user_floor_steps(self) -> list[list[FloorStep]] | None:
        """Each user's, in a run that has an access point."""
        steps = [record.floor_steps for record in self.user_records]
        return steps if steps and self.has_access_point else None
