"""The keys of a scenario."""

from typing import Annotated, Any, Literal

from pydantic import Field, PlainValidator

from mse.errors import SettingError
from mse.settings.checks import cross_check
from mse.settings.keys import Format, Name, NonNegativeNumber, Section, Year, adapter
from mse.settings.model import ModelSettings
from mse.settings.observation import CatchError, FleetError, Observation
from mse.settings.performance import Performance, Tuning
from mse.settings.procedure import Allocation, ProcedureSettings
from mse.settings.programmes import Lag, ProgrammeLags
from mse.settings.shifts import NO_SHIFTS, Shifts

MOST_REPLICATES = 1_000_000


def _parse_lags(given: Any) -> int | dict[str, int]:
    return adapter(dict[Name, Lag] if isinstance(given, dict) else Lag).validate_python(given)


class Lags(ProgrammeLags):
    """The sources of data whose lag is not that of the catch."""

    indices: Annotated[int | dict[str, int], PlainValidator(_parse_lags)] = {}
    ages: Lag | None = None
    lengths: Lag | None = None


class Projection(Section):
    """The future: its length and its calendar of advice."""

    years: int = Field(ge=1, le=1000)
    interval: int = Field(default=1, ge=1)
    data_lag: int = Field(default=1, ge=1)
    lags: Lags = Lags()
    max_f: float = Field(default=3.0, gt=0, le=10)
    initial_tac: NonNegativeNumber | None = None
    fixed_tacs: dict[Year, NonNegativeNumber] = {}
    shifts: Shifts = NO_SHIFTS
    reference_points: Literal["unshifted", "moving"] = "unshifted"
    stocks: dict[Name, dict[str, Any]] = {}

    def index_lag(self, name: str) -> int:
        """The TAC of year y is set with this index up to y less this."""
        lags = self.lags.indices
        return lags.get(name, self.data_lag) if isinstance(lags, dict) else lags

    @cross_check
    def _samples_follow_the_catch(self) -> None:
        for name in ("ages", "lengths", *ProgrammeLags.model_fields):
            if (getattr(self.lags, name) or self.data_lag) < self.data_lag:
                fix = f"make it at least the data_lag, {self.data_lag}"
                raise SettingError("samples cannot come before their catch", fix, ("lags", name))


StopsAt = Literal["first_quota", "last_quota"]


class FleetImplementation(FleetError):
    """How one fleet fishes for its quotas. `limited_by` names TACs or stocks; by default all."""

    stops_at: StopsAt | None = None
    limited_by: list[Name] | None = None
    creep: float | None = Field(default=None, ge=-0.5, le=0.5)
    max_effort: float | None = Field(default=None, ge=0, le=20)


class Implementation(CatchError):
    """How a TAC becomes the fleets' catches."""

    allocation: Allocation | None = None
    stops_at: StopsAt = "first_quota"
    creep: float | None = Field(default=None, ge=-0.5, le=0.5)
    max_effort: float | None = Field(default=None, ge=0, le=20)
    fleets: dict[Name, FleetImplementation] = {}
    stocks: dict[Name, dict[str, Any]] = {}


_Weight = Annotated[float, Field(gt=0, le=1e12)]


def _check_count(given: list[Any] | None, key: str, levels: int, kind: str) -> None:
    if given is not None and len(given) != levels:
        problem = f"there are {len(given)} {key} for {levels} {kind}s"
        raise SettingError(problem, f"give one for each {kind}", (key,))


class Factor(Section):
    """One axis of the grid."""

    parameter: Name
    values: list[Any] = Field(min_length=1)
    weights: list[_Weight] | None = None
    labels: list[Name] | None = None

    @cross_check
    def _has_one_for_each_value(self) -> None:
        for name in ("weights", "labels"):
            _check_count(getattr(self, name), name, len(self.values), "value")
        for name in ("values", "labels"):
            given = getattr(self, name) or []
            for i, item in enumerate(given):
                if item in given[:i]:
                    raise SettingError(f"{item} is repeated", "give each level once", (name, i))


class Cases(Section):
    """An axis of the grid whose levels each set any parameters, by their dotted paths."""

    cases: dict[Name, dict[Name, Any]] = Field(min_length=1)
    weights: list[_Weight] | None = None

    @cross_check
    def _has_a_weight_for_each(self) -> None:
        _check_count(self.weights, "weights", len(self.cases), "case")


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

    @cross_check
    def _have_the_same_factors(self) -> None:
        every = {name for model in self.models.values() for name in model.factors}
        for name, model in self.models.items():
            if absent := every - model.factors.keys():
                fix = "give every model a level of each factor"
                raise SettingError(f"there is no '{min(absent)}'", fix, ("models", name, "factors"))


Axis = Factor | Cases | Models


def _parse_factor(given: Any) -> Section:
    if isinstance(given, dict) and "models" in given:
        return Models.model_validate(given)
    return (Cases if isinstance(given, dict) and "cases" in given else Factor).model_validate(given)


class Scenario(Section):
    """A study: the truths to simulate and the procedures to compare."""

    format: Format
    name: Name
    description: str = ""
    seed: int = Field(default=1, ge=0, lt=2**63)
    replicates: int = Field(ge=1, le=MOST_REPLICATES)
    operating_model: ModelSettings
    projection: Projection
    observation: Observation = Observation()
    implementation: Implementation = Implementation()
    grid: dict[Name, Annotated[Axis, PlainValidator(_parse_factor)]] = {}
    grid_sample: int | None = Field(default=None, ge=1, le=100_000)
    grid_weights: Literal["given", "fit"] = "given"
    robustness: dict[Name, Annotated[dict[Name, Any], Field(min_length=1)]] = {}
    trials_on: Literal["base", "grid"] = "base"
    procedures: dict[Name, ProcedureSettings] = Field(min_length=1)
    performance: Performance = Performance()
    tuning: dict[Name, Tuning] = {}
    tuned_on: dict[Name, dict[str, str]] = {}  # hashes, which `mse tune` writes

    @cross_check
    def _labels_differ(self) -> None:
        shown: dict[str, str] = {}
        for name, procedure in self.procedures.items():
            if (other := shown.setdefault(procedure.label or name, name)) != name:
                key = "procedures", name if procedure.label else other, "label"
                fix = "give each its own label"
                raise SettingError("two procedures would be shown alike", fix, key)

    @property
    def has_discards(self) -> bool:
        """Whether any fleet puts fish back, of its own accord or under some procedure."""
        sorts = any(fleet.retention is not None for fleet in self.operating_model.fleets.values())
        return sorts or any(procedure.minimum_size for procedure in self.procedures.values())
