"""The options of the ASPM."""

from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import Field, PlainValidator, model_validator

from mse.errors import SettingError
from mse.estimation.case import Cases
from mse.estimation.estimates.age import require_biology
from mse.estimation.fitting.indices import TunedEstimator, chosen_indices
from mse.estimation.fleets import fleet_selectivity
from mse.observation.data import Observations
from mse.settings.fleet import check_fleets
from mse.settings.keys import Name, PositiveNumber, Section, Share, Year, adapter
from mse.settings.priors import PositivePrior, Prior
from mse.settings.quantities import Limits

_PRIOR = adapter(PositivePrior)
_Form = Literal["given", "logistic", "by_age"]


def _or_by_fleet(kind: Any) -> PlainValidator:
    one, each = adapter(kind), adapter(dict[Name, kind])
    return PlainValidator(
        lambda given: (each if isinstance(given, dict) else one).validate_python(given)
    )


def _word_or_number(words: tuple[str, ...], limits: Limits) -> PlainValidator:
    def parse(given: Any) -> str | float:
        if isinstance(given, str) and given not in words:
            raise SettingError(
                f"'{given}' is not known", f"give a number, or one of: {', '.join(words)}"
            )
        return given if isinstance(given, str) else limits.number(given)

    return PlainValidator(parse)


def _parse_size_prior(given: Any) -> Prior | str:
    if not isinstance(given, str):
        return _PRIOR.validate_python(given)
    if given not in ("weak", "none"):
        raise SettingError(f"'{given}' is not known", "give a prior, or one of: weak, none")
    return given


class AspmPriors(Section):
    """The priors. That of SSB0 is by default a weak one, scaled to the largest catch."""

    ssb0: Annotated[Prior | Literal["weak", "none"], PlainValidator(_parse_size_prior)] = "weak"
    steepness: PositivePrior | None = None
    depletion: PositivePrior | None = None

    @model_validator(mode="after")
    def _are_shares(self) -> Self:
        for name in ("steepness", "depletion"):
            prior = getattr(self, name)
            if (
                prior
                and prior.kind != "inverse_gamma"
                and prior.first > (5 if name == "steepness" else 2)
            ):
                raise SettingError(f"{prior.first:g} is too high", "give 0.4 for 40%", (name,))
        return self


