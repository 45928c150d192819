"""The keys of a scenario."""

from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, Field, PlainValidator, model_validator

from mse.errors import SettingError
from mse.settings.farm import FarmCorrection, Inspection, StereoVideo
from mse.settings.fleet import MinimumSize
from mse.settings.keys import Format, Name, NonNegativeNumber, OpenYears, Section, Share, Year
from mse.settings.model import Model
from mse.settings.observation import CatchError, Observation
from mse.settings.performance import Performance, Tuning
from mse.settings.quantities import NON_NEGATIVE, Limits, Quantity, under
from mse.settings.vessels import Closure

MOST_REPLICATES = 1_000_000
_EFFORT = Limits(0, 20)


def _check_allocation(shares: dict[str, float]) -> dict[str, float]:
    if abs(sum(shares.values()) - 1) > 1e-3:
        raise SettingError(f"the shares add to {sum(shares.values()):g}", "make them add to 1")
    return shares


Allocation = Annotated[dict[Name, Share], AfterValidator(_check_allocation)]


class Shift(OpenYears):
    """A multiplier for some projected years; by default for all."""

    multiplier: Annotated[Quantity, PlainValidator(Limits(0, 10, open_low=True).quantity)]


class Shifts(Section):
    """Changes in the true stock of which no procedure is told."""

    recruitment: Shift | None = None
    natural_mortality: Shift | None = None
    growth: Shift | None = None


NO_SHIFTS = Shifts.model_construct()


class Projection(Section):
    """The future: its length and its calendar of advice."""

    years: int = Field(ge=1, le=1000)
    interval: int = Field(default=1, ge=1)
    data_lag: int = Field(default=1, ge=1)
    max_f: float = Field(default=3.0, gt=0, le=10)
    initial_tac: NonNegativeNumber | None = None
    fixed_tacs: dict[Year, NonNegativeNumber] = {}
    shifts: Shifts = NO_SHIFTS
    reference_points: Literal["unshifted", "moving"] = "unshifted"


class Implementation(CatchError):
    """How a TAC becomes the fleets' catches."""

    allocation: Allocation | None = None


_Weight = Annotated[float, Field(gt=0, le=1e12)]


class Factor(Section):
    """One axis of the grid."""

    parameter: Name
    values: list[Any] = Field(min_length=1)
    weights: list[_Weight] | None = None
    labels: list[Name] | None = None

    @model_validator(mode="after")
    def _has_one_for_each_value(self) -> Self:
        for name in ("weights", "labels"):
            given = getattr(self, name)
            if given is not None and len(given) != len(self.values):
                problem = f"there are {len(given)} {name} for {len(self.values)} values"
                raise SettingError(problem, "give one for each value", (name,))
        for name in ("values", "labels"):
            given = getattr(self, name) or []
            for i, item in enumerate(given):
                if item in given[:i]:
                    raise SettingError(f"{item} is repeated", "give each level once", (name, i))
        return self


class Cases(Section):
    """An axis of the grid whose levels each set any parameters, by their dotted paths."""

    cases: dict[Name, dict[Name, Any]] = Field(min_length=1)
    weights: list[_Weight] | None = None

    @model_validator(mode="after")
    def _has_a_weight_for_each(self) -> Self:
        if self.weights is not None and len(self.weights) != len(self.cases):
            problem = f"there are {len(self.weights)} weights for {len(self.cases)} cases"
            raise SettingError(problem, "give one for each case", ("weights",))
        return self


class FittedModel(Section):
    """One model of a reference set: its file, its weight, and its level of each factor."""

    file: str
    weight: _Weight = 1.0
    factors: dict[Name, Name | int | float] = {}


def _parse_model(given: Any) -> FittedModel:
    return FittedModel.model_validate({"file": given} if isinstance(given, str) else given)


class Models(Section):
    """An axis of the grid whose levels are whole operating models, each fitted by itself."""

    models: dict[Name, Annotated[FittedModel, PlainValidator(_parse_model)]] = Field(min_length=1)

    @property
    def weights(self) -> list[float]:
        """The weight of each level."""
        return [model.weight for model in self.models.values()]

    @model_validator(mode="after")
    def _have_the_same_factors(self) -> Self:
        every = {name for model in self.models.values() for name in model.factors}
        for name, model in self.models.items():
            for factor in sorted(every - model.factors.keys()):
                fix = "give every model a level of each factor"
                raise SettingError(f"there is no '{factor}'", fix, ("models", name, "factors"))
        return self


