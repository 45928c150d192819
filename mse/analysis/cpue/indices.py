"""An index and its errors, under each of the two treatments of zeros."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import special

from mse.analysis.cpue.design import Factors, Term
from mse.analysis.cpue.model import BinomialModel, CpueFit, NormalModel
from mse.analysis.cpue.selection import Step, formula, select
from mse.numerics.arrays import Booleans, Floats, ratio
from mse.observation.logbooks import back_transform
from mse.tables.account import listed

_MANY_ZEROS = 0.3


class Standardised(NamedTuple):
    """An index by year, and the normal model behind it for the trips that it `used`."""

    index: pd.DataFrame
    summary: dict[str, Any]
    steps: list[Step]
    used: Booleans
    fitted: Floats
    residuals: Floats


@dataclass(frozen=True)
class Standardiser:
    """The trips, and the choices that both models share."""

    factors: Factors
    rates: Floats
    terms: list[Term]
    threshold: float | None
    groups: pd.Categorical | None  # of trips that may be alike
    notes: list[str]
    progress: Callable[[str], None]

    @property
    def _reach(self) -> float:
        """Half of a 95% interval, in standard errors."""
        if self.groups is None:
            return 1.96
        return float(special.stdtrit(len(self.groups.categories) - 1, 0.975))

    def _select(self, model: NormalModel | BinomialModel, part: str) -> tuple[CpueFit, list[Step]]:
        return select(
            model,
            self.terms,
            self.threshold,
            self.notes,
            lambda text: self.progress(f"Fitting {part}: {text}"),
        )

    def _pulls(self, fit: CpueFit, used: Booleans | slice = slice(None)) -> pd.DataFrame:
        assert self.groups is not None
        return fit.influence(self.groups.codes[used].astype(np.int64), len(self.groups.categories))

    def lognormal(self, constant: float) -> Standardised:
        """exp(m) - c, where m is a year's mean of log(CPUE + c)."""
        y = np.log(self.rates + constant)
        fit, steps = self._select(NormalModel(self.factors, y), "log CPUE")
        means, errors = fit.means.to_numpy(), fit.errors.to_numpy()
        if self.groups is not None:
            errors = np.linalg.norm(self._pulls(fit), axis=0)
        value = back_transform(means, constant)
        index = {"value": value, "se": errors * np.exp(means) / value}  # on the log scale
        index["lower"] = back_transform(means - self._reach * errors, constant)
        index["upper"] = back_transform(means + self._reach * errors, constant)
        if (floored := value > np.exp(means) - constant).any():
            years = ", ".join(map(str, fit.means.index[floored]))
            self.notes.append(
                f"the index is next to nothing, and is set to 1% of the constant in {years}"
            )
        if (zeros := np.mean(self.rates == 0)) > _MANY_ZEROS:
            self.notes.append(
                f"{zeros:.0%} of the trips caught nothing, so the index hangs on the constant;"
                " --model delta_lognormal needs none"
            )
        summary = {
            "model": formula(steps),
            "constant": constant,
            "trips": y.size,
            "explained": _explained(fit, y),
        }
        table, fitted = pd.DataFrame(index, fit.means.index), fit.fitted()
        return Standardised(table, summary, steps, np.ones(y.size, bool), fitted, y - fitted)

    def delta_lognormal(self) -> Standardised:
        """p exp(m + s²/2): the chance of a catch, times the mean CPUE of positive trips."""
        caught = self.rates > 0
        y, positive = (
            np.log(self.rates[caught]),
            {n: own[caught] for n, own in self.factors.items()},
        )
        chances, first = self._select(BinomialModel(self.factors, caught), "the chance of a catch")
        sizes, second = self._select(NormalModel(positive, y), "the positive trips")
        years = sizes.means.index
        chance = special.expit(chances.means[years])
        if self.groups is None:
            errors = np.hypot((1 - chance) * chances.errors[years], sizes.errors)
        else:  # a vessel that often catches something may also catch more
            pulls = self._pulls(chances)[years] * (1 - chance) + self._pulls(sizes, caught)
            errors = np.linalg.norm(pulls, axis=0)
        mean = np.exp(sizes.means + 0.5 * sizes.deviance / sizes.residual_df)
        value, spread = chance * mean, np.exp(self._reach * errors)
        index = {"value": value, "se": errors, "lower": value / spread, "upper": value * spread}
        index |= {"chance": chance, "positive_cpue": mean}
        if (empty := chances.means.index.difference(years)).size:
            self.notes.append(f"no trip caught anything in {listed(empty)}, so the index has a gap")
        if chances.left_out:
            self.notes.append(
                "these always or never caught something, and are left out of the chance of a"
                f" catch: {listed(chances.left_out)}"
            )
        summary: dict[str, Any] = {"model": formula(second), "constant": None, "trips": caught.size}
        summary |= {"explained": _explained(sizes, y), "binomial_model": formula(first)}
        summary["zeros"] = float(1 - caught.mean())
        steps = [
            {"part": part, **step}
            for part, own in (("binomial", first), ("lognormal", second))
            for step in own
        ]
        fitted = sizes.fitted()
        return Standardised(pd.DataFrame(index), summary, steps, caught, fitted, y - fitted)


def _explained(fit: CpueFit, y: Floats) -> float:
    return 1 - float(ratio(fit.deviance, y.size * y.var(), 1.0))
