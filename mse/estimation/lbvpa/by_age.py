"""The default model of the length-based VPA, which is a setting of the integrated one."""

from dataclasses import replace

import numpy as np

from mse.biology.assumed import Biology, LengthGroups
from mse.estimation.case import Cases
from mse.estimation.estimates.age import require_biology
from mse.estimation.fitting.index_likelihood import Indices
from mse.estimation.fitting.indices import chosen_indices
from mse.estimation.fitting.length_keys import mid_season_ages, require_lengths
from mse.estimation.fleets import fleet_selectivity, fleet_weights
from mse.estimation.integrated import Integrated
from mse.estimation.integrated.layout import AGES
from mse.estimation.integrated.replicate import Replicate, Solution
from mse.estimation.lbvpa.options import LbVpaOptions
from mse.estimation.report import Assessment, IndexFit, Parameter
from mse.estimation.status import Status
from mse.numerics.arrays import Floats, ratio
from mse.observation.data import Observations

_WEIGHT_POWER = 3.0  # of length, where a cohort's lengths are not the stock's


class ByAge(Integrated):
    """Recruitment is a random walk, with no stock-recruit curve and no prior on its level."""

    stated: LbVpaOptions

    @classmethod
    def of(cls, stated: LbVpaOptions, cases: Cases) -> "ByAge":
        """With `use_selectivity`, each fleet that has an assumed curve keeps it."""
        told = fleet_selectivity(cases.data, require_biology(cases.biology))
        is_kept = stated.use_selectivity & ~np.isnan(told).any(axis=(0, 2))
        return cls.model_validate(
            {
                "stated": stated,
                "indices": stated.indices,
                "selectivity": dict.fromkeys(np.compress(is_kept, cases.data.fleets), "given"),
                "use_ages": stated.age_weight != 0,
                "max_sample_size": stated.max_sample_size,
                "steepness": 1.0,
                "priors": {"ssb0": "none"},
            }
        )

    def fits_kind(self, name: str) -> bool:
        return False

    def stated_size(self, kind: int, fleet: str) -> float | None:
        return self.stated.age_weight if kind == AGES else None

    def walk_weights(self, cases: Cases) -> Floats:
        return self.stated.walk_weight(cases)

    def kernel_indices(self, data: Observations) -> Indices:
        return self.stated.kernel_indices(data)

    def index_fits(self, data: Observations, abundances: Floats) -> dict[str, IndexFit]:
        return self.stated.by_errors.fits(chosen_indices(data, self.indices), abundances)

    def choices(self, cases: Cases) -> dict[str, str]:
        return self.stated.choices(cases)

    def growth_by_year(self, cases: Cases) -> list[LengthGroups]:
        each = super().growth_by_year(cases)
        return [
            usual._replace(mean=usual.mean * scale[:, None], sd=usual.sd * scale[:, None])
            for usual, scale in zip(each, self._length_scale(cases), strict=True)
        ]

    def catch_weights(self, cases: Cases) -> Floats:
        usual = fleet_weights(cases.data, require_biology(cases.biology))
        return usual * self._length_scale(cases)[:, None] ** _WEIGHT_POWER

    def _length_scale(self, cases: Cases) -> Floats:
        """The lengths that the options give, over the stock's, by (year, season, age)."""
        biology: Biology = require_biology(cases.biology)
        times, ages = mid_season_ages(cases), np.arange(biology.ages.size)
        means, kind = self.stated.mean_lengths(cases, times)
        scale = (means / biology.length_at(times)).reshape(len(means), -1, ages.size)
        cohorts = np.arange(cases.data.years.size)[:, None] + ages[::-1]
        return scale[kind[cohorts], :, ages].swapaxes(1, 2)

    def solve(self, replicate: Replicate) -> Solution:
        solution = super().solve(replicate)
        is_vague = solution.is_ok and solution.fit.last_sd > self.stated.max_cv
        return solution.failed(Status.UNDETERMINED) if is_vague else solution

    def assess(self, cases: Cases) -> Assessment:
        """Under the names and units of the paper's model."""
        report = replace(super().assess(cases), estimator=self.stated.name)
        if not report.details:
            return report
        recruits, details = report.series["recruitment"], dict(report.details)
        sds = recruits * np.log(report.series["recruitment_upper"] / recruits) / 1.96
        names = (f"recruitment_{year}" for year in report.years)
        parts = details["objective_parts"]
        details["objective_parts"] = {"cpue": parts.pop("indices"), **parts}
        fish = require_lengths(cases).numbers[0].sum(axis=(1, 2, 3))
        details["catch_not_taken"] *= ratio(fish, cases.data.catch[0])
        parameters = dict(zip(names, map(Parameter, recruits, sds), strict=True))
        return replace(report, parameters=parameters, details=details)