Axis = Factor | Cases | Models


def _parse_factor(given: Any) -> Section:
    if isinstance(given, dict) and "models" in given:
        return Models.model_validate(given)
    return (Cases if isinstance(given, dict) and "cases" in given else Factor).model_validate(given)


class ChangeLimits(Section):
    """The largest rise and cut in the TAC at one decision: fractions of the last TAC, or tonnes."""

    up: NonNegativeNumber | None = None
    down: Share | None = None
    up_tonnes: NonNegativeNumber | None = None
    down_tonnes: NonNegativeNumber | None = None


def _parse_change(given: Any) -> ChangeLimits:
    if isinstance(given, dict):
        return ChangeLimits.model_validate(given)
    if NON_NEGATIVE.number(given) > 1:
        fix = "give a fraction (0.15 for 15%), or set each way apart, as {up: 2, down: 0.5}"
        raise SettingError(f"a TAC cannot be cut by {given:.0%}", fix)
    return ChangeLimits(up=given, down=given)


def _parse_effort(given: Any) -> float | dict[str, float]:
    if isinstance(given, dict):
        return {fleet: under(fleet, _EFFORT.number, own) for fleet, own in given.items()}
    return _EFFORT.number(given)


def _parse_size(given: Any) -> MinimumSize:
    return MinimumSize.model_validate(given if isinstance(given, dict) else {"length": given})


class Fallback(Section):
    """The TAC after a failure, as a multiple of the last one."""

    multiplier: NonNegativeNumber = 1.0


class ProcedureSettings(Section):
    """A management procedure. Its plugins check their own keys."""

    rule: dict[str, Any]
    estimator: dict[str, Any] | None = None
    assumed: dict[str, Any] | None = None
    interval: int | None = Field(default=None, ge=1)
    max_change: Annotated[ChangeLimits, PlainValidator(_parse_change)] = ChangeLimits()
    min_tac: NonNegativeNumber = 0.0
    max_tac: NonNegativeNumber | None = None
    fallback: Fallback = Fallback()
    allocation: Allocation | None = None
    stereo_video: StereoVideo | None = None
    farm_correction: FarmCorrection | None = None
    inspection: Inspection | None = None
    control: Literal["tac", "effort"] = "tac"
    max_effort: Annotated[float | dict[str, float], PlainValidator(_parse_effort)] | None = None
    closures: list[Closure] = []
    minimum_size: Annotated[MinimumSize, PlainValidator(_parse_size)] | None = None
    cpue: Literal["standardised", "nominal"] = "standardised"

    @model_validator(mode="after")
    def _bounds_in_order(self) -> Self:
        if self.max_tac is not None and self.max_tac < self.min_tac:
            raise SettingError("max_tac is below min_tac", "swap them", ("max_tac",))
        return self

    @model_validator(mode="after")
    def _has_a_quota_to_charge(self) -> Self:
        if self.control == "effort" and self.farm_correction and self.farm_correction.payback:
            key = ("farm_correction", "payback")
            raise SettingError("effort control has no quota to charge", "remove one of them", key)
        return self


NO_MEASURES = ProcedureSettings.model_construct(rule={})
"""What is in force under every procedure until its first advice."""


class Scenario(Section):
    """A study: the truths to simulate and the procedures to compare."""

    format: Format
    name: Name
    seed: int = Field(default=1, ge=0, lt=2**63)
    replicates: int = Field(ge=1, le=MOST_REPLICATES)
    operating_model: Model
    projection: Projection
    observation: Observation = Observation()
    implementation: Implementation = Implementation()
    grid: dict[Name, Annotated[Axis, PlainValidator(_parse_factor)]] = {}
    grid_sample: int | None = Field(default=None, ge=1, le=100_000)
    robustness: dict[Name, Annotated[dict[Name, Any], Field(min_length=1)]] = {}
    procedures: dict[Name, ProcedureSettings] = Field(min_length=1)
    performance: Performance = Performance()
    tuning: dict[Name, Tuning] = {}

    @property
    def has_discards(self) -> bool:
        """Whether any fleet puts fish back, of its own accord or under some procedure."""
        return any(
            own.retention is not None for own in self.operating_model.fleets.values()
        ) or any(own.minimum_size is not None for own in self.procedures.values())