class AspmOptions(TunedEstimator):
    """What is estimated, and under which penalties."""

    recruitment: Literal["stochastic", "deterministic"] = "stochastic"
    recruitment_variance: PositiveNumber | None = None
    recruitment_rho: float | None = Field(default=None, gt=-1, lt=1)
    bias_correction: Share = 1.0
    marginal: bool | None = None
    steepness: Annotated[
        str | float, _word_or_number(("assumed", "estimated"), Limits(0.2, 20, True))
    ] = "assumed"
    initial_state: Annotated[
        str | float,
        _word_or_number(("estimated", "virgin", "scaled", "equilibrium"), Limits(0.001, 10)),
    ] = "estimated"
    initial_variance: PositiveNumber = 0.4
    selectivity: Annotated[_Form | dict[str, _Form], _or_by_fleet(_Form)] = "given"
    periods: Annotated[list[int] | dict[str, list[int]], _or_by_fleet(list[Year])] = Field([])
    use_ages: bool = True
    max_sample_size: PositiveNumber = 100.0
    max_f: float = Field(default=3.0, gt=0, le=10)
    priors: AspmPriors = AspmPriors()
    max_cv: PositiveNumber | None = None  # type: ignore[assignment]

    @model_validator(mode="after")
    def _has_no_idle_setting(self) -> Self:
        idle: dict[str, str] = {}
        if self.recruitment == "deterministic":
            keys = "recruitment_variance", "recruitment_rho", "bias_correction", "marginal"
            idle |= dict.fromkeys(keys, "recruitment is stochastic")
        if self.initial_state != "scaled":
            idle["initial_variance"] = "initial_state is scaled"
        forms = (
            self.selectivity.values() if isinstance(self.selectivity, dict) else [self.selectivity]
        )
        if set(forms) <= {"given"}:
            idle["periods"] = "selectivity is estimated"
            if not self.use_ages:
                idle["max_sample_size"] = "ages are used"
        if (
            self.priors.steepness
            and "steepness" in self.model_fields_set
            and self.steepness != "estimated"
        ):
            raise SettingError("a steepness with a prior is estimated", "remove it", ("steepness",))
        for key in sorted(idle.keys() & self.model_fields_set):
            raise SettingError(f"this applies only when {idle[key]}", "remove it", (key,))
        return self

    def check(self, cases: Cases) -> None:
        data, biology = cases.data, require_biology(cases.biology)
        if not chosen_indices(data, self.indices):
            raise SettingError("an ASPM needs an index", "add one")
        self.check_weighting(data)
        if biology.recruitment_model == "hockey_stick":
            fix = (
                "assume another, as assumed: {recruitment: {model: beverton_holt, steepness: 0.8}}"
            )
            raise SettingError("an ASPM cannot fit the hockey_stick curve", fix)
        if (
            self.steepness == "assumed"
            and not self.priors.steepness
            and np.isnan(biology.steepness)
        ):
            fix = "give a number or 'estimated', or add 'recruitment' to the stock"
            raise SettingError("no steepness is assumed", fix, ("steepness",))
        if isinstance(self.steepness, float) and self.steepness > 1 and not biology.ricker:
            raise SettingError("this is too high", "make it at most 1", ("steepness",))
        size = self.priors.ssb0
        if (
            isinstance(size, Prior)
            and size.kind != "inverse_gamma"
            and max(size[1:]) < 0.01 * data.catch.max()
        ):
            problem = f"this is far below the largest catch, {data.catch.max():,.0f} t"
            raise SettingError(problem, "give SSB0 in tonnes", ("priors", "ssb0"))
        for key in ("selectivity", "periods"):
            if isinstance(given := getattr(self, key), dict):
                check_fleets(given, data.fleets, (key,))
        for fleet, name in enumerate(data.fleets):
            if self.form(name) != "given" and name not in data.age_composition:
                fix = "give it an age composition (in an assessment, catch_at_age)"
                raise SettingError(f"no ages are known for fleet '{name}'", fix, ("selectivity",))
            if (
                self.form(name) == "given"
                and np.isnan(fleet_selectivity(data, biology)[:, fleet]).any()
            ):
                fix = "give it one under 'fleets', or estimate it with selectivity: logistic"
                raise SettingError(f"fleet '{name}' has no selectivity", fix, ("selectivity",))
            if (
                self.form(name) == "given"
                and isinstance(self.periods, dict)
                and name in self.periods
            ):
                raise SettingError(
                    "this selectivity is not estimated", "remove it", ("periods", name)
                )
            if any(year <= data.years[0] for year in self.period_starts(name)):
                fix = f"list the first year of each later period, after {data.years[0]}"
                raise SettingError("a period starts before the data do", fix, ("periods",))

    def fits_ages(self, fleet: str, data: Observations) -> bool:
        """Whether a fleet's age samples are part of the likelihood."""
        return fleet in data.age_composition and (self.use_ages or self.form(fleet) != "given")

    def has_ages(self, data: Observations) -> bool:
        """Whether any fleet's are."""
        return any(self.fits_ages(fleet, data) for fleet in data.fleets)

    def late_periods(self, data: Observations) -> tuple[str, ...]:
        """A remark on each period that starts after the data end."""
        starts = {year for name in data.fleets for year in self.period_starts(name)}
        return tuple(
            f"the period from {y} has no data" for y in sorted(starts) if y > data.years[-1]
        )

    def form(self, fleet: str) -> _Form:
        """Whether a fleet's selectivity is given, or how it is estimated."""
        return (
            self.selectivity.get(fleet, "given")
            if isinstance(self.selectivity, dict)
            else self.selectivity
        )

    def period_starts(self, fleet: str) -> list[int]:
        """The first year of each later period of a fleet's estimated selectivity."""
        return sorted(
            set(self.periods.get(fleet, []) if isinstance(self.periods, dict) else self.periods)
        )
