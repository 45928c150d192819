"""Every curve for every sex, with intervals from one set of resamples."""

from dataclasses import dataclass

import numpy as np

from mse.analysis.biology.mortality import natural_mortality
from mse.analysis.biology.resampling import Intervals, bca
from mse.analysis.biology.trait_fits import CannotFit, Fit, TraitCurve
from mse.errors import InputError
from mse.numerics.arrays import Floats, Integers
from mse.tables.fish import Fish

SEXES = ("female", "male", "both")


@dataclass(frozen=True)
class FittedTrait:
    """One curve for one sex. A von Bertalanffy curve also carries the estimates of M."""

    curve: TraitCurve
    sex: str
    x: Floats
    y: Floats
    fit: Fit
    names: list[str]
    estimates: Floats
    intervals: Intervals

    @classmethod
    def of(
        cls, curve: TraitCurve, sex: str, fish: Fish, samples: Integers, temperature: float | None
    ) -> "FittedTrait":
        """Fit and bootstrap it, or raise `CannotFit`."""
        x, y = curve.measurements(fish)
        usable = fish.of_sex(sex) & ~np.isnan(x + y)
        fit = curve.fit(x[usable], y[usable])
        curve.require_determined(x[usable], y[usable], fit)

        def named(values: Floats) -> dict[str, float]:
            found = dict(zip(curve.parameters, values.tolist(), strict=True))
            if curve.model != "von_bertalanffy":
                return found
            try:
                return found | natural_mortality(**found, temperature=temperature)
            except InputError:
                raise CannotFit("the curve gives no positive longevity") from None

        estimates = named(fit.values)

        def statistic(rows: Integers) -> Floats:
            rows = rows[usable[rows]]
            try:
                return np.array([*named(curve.fit(x[rows], y[rows], fit.values).values).values()])
            except CannotFit:
                return np.full(len(estimates), np.nan)

        values = np.array([*estimates.values()])
        intervals = bca(statistic, values, np.flatnonzero(usable), samples)
        return cls(curve, sex, x[usable], y[usable], fit, list(estimates), values, intervals)

    @property
    def failed(self) -> int:
        """The resamples that could not be fitted."""
        return int(np.isnan(self.intervals.draws).any(axis=1).sum())

    def predict(self, x: Floats) -> Floats:
        """The fitted curve."""
        return self.curve.predict(x, self.fit.values)


Traits = dict[tuple[str, str], FittedTrait]
"""By (model, sex)."""
