"""The options of the length-based VPA, and the arrays that they and the data make."""

from typing import Annotated, Literal

import numpy as np
from pydantic import Field

from mse.biology.assumed import Biology
from mse.errors import SettingError, choose_from
from mse.estimation.case import Cases
from mse.estimation.estimates.age import require_biology
from mse.estimation.estimator import Estimator
from mse.estimation.fitting.index_likelihood import GIVEN, Indices
from mse.estimation.fitting.indices import chosen_indices
from mse.estimation.fitting.slicing import require_lengths
from mse.estimation.lbvpa.dynamics import Model
from mse.estimation.lbvpa.transitions import transitions
from mse.numerics.arrays import Floats, Integers, dense
from mse.observation.data import CatchAtLength, Index
from mse.settings.keys import Name, NonNegativeNumber, PositiveNumber, Year

_EARLY_SD, _LATER_SD = 0.2, 0.5


class LbVpaOptions(Estimator):
    """The weights of the objective's parts, and how fish grow."""

    indices: list[Name] | None = Field(default=None, min_length=1)
    weighting: Literal["mean", "root", "equal"] = "mean"
    mean_cpue: dict[Name, PositiveNumber] | None = None
    age_weight: NonNegativeNumber = 10.0
    recruitment_sd: Annotated[dict[Year, PositiveNumber], Field(min_length=1)] | None = None
    growth_sd: float = Field(default=0.115, gt=0, le=0.3)
    growth_stops: int = Field(default=21, ge=1)
    cohort_lengths: Annotated[dict[Year, list[NonNegativeNumber]], Field(min_length=1)] | None = (
        None
    )
    max_cv: PositiveNumber = 1.0

    def check(self, cases: Cases) -> None:
        biology, indices = require_biology(cases.biology), chosen_indices(cases.data, self.indices)
        lengths = require_lengths(cases)
        if biology.plus_group:
            fix = "set plus_group: false, with a last age that few fish reach"
            raise SettingError("this model has no plus group", fix)
        if lengths.times.size > 2:
            raise SettingError("this model has two catches a year", "use one season or two")
        if not indices:
            raise SettingError("a length-based VPA needs an index", "add one")
        for name, index in indices.items():
            for edge in set(index.lengths or ()) - set(lengths.bins):
                problem = f"index '{name}' has a bound at {edge:g} cm, which is inside a length bin"
                raise SettingError(
                    problem, f"use the bins' edges: {', '.join(f'{e:g}' for e in lengths.bins)}"
                )
            if self.mean_cpue is not None and name not in self.mean_cpue:
                raise SettingError(f"index '{name}' is missing", "add it", ("mean_cpue",))
        for name in (self.mean_cpue or {}).keys() - cases.data.indices.keys():
            fix = choose_from(name, cases.data.indices)
            raise SettingError("there is no such index", fix, ("mean_cpue", name))
        for year, listed in (self.cohort_lengths or {}).items():
            if len(listed) != biology.ages.size or np.any(np.diff(listed) < 0):
                fix = f"give {biology.ages.size} lengths, one for each age, that never fall"
                raise SettingError("these are not lengths at age", fix, ("cohort_lengths", year))

    def model(self, cases: Cases) -> Model:
        """The arrays for the kernels."""
        data, biology, lengths = cases.data, require_biology(cases.biology), require_lengths(cases)
        ages, m, start = biology.ages.size, biology.natural_mortality, float(lengths.times[0])
        born = np.arange(data.years[0] - ages + 1, data.years[-1] + 1) - biology.ages[0]
        means, kind = np.unique(self._means(biology, born, start), axis=0, return_inverse=True)
        second = m * (0.5 - start) + np.r_[m[1:], m[-1]] * start
        catch = np.pad(lengths.numbers, ((0, 0),) * 3 + ((0, 2 - lengths.times.size), (0, 0)))
        aged = [name for name in data.age_composition if self.age_weight > 0]
        samples = dense([data.age_composition[name].shares for name in aged])
        indices = chosen_indices(data, self.indices)
        return Model(
            growth=transitions(means, lengths.bins, float(self.growth_sd)),
            kind=kind.ravel().astype(np.int64),
            survival=np.exp(-np.column_stack([0.5 * m, second])).ravel(),
            fecundity=dense(biology.fecundity),
            catch=dense(catch.sum(axis=2)),
            aged_catch=dense(catch[:, :, [data.fleets.index(name) for name in aged]]),
            age_shares=dense(np.moveaxis(samples.reshape(len(aged), *catch.shape[:2], ages), 0, 2)),
            age_weight=float(self.age_weight),
            indices=self._indices(indices),
            index_season=np.array(
                [i.time > start + 0.25 for i in indices.values()], dtype=np.int64
            ),
            index_ages=dense([_by_age(index, biology) for index in indices.values()]),
            index_bins=dense([_by_bin(index, lengths) for index in indices.values()]),
            walk_weight=self._walk_sd(born, int(data.years[0])) ** -2,
        )

    def _means(self, biology: Biology, born: Integers, start: float) -> Floats:
        """Mean length by (cohort, step)."""
        at = np.minimum(
            biology.ages[0] + start + 0.5 * np.arange(2 * biology.ages.size), self.growth_stops
        )
        if self.cohort_lengths is None:
            return dense(biology.length_at(at), (born.size, at.size))
        years = sorted(self.cohort_lengths)
        curves = dense([np.interp(at, biology.ages, self.cohort_lengths[year]) for year in years])
        return np.column_stack([np.interp(born, years, column) for column in curves.T])

    def _walk_sd(self, born: Integers, first_year: int) -> Floats:
        periods = dict(
            sorted((self.recruitment_sd or {0: _EARLY_SD, first_year: _LATER_SD}).items())
        )
        period = np.maximum(np.searchsorted(list(periods), born, side="right") - 1, 0)
        return dense(list(periods.values()))[period]

    def _indices(self, indices: dict[str, Index]) -> Indices:
        """Equation 5, with weights that average one. They belong to a block, so to one replicate.

        Without `mean_cpue` they come from the data, and `fit_block` then takes replicates singly.
        """
        values = np.stack([index.values for index in indices.values()], axis=1)
        seen = ~np.isnan(values[0])
        level = np.where(seen, values[0], 0).sum(axis=1) / np.maximum(seen.sum(axis=1), 1)
        if self.mean_cpue is not None:
            level = dense([self.mean_cpue[name] for name in indices])
        weight = level ** {"mean": 1.0, "root": 0.5, "equal": 0.0}[self.weighting]
        weight = dense(2 * weight[:, None] / max(weight.mean(), 1e-300), values.shape[1:])
        return Indices(dense(np.log(values)), weight, np.zeros(len(indices)), GIVEN, 0.0)


def _by_age(index: Index, biology: Biology) -> Floats:
    """An index of a length group is told apart by bin, so its ages count only by their weight."""
    each = biology.catch_weight if index.unit == "biomass" else 1.0
    return dense(
        each if index.lengths else index.vulnerability, np.shape(dense(index.vulnerability))
    )


def _by_bin(index: Index, lengths: CatchAtLength) -> Floats:
    low, high = (*(index.lengths or [-np.inf]), np.inf)[:2]
    return dense((lengths.bins >= low) & (lengths.bins < high))
