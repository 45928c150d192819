"""The options of the integrated model."""

from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import Field, PlainValidator, model_validator

from mse.biology.assumed import LengthGroups
from mse.errors import SettingError, choose_from
from mse.estimation.case import Cases
from mse.estimation.estimates.age import require_biology
from mse.estimation.fitting.indices import TunedEstimator, chosen_indices
from mse.estimation.fleets import fleet_selectivity, fleet_weights
from mse.numerics.arrays import Floats
from mse.observation.data import Composition, Observations
from mse.settings.fleet import check_fleets
from mse.settings.keys import Name, PositiveNumber, Section, Share, Year, adapter
from mse.settings.priors import PositivePrior, Prior
from mse.settings.quantities import Limits

_PRIOR = adapter(PositivePrior)
ESTIMATED_FORMS = ("chosen", "logistic", "dome", "by_age")
FORMS = ("given", *ESTIMATED_FORMS)
FEWEST_FISH = 1.5  # in the largest sample; a table with fewer holds shares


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


class Priors(Section):
    """The priors. That of SSB0 is by default a weak one, scaled to the largest catch."""

    ssb0: Annotated[Prior | Literal["weak", "none"], PlainValidator(_parse_size_prior)] = "weak"
    steepness: PositivePrior | None = None
    natural_mortality: PositivePrior | None = None
    depletion: PositivePrior | None = None

    @model_validator(mode="after")
    def _are_shares(self) -> Self:
        for name, most in (("steepness", 5), ("depletion", 2)):
            prior = getattr(self, name)
            if prior and prior.kind != "inverse_gamma" and prior.first > most:
                raise SettingError(f"{prior.first:g} is too high", "give 0.4 for 40%", (name,))
        return self


