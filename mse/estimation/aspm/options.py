"""The options of the ASPM, and the arrays that they and the data make."""

from typing import Annotated, Any, Literal, NamedTuple, Self

import numpy as np
from pydantic import Field, PlainValidator, model_validator

from mse.biology.assumed import Biology
from mse.biology.life_history import KG_PER_TONNE
from mse.errors import SettingError
from mse.estimation.aspm import layout
from mse.estimation.aspm.layout import SELECTIVITY, SIZE, STEEPNESS_SCALE
from mse.estimation.case import Cases
from mse.estimation.estimates.age import require_biology
from mse.estimation.fitting.indices import TunedEstimator, chosen_indices
from mse.numerics.arrays import Floats, dense
from mse.observation.data import Observations
from mse.settings.keys import Name, PositiveNumber, Share, Year, adapter
from mse.settings.model import check_fleets
from mse.settings.quantities import Limits

_Form = Literal["given", "logistic", "by_age"]
_FORMS = {"given": layout.GIVEN, "logistic": layout.LOGISTIC, "by_age": layout.BY_AGE}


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


class Problem(NamedTuple):
    """A block, ready to fit. The last three are by (replicate, parameter)."""

    model: layout.Model
    names: list[str]  # of the parameters before the deviations
    start: Floats
    lower: Floats
    upper: Floats


