"""An estimate of numbers and F at age."""

from dataclasses import dataclass

import numpy as np

from mse.biology.assumed import Biology
from mse.biology.fishery import Fishery
from mse.biology.recruitment import fit_r0, pair_with_recruits
from mse.biology.renewal import renew
from mse.errors import SettingError
from mse.estimation.age_outlook import AgeOutlooks, forecast
from mse.estimation.case import Cases
from mse.estimation.estimate import Estimate, all_possible
from mse.numerics.arrays import Booleans, Floats, dense, ratio, recent_mean

_SELECTIVITY_YEARS = 3
_RECRUITMENT_YEARS = 10


def require_biology(biology: Biology | None) -> Biology:
    """The assumed biology, which an age-structured estimator cannot do without."""
    if biology is None:
        raise SettingError("this estimator needs the stock's biology", "add a 'stock' section")
    return biology


@dataclass(frozen=True, kw_only=True)
class AgeEstimate(Estimate):
    """The stock by (year, age), over the years of the data."""

    numbers: Floats  # at the start of the year
    fishing_mortality: Floats
    selectivity: Floats | None = None  # (age); by default the mean F of the last years fished

    def is_usable(self, cases: Cases) -> Booleans:
        shape = len(cases), cases.data.years.size, require_biology(cases.biology).ages.size
        if not self.numbers.shape == self.fishing_mortality.shape == shape:
            raise ValueError(f"numbers and fishing_mortality must have the shape {shape[1:]}")
        selectivity = self._selectivity()
        possible = all_possible(self.numbers, self.fishing_mortality, selectivity)
        return possible & (selectivity > 0).any(axis=1)

    def series(self, cases: Cases) -> dict[str, Floats]:
        biology = require_biology(cases.biology)
        return {
            "ssb": biology.ssb(self.numbers, self.fishing_mortality),
            "biomass": biology.biomass(self.numbers),
            "recruitment": self.numbers[:, :, 0],
            "f": self.fishing_mortality.max(axis=2),
        }

    def outlook(self, cases: Cases) -> AgeOutlooks:
        """Reference points use the assumed steepness; the forecast uses recent recruitment."""
        biology, size, selectivity = require_biology(cases.biology), len(cases), self._selectivity()
        selectivity = selectivity / selectivity.max(axis=1, keepdims=True)
        population, recruits = biology.population(selectivity), self.numbers[:, :, 0]
        ssb = biology.ssb(self.numbers, self.fishing_mortality)
        pairs = pair_with_recruits(population, biology.recruitment_lag, ssb, recruits)
        r0 = fit_r0(*pairs, population.steepness, population.ricker)
        fishery = Fishery(population._replace(r0=r0), np.ones((size, 1)), None, cases.max_f)

        recent = np.maximum(dense(recruits[:, -_RECRUITMENT_YEARS:]).mean(axis=1), 1e-100)
        steady = population._replace(r0=recent, steepness=np.ones(size), ricker=False)
        numbers, f = self.numbers[:, -1], self.fishing_mortality[:, -1]
        survivors = (numbers * np.exp(-biology.natural_mortality - f))[:, None, None]
        state = renew(steady, np.zeros((size, 0)), survivors, ssb[:, -1], np.ones(size))
        state = forecast(fishery._replace(population=steady), state, cases.interim_tac)

        # The apical F on the smoothed selectivity, which one thinly sampled age cannot drive.
        weight = numbers * biology.catch_weight
        apical = ratio((f * weight).sum(axis=1), (selectivity * weight).sum(axis=1))
        return AgeOutlooks(fishery, fishery.benchmarks(), state.numbers, ssb[:, -1], apical)

    def _selectivity(self) -> Floats:
        if self.selectivity is not None:
            return self.selectivity
        return recent_mean(self.fishing_mortality, _SELECTIVITY_YEARS)
