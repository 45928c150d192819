"""The estimator that is told the truth: the best that any assessment could do."""

from dataclasses import dataclass
from functools import cache, partial

import numpy as np

from mse.biology.fishery import Benchmarks, Fishery
from mse.biology.population import State
from mse.errors import SettingError
from mse.estimation.case import Cases
from mse.estimation.estimates.age_outlook import AgeOutlooks, forecast, unfished_ssb
from mse.estimation.estimates.base import Estimate
from mse.estimation.estimator import Estimator
from mse.numerics.arrays import Booleans, Floats, Integers, take
from mse.observation.data import NO_SAMPLES


@dataclass(frozen=True, kw_only=True)
class Truth(Estimate):
    """The true stock on the first day after the last year of data, with that year's SSB and F."""

    fishery: Fishery
    benchmarks: Benchmarks
    state: State
    twin: State  # that of a stock which was never fished
    ssb: Floats
    f: Floats
    fleet_f: Floats
    reference: Fishery | None = None  # of the reference years, if the biology varies by year

    def take(self, rows: Integers | int) -> "Truth":
        rows = np.atleast_1d(rows)
        return Truth(
            fishery=self.fishery.take(rows),
            benchmarks=take(self.benchmarks, rows),
            state=take(self.state, rows),
            twin=take(self.twin, rows),
            ssb=self.ssb[rows],
            f=self.f[rows],
            fleet_f=self.fleet_f[rows],
            reference=self.reference and self.reference.take(rows),
        )

    def is_usable(self, cases: Cases) -> Booleans:
        return np.ones(len(cases), dtype=bool)

    def outlook(self, cases: Cases) -> AgeOutlooks:
        numbers = forecast(self.fishery, self.state, cases.interim_tac).numbers
        interim = cases.interim_tac.shape[1]
        twin = cache(partial(unfished_ssb, self.fishery.population, self.twin, interim))
        known = self.fishery, self.benchmarks, numbers, self.ssb, self.f, twin, self.reference
        f_places = None if cases.biology is None else cases.biology.f_places
        return AgeOutlooks(*known, f_places, self.fleet_f)


class Perfect(Estimator):
    """Knows the true stock and biology, but still waits out the data lag."""

    name = "perfect"
    sees_truth = True

    def check(self, cases: Cases) -> None:
        self.fit_block(cases)

    def samples_read(self) -> frozenset[str]:
        return NO_SAMPLES

    def fit_block(self, cases: Cases) -> Truth:
        if not isinstance(cases.truth, Truth):
            problem = "the truth is known only in a simulation"
            raise SettingError(problem, "choose an estimator that fits data", ("model",))
        return cases.truth
