"""A record for each secondary user of a run, and the keys under which run.json stores them.

The keys depend on the detector and on the number of users. They are part of the released format, so
they cannot change. Only this module reads and writes them.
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
    """One secondary user's calibration and noise floor steps, for any kind of detector."""

    calibration: AnyCalibration
    """The calibration of this user's detector."""
    floor_steps: list[FloorStep] = field(default_factory=list)
    """The sudden changes in gain or noise floor that this user's detector adjusted to."""


@dataclass
class SensorRecord:
    """What happened to one of several sensors. Its calibration is in `fused_calibration`."""

    radio: str
    """The sensor's radio, in words."""
    floor_steps: list[FloorStep] = field(default_factory=list)
    """The sudden changes in gain or noise floor that this sensor adjusted to."""
    lost_slots: dict[str, int] = field(default_factory=dict)
    """The number of slots in which this sensor made no decision, for each cause."""
    retunes: Retunes | None = None
    """The test of whether this sensor's tuner locks. None if the tuner is not tested."""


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
    """The part of a run's header that describes its secondary users and sensors."""

    user_records: list[UserRecord] = Field(default=[], exclude=True)
    """A record for each secondary user. The list is empty until calibration has ended."""
    sensor_records: list[SensorRecord] = []
    """A record for each sensor. The list is empty if there is only one sensor."""
    has_access_point: bool = Field(default=False, exclude=True)
    """True if packets went to an access point, as they do with several users or a jammer."""

    @model_validator(mode="before")
    @classmethod
    def _from_stored_keys(cls, given: Any) -> Any:
        if not isinstance(given, dict) or "user_records" in given:
            return given
        stored = _StoredKeys.model_validate(given)
        shared = stored.user_calibrations is not None
        return {"user_records": stored.records(), "has_access_point": shared} | given

    def of_each_user(self, users: int) -> list[Self]:
        """Return a copy of the header for each secondary user, with only that user's record."""
        records = (self.user_records[user : user + 1] for user in range(users))
        return [self.model_copy(update={"user_records": own}) for own in records]

    @property
    def any_calibrations(self) -> Sequence[AnyCalibration]:
        """Each secondary user's calibration, for any kind of detector."""
        return [record.calibration for record in self.user_records]

    @property
    def any_calibration(self) -> AnyCalibration | None:
        """The first secondary user's calibration, for any kind of detector.

        None before calibration ends.
        """
        return next(iter(self.any_calibrations), None)

    @property
    def calibrations(self) -> list[Calibration]:
        """Each secondary user's calibration of the energy detector.

        The list is empty if the run used another detector, or several sensors.
        """
        return [each for each in self.any_calibrations if isinstance(each, Calibration)]

    @computed_field  # type: ignore[prop-decorator]
    @property
    def calibration(self) -> Calibration | None:
        """The first secondary user's calibration of the energy detector.

        It is None with another detector, with several sensors, or before calibration has ended.
        """
        return next(iter(self.calibrations), None)

    @computed_field  # type: ignore[prop-decorator]
    @property
    def user_calibrations(self) -> list[Calibration] | None:
        """Each secondary user's energy detector calibration.

        None unless the run has several secondary users or a jammer.
        """
        return self.calibrations if self.has_access_point else None

    @computed_field  # type: ignore[prop-decorator]
    @property
    def statistic_calibrations(self) -> list[StatisticCalibration]:
        """Each secondary user's calibration, if the detector is not the energy detector.

        With the energy detector, the list is empty.
        """
        return [each for each in self.any_calibrations if isinstance(each, StatisticCalibration)]

    @computed_field  # type: ignore[prop-decorator]
    @property
    def fused_calibration(self) -> FusedCalibration | None:
        """If there are several sensors: their calibrations, and the fused error rates."""
        first = self.any_calibration
        return first if isinstance(first, FusedCalibration) else None

    @computed_field  # type: ignore[prop-decorator]
    @property
    def floor_steps(self) -> list[FloorStep]:
        """The changes in gain or noise floor that the first secondary user adjusted to."""
        return self.user_records[0].floor_steps if self.user_records else []

    @computed_field  # type: ignore[prop-decorator]
    @property
    def user_floor_steps(self) -> list[list[FloorStep]] | None:
        """Each secondary user's steps in gain or noise floor.

        None unless the run has several secondary users or a jammer.
        """
        steps = [record.floor_steps for record in self.user_records]
        return steps if steps and self.has_access_point else None