class IntegratedOptions(TunedEstimator):
    """What is estimated, from which samples, and under which penalties."""

    selectivity: Annotated[str | dict[str, str], _or_by_fleet(Name)] = "chosen"
    selectivity_by: Literal["age", "length"] | None = None
    periods: Annotated[list[int] | dict[str, list[int]], _or_by_fleet(list[Year])] | None = None
    use_ages: bool = True
    use_lengths: bool | None = None
    use_close_kin: bool = True
    use_gene_tagging: bool = True
    sample_size: Annotated[float | dict[str, float], _or_by_fleet(PositiveNumber)] | None = None
    max_sample_size: PositiveNumber | None = None
    sample_weighting: Literal["given", "francis", "dirichlet"] = "francis"
    francis_rounds: int = Field(default=3, ge=1, le=10)
    ageing_error: float = Field(default=0.0, ge=0, le=1)
    estimate: list[Literal["natural_mortality", "steepness"]] = []
    steepness: Annotated[
        str | float, _word_or_number(("assumed", "estimated"), Limits(0.2, 20, True))
    ] = "assumed"
    priors: Priors = Priors()
    recruitment: Literal["stochastic", "deterministic"] = "stochastic"
    recruitment_variance: PositiveNumber | None = None
    recruitment_rho: float | None = Field(default=None, gt=-1, lt=1)
    bias_correction: Share = 1.0
    marginal: bool | None = None
    initial_state: Annotated[
        str | float,
        _word_or_number(("estimated", "virgin", "scaled", "equilibrium"), Limits(0.001, 10)),
    ] = "estimated"
    initial_variance: PositiveNumber = 0.4
    max_f: float = Field(default=3.0, gt=0, le=10)

    @model_validator(mode="after")
    def _has_no_idle_setting(self) -> Self:
        needs: dict[str, str] = {}
        if self.recruitment == "deterministic":
            keys = "recruitment_variance", "recruitment_rho", "bias_correction", "marginal"
            needs |= dict.fromkeys(keys, "recruitment is stochastic")
        if self.initial_state != "scaled":
            needs["initial_variance"] = "initial_state is scaled"
        if self.selectivity == "given":
            needs |= dict.fromkeys(("periods", "selectivity_by"), "selectivity is estimated")
        if self.sample_weighting != "francis":
            needs["francis_rounds"] = "sample_weighting is francis"
        if idle := sorted(needs.keys() & self.model_fields_set):
            raise SettingError(f"this applies only when {needs[idle[0]]}", "remove it", (idle[0],))
        is_stated = "steepness" in self.model_fields_set and self.steepness != "estimated"
        if is_stated and self.estimates("steepness"):
            problem = "steepness is also to be estimated, or has a prior"
            raise SettingError(problem, "remove it", ("steepness",))
        return self

    def estimates(self, name: str) -> bool:
        """Whether steepness or natural_mortality is estimated."""
        is_asked = name in self.estimate or getattr(self, name, None) == "estimated"
        return is_asked or getattr(self.priors, name) is not None

    def samples(self, fleet: str, data: Observations) -> tuple[Composition | None, ...]:
        """A fleet's ages and its lengths, each if it is to be fitted."""
        lengths = data.length_composition.get(fleet) if self.use_lengths is not False else None
        needs_ages = lengths is None and self._stated_form(fleet) not in ("chosen", "given")
        return data.age_composition.get(fleet) if self.use_ages or needs_ages else None, lengths

    def has_samples(self, data: Observations) -> bool:
        """Whether any fleet's are fitted."""
        return any(any(self.samples(fleet, data)) for fleet in data.fleets)

    def fits_kind(self, name: str) -> bool:
        return getattr(self, f"use_{name}", False)

    def form(self, fleet: str, data: Observations) -> str:
        """One of `FORMS`, or the name of the fleet whose curve this one shares."""
        form = self._stated_form(fleet)
        return "given" if form == "chosen" and not any(self.samples(fleet, data)) else form

    def period_starts(self, fleet: str) -> list[int] | None:
        """The first year of each later period of a fleet's selectivity, if those are stated."""
        starts = of_fleet(self.periods, fleet)
        return None if starts is None else sorted(set(starts))

    def stated_size(self, kind: int, fleet: str) -> float | None:
        """The effective size of each of a fleet's samples of one kind, if it is given."""
        return of_fleet(self.sample_size, fleet)

    def growth_by_year(self, cases: Cases) -> list[LengthGroups]:
        """The lengths at age in each year, of a stock whose growth is assumed."""
        biology, years = require_biology(cases.biology), cases.data.years.tolist()
        each = [biology.yearly[year] if biology.yearly else biology for year in years]
        return [known.length_groups for known in each if known.length_groups]

    def catch_weights(self, cases: Cases) -> Floats:
        """The kg of catch for each fish killed, by (year, fleet or 1, season, age)."""
        return fleet_weights(cases.data, require_biology(cases.biology))

    def walk_weights(self, cases: Cases) -> Floats | None:
        """If recruitment is a random walk, 1 / the variance of each cohort's step to the next."""
        return None

    def _stated_form(self, fleet: str) -> str:
        return of_fleet(self.selectivity, fleet) or "chosen"

    def check(self, cases: Cases) -> None:
        if require_biology(cases.biology).recruitment_model == "hockey_stick":
            fix = (
                "assume another, as assumed: {recruitment: {model: beverton_holt, steepness: 0.8}}"
            )
            raise SettingError("this estimator cannot fit the hockey_stick curve", fix)
        self.check_data(cases)

    def check_data(self, cases: Cases) -> None:
        """All of `check` that also holds for the fit of a history."""
        data, biology = cases.data, require_biology(cases.biology)
        has_matches = any(map(self.fits_kind, data.other_kinds))
        if not (chosen_indices(data, self.indices) or self.has_samples(data) or has_matches):
            raise SettingError("this needs an index, or samples of ages or lengths", "add one")
        self.check_weighting(data)
        is_assumed = self.steepness == "assumed" and not self.estimates("steepness")
        if is_assumed and np.isnan(biology.steepness):
            fix = "give a number or 'estimated', or add 'recruitment' to the stock"
            raise SettingError("no steepness is assumed", fix, ("steepness",))
        if isinstance(self.steepness, float) and self.steepness > 1 and not biology.ricker:
            raise SettingError("this is too high", "make it at most 1", ("steepness",))
        size, largest = self.priors.ssb0, data.catch.max()
        if (
            isinstance(size, Prior)
            and size.kind != "inverse_gamma"
            and max(size[1:]) < 0.01 * largest
        ):
            problem = f"this is far below the largest catch, {largest:,.0f} t"
            raise SettingError(problem, "give SSB0 in tonnes", ("priors", "ssb0"))
        if self.selectivity_by == "length" and biology.length is None:
            raise SettingError("this needs lengths at age", "add 'growth'", ("selectivity_by",))
        for key in ("selectivity", "periods", "sample_size"):
            if isinstance(given := getattr(self, key), dict):
                check_fleets(given, data.fleets, (key,))
        told = fleet_selectivity(data, biology)
        for fleet, name in enumerate(data.fleets):
            self._check_fleet(name, data, is_told=not np.isnan(told[:, fleet]).any())

    def _check_fleet(self, name: str, data: Observations, is_told: bool) -> None:
        form, samples = self.form(name, data), [*filter(None, self.samples(name, data))]
        sampled = (fleet for fleet in data.fleets if any(self.samples(fleet, data)))
        estimated = [fleet for fleet in sampled if self.form(fleet, data) in ESTIMATED_FORMS]
        if form not in (*FORMS, *estimated):
            fix = f"{choose_from(form, FORMS)}; or name a fleet whose curve is estimated"
            raise SettingError(f"'{form}' is not known", fix, ("selectivity",))
        if form in ESTIMATED_FORMS and not samples:
            fix = "give it samples of ages or lengths, or name a fleet whose curve it shares"
            raise SettingError(f"fleet '{name}' has no samples", fix, ("selectivity",))
        is_seen = form != "given" and any(sample.shares.any() for sample in samples)
        if form in FORMS and not (is_told or is_seen):
            fix = "give it samples, a curve under 'fleets', or another fleet's, as selectivity:"
            fix += f" {{{name}: {estimated[0] if estimated else 'FLEET'}}}"
            raise SettingError(f"fleet '{name}' has no selectivity", fix, ("selectivity",))
        if name not in estimated and isinstance(self.periods, dict) and name in self.periods:
            raise SettingError("this selectivity is not estimated", "remove it", ("periods", name))
        if any(year <= data.years[0] for year in self.period_starts(name) or ()):
            fix = f"list the first year of each later period, after {data.years[0]}"
            raise SettingError("a period starts before the data do", fix, ("periods",))
        for sample in samples if of_fleet(self.sample_size, name) is None else ():
            if 0 < sample.sample_size.max() < FEWEST_FISH:
                problem = (
                    f"the samples of '{name}' are shares or percentages, and not numbers of fish"
                )
                raise SettingError(problem, "give their effective size", ("sample_size",))


def of_fleet(option: Any, fleet: str) -> Any:
    """An option that is given for all fleets or for each; None if this one has none."""
    return option.get(fleet) if isinstance(option, dict) else option