class AspmOptions(TunedEstimator):
    """What is estimated, and under which penalties."""

    recruitment: Literal["stochastic", "deterministic"] = "stochastic"
    recruitment_variance: PositiveNumber = 0.2
    recruitment_rho: float = Field(default=0.0, gt=-1, lt=1)
    bias_correction: Share = 0.0
    steepness: Annotated[
        str | float, _word_or_number(("assumed", "estimated"), Limits(0.2, 20, True))
    ] = "assumed"
    initial_state: Annotated[
        str | float, _word_or_number(("virgin", "scaled", "equilibrium"), Limits(0.001, 10))
    ] = "virgin"
    initial_variance: PositiveNumber = 0.4
    selectivity: Annotated[_Form | dict[str, _Form], _or_by_fleet(_Form)] = "given"
    periods: Annotated[list[int] | dict[str, list[int]], _or_by_fleet(list[Year])] = Field([])
    max_sample_size: PositiveNumber = 100.0
    max_f: float = Field(default=3.0, gt=0, le=10)

    @model_validator(mode="after")
    def _has_no_idle_setting(self) -> Self:
        idle: dict[str, str] = {}
        if self.recruitment == "deterministic":
            keys = "recruitment_variance", "recruitment_rho", "bias_correction"
            idle |= dict.fromkeys(keys, "recruitment is stochastic")
        if self.initial_state != "scaled":
            idle["initial_variance"] = "initial_state is scaled"
        forms = (
            self.selectivity.values() if isinstance(self.selectivity, dict) else [self.selectivity]
        )
        if set(forms) <= {"given"}:
            idle |= dict.fromkeys(("periods", "max_sample_size"), "selectivity is estimated")
        for key in sorted(idle.keys() & self.model_fields_set):
            raise SettingError(f"this applies only when {idle[key]}", "remove it", (key,))
        return self

    def check(self, cases: Cases) -> None:
        data, biology = cases.data, require_biology(cases.biology)
        if not chosen_indices(data, self.indices):
            raise SettingError("an ASPM needs an index", "add one")
        self.check_weighting(data)
        if self.steepness == "assumed" and np.isnan(biology.steepness):
            fix = "give a number or 'estimated', or add 'recruitment' to the stock"
            raise SettingError("no steepness is assumed", fix, ("steepness",))
        if isinstance(self.steepness, float) and self.steepness > 1 and not biology.ricker:
            raise SettingError("this is too high", "make it at most 1", ("steepness",))
        for key in ("selectivity", "periods"):
            if isinstance(given := getattr(self, key), dict):
                check_fleets(given, data.fleets, (key,))
        for fleet, name in enumerate(data.fleets):
            if self._form(name) != "given" and name not in data.age_composition:
                fix = "give it an age composition (in an assessment, catch_at_age)"
                raise SettingError(f"no ages are known for fleet '{name}'", fix, ("selectivity",))
            if self._form(name) == "given" and np.isnan(_assumed(data, fleet, 1)).any():
                fix = "give it one under 'fleets', or estimate it with selectivity: logistic"
                raise SettingError(f"fleet '{name}' has no selectivity", fix, ("selectivity",))
            if (
                self._form(name) == "given"
                and isinstance(self.periods, dict)
                and name in self.periods
            ):
                raise SettingError(
                    "this selectivity is not estimated", "remove it", ("periods", name)
                )
            if any(year <= data.years[0] for year in self._periods(name)):
                fix = f"list the first year of each later period, after {data.years[0]}"
                raise SettingError("a period starts before the data do", fix, ("periods",))

    def problem(self, cases: Cases) -> Problem:
        """The arrays for the kernels."""
        data, biology = cases.data, require_biology(cases.biology)
        curves, names, bounds = self._curves(data, biology)
        deviations = data.years.size if self.recruitment == "stochastic" else 0
        rows = [(0.0, 0.0, 0.0), self._steepness(cases), self._initial(), *bounds]
        rows += [(0.0, -80.0, 10.0)] * deviations
        start, lower, upper = (
            dense(part, (len(cases), len(rows))) for part in zip(*rows, strict=True)
        )
        scale = np.log(np.maximum(data.catch.max(axis=1), 1e-30))
        start[:, SIZE], lower[:, SIZE], upper[:, SIZE] = scale + 3, scale - 5, scale + 10
        if "ssb0" in cases.held:
            lower[:, SIZE] = upper[:, SIZE] = np.log(cases.held["ssb0"])

        indices = chosen_indices(data, self.indices).values()
        follows = [
            data.fleets.index(i.fleet) if i.fleet and self._form(i.fleet) != "given" else -1
            for i in indices
        ]
        seen = [
            i.vulnerability if fleet < 0 else i.weight
            for i, fleet in zip(indices, follows, strict=True)
        ]
        stationary = self.recruitment_variance / (1 - self.recruitment_rho**2)
        model = layout.Model(
            stock=_stock(biology),
            curves=curves._replace(anchor=start[0, : SELECTIVITY + len(bounds)].copy()),
            catch=dense(data.fleet_catch),
            aged=self._aged(data, biology.ages.size),
            indices=self.kernel_indices(data),
            vulnerability=dense(
                [dense(part, (data.years.size, biology.ages.size)) for part in seen]
            ),
            follows=np.array(follows, dtype=np.int64),
            deviations=deviations,
            recruitment_variance=float(self.recruitment_variance),
            rho=float(self.recruitment_rho),
            bias=0.5 * self.bias_correction * stationary,
            equilibrium_start=self.initial_state == "equilibrium",
            initial_weight=1 / self.initial_variance if self.initial_state == "scaled" else 0.0,
            max_f=float(self.max_f),
        )
        names = ["ssb0", "steepness", "the initial state", *names]
        return Problem(model, names, start, lower, upper)

    def late_periods(self, data: Observations) -> tuple[str, ...]:
        """A remark on each period that starts after the data end."""
        starts = {year for name in data.fleets for year in self._periods(name)}
        return tuple(
            f"the period from {y} has no data" for y in sorted(starts) if y > data.years[-1]
        )

    def _form(self, fleet: str) -> _Form:
        return (
            self.selectivity.get(fleet, "given")
            if isinstance(self.selectivity, dict)
            else self.selectivity
        )

    def _periods(self, fleet: str) -> list[int]:
        return sorted(
            set(self.periods.get(fleet, []) if isinstance(self.periods, dict) else self.periods)
        )

    def _steepness(self, cases: Cases) -> tuple[float, ...]:
        """The parameter's start and bounds."""
        biology = require_biology(cases.biology)
        h = cases.held.get(
            "steepness", biology.steepness if self.steepness == "assumed" else self.steepness
        )
        values = (0.8, 0.21, 5.0 if biology.ricker else 1.0) if isinstance(h, str) else (h, h, h)
        return tuple(value / STEEPNESS_SCALE for value in values)

    def _initial(self) -> tuple[float, ...]:
        if isinstance(self.initial_state, float):
            return (float(np.log(self.initial_state)),) * 3
        forms = {
            "virgin": (0.0, 0.0, 0.0),
            "scaled": (0.0, -6.0, 3.0),
            "equilibrium": (-4.0, -9.0, 1.5),
        }
        return forms[self.initial_state]

    def _curves(
        self, data: Observations, biology: Biology
    ) -> tuple[layout.Curves, list[str], list[tuple[float, ...]]]:
        """The curves, and the name, start and bounds of each of their parameters."""
        ages, which = biology.ages.size, np.zeros((data.years.size, len(data.fleets)), np.int64)
        forms: list[int] = []
        firsts: list[int] = []
        given: list[Floats] = []
        names: list[str] = []
        bounds: list[tuple[float, ...]] = []
        for fleet, name in enumerate(data.fleets):
            form, assumed = self._form(name), _assumed(data, fleet, ages)
            if form == "given":
                distinct, period = np.unique(assumed, axis=0, return_inverse=True)
            else:
                reached = (assumed != 0).any(axis=0) | ~np.isnan(
                    assumed
                ).any()  # its `ages`, or all
                distinct = dense(reached, (1 + len(self._periods(name)), ages))
                period = np.searchsorted(self._periods(name), data.years, side="right")
            which[:, fleet] = len(forms) + period.ravel()
            for curve in distinct:
                forms.append(_FORMS[form])
                firsts.append(SELECTIVITY + len(bounds))
                given.append(curve)
                own = {
                    "given": [],
                    "logistic": [(0.2 * ages, -5.0, ages + 5.0), (0.5, -4.0, 5.0)],
                    "by_age": [(0.0, -30.0, 30.0)] * np.count_nonzero(curve),
                }[form]
                bounds += own
                names += [f"the selectivity of {name}"] * len(own)
        curves = layout.Curves(which, np.array(forms), np.array(firsts), dense(given), np.zeros(0))
        return curves, names, bounds

    def _aged(self, data: Observations, ages: int) -> Floats:
        aged = np.zeros((*data.fleet_catch.shape, ages))
        for fleet, name in enumerate(data.fleets):
            if self._form(name) != "given":
                sample = data.age_composition[name]
                size = np.minimum(sample.sample_size, self.max_sample_size)
                aged[:, :, fleet] = sample.shares * size[..., None]
        return aged


def _assumed(data: Observations, fleet: int, ages: int) -> Floats:
    """A fleet's selectivity by (year, age); NaN where it is not known."""
    if data.selectivity is None:
        return np.full((data.years.size, ages), np.nan)
    return data.selectivity[:, fleet]


def _stock(biology: Biology) -> layout.Stock:
    return layout.Stock(
        natural_mortality=dense(biology.natural_mortality),
        catch_weight=biology.catch_weight / KG_PER_TONNE,
        fecundity=biology.fecundity / KG_PER_TONNE,
        unfished_per_recruit=float(
            biology.population(np.ones((1, biology.ages.size))).unfished_per_recruit[0]
        ),
        spawning_time=biology.spawning_time,
        lag=biology.recruitment_lag,
        plus_group=biology.plus_group,
        ricker=biology.ricker,
    )
