"""An index and its errors, under each model of the trips."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import special

from mse.analysis.cpue.design import BY_YEAR_AND_AREA, Cells
from mse.analysis.cpue.model import BinomialFit, CpueFit, NormalFit, QuasiPoissonFit, Trips
from mse.analysis.cpue.selection import Candidates, Fit, Step, formula, select
from mse.numerics.arrays import Booleans, Floats, ratio
from mse.tables.account import listed

_MANY_ZEROS = 0.3  # of the trips
_LEAST = 0.01  # of the added constant, so that a collapse still shows
_ENOUGH_GROUPS = 5  # in a year, for its own error to stand alone
_ALL_AREAS = pd.Series({"all": 1.0})
_Some = Booleans | slice
_EVERY = slice(None)


class Standardised(NamedTuple):
    """An index by year, and the fitted logs and residuals of the trips that it `used`."""

    index: pd.DataFrame
    summary: dict[str, Any]
    steps: list[Step]
    used: Booleans
    fitted: Floats
    residuals: Floats


class _Part(NamedTuple):
    """A fit behind an index, the log index's slopes with respect to its means, and its trips."""

    fit: CpueFit
    slopes: pd.DataFrame
    trips: _Some = _EVERY


@dataclass(frozen=True)
class Standardiser:
    """The trips, and the choices that the models share."""

    factors: Cells
    catch: Floats
    effort: Floats
    candidates: Candidates
    area_sizes: pd.Series | None
    groups: pd.Categorical | None  # of trips that may be alike
    notes: list[str]
    progress: Callable[[str], None]

    def quasi_poisson(self) -> Standardised:
        """A year's mean CPUE, from a model of the mean catch with a log link."""
        alike = pd.Series(1.0, self.factors["area"].categories) if "area" in self.factors else None
        weights = self._area_weights(_ALL_AREAS if alike is None else alike)
        fit, steps = self._select(QuasiPoissonFit, self.catch, weights, "the mean catch")
        value, shares = _sum_of_areas(np.exp(fit.means), weights)
        index = self._with_interval(value, _Part(fit, shares))
        fitted, used = fit.fitted(), fit.used
        catch, expected = self.catch[used], self.effort[used] * np.exp(fitted)
        deviances = 2 * np.maximum(special.kl_div(catch, expected), 0)
        residuals = np.sign(catch - expected) * np.sqrt(ratio(deviances, fit.dispersion or 0.0))
        nominal = self.effort * self.catch.sum() / self.effort.sum()
        explained = _explained(fit, 2 * special.kl_div(self.catch, nominal).sum())
        summary: dict[str, Any] = {"model": formula(steps), "constant": None, "trips": used.size}
        summary |= {"explained": explained, "zeros": float(np.mean(self.catch == 0))}
        return Standardised(index, summary, steps, used, fitted, residuals)

    def lognormal(self, constant: float) -> Standardised:
        """exp(m) - c, where m is a year's mean of log(CPUE + c)."""
        y, weights = np.log(self.catch / self.effort + constant), self._area_weights(_ALL_AREAS)
        fit, steps = self._select(NormalFit, y, weights, "log CPUE")
        raised, shares = _sum_of_areas(np.exp(fit.means), weights)
        index = self._with_interval(raised, _Part(fit, shares))
        for column in ("value", "lower", "upper"):
            index[column] = np.maximum(index[column] - constant, _LEAST * constant)
        index["se"] *= raised / index["value"]
        if (floored := index["value"] > (1 + 1e-9) * raised - constant).any():
            years = ", ".join(map(str, index.index[floored]))
            self.notes.append(
                f"the index is next to nothing, and is set to 1% of the constant in {years}"
            )
        if (zeros := np.mean(self.catch == 0)) > _MANY_ZEROS:
            self.notes.append(
                f"{zeros:.0%} of the trips caught nothing, so the index hangs on the constant;"
                " --model quasi_poisson needs none"
            )
        summary = {"model": formula(steps), "constant": constant, "trips": y.size}
        summary["explained"] = _explained(fit, y.size * y.var())
        fitted = fit.fitted()
        return Standardised(index, summary, steps, np.ones(y.size, bool), fitted, y - fitted)

    def delta_lognormal(self) -> Standardised:
        """p exp(m + s²/2): the chance of a catch, times the mean CPUE of positive trips."""
        caught, weights = self.catch > 0, self._area_weights(_ALL_AREAS)
        y = np.log(self.catch[caught] / self.effort[caught])
        hits = caught.astype(float)
        chances, first = self._select(BinomialFit, hits, weights, "the chance of a catch")
        sizes, second = self._select(NormalFit, y, weights, "the positive trips", caught)
        chance = special.expit(chances.means.loc[sizes.means.index])
        density = chance * np.exp(sizes.means + 0.5 * sizes.deviance / sizes.residual_df)
        value, shares = _sum_of_areas(density, weights)
        parts = _Part(chances, shares * (1 - chance)), _Part(sizes, shares, caught)
        index = self._with_interval(value, *parts)
        index = index.assign(chance=chance @ weights, positive_cpue=value / (chance @ weights))
        if chances.left_out:
            self.notes.append(
                "these always or never caught something, and are left out of the chance of a"
                f" catch: {listed(chances.left_out)}"
            )
        summary: dict[str, Any] = {"model": formula(second), "constant": None, "trips": caught.size}
        summary["explained"] = _explained(sizes, y.size * y.var())
        summary |= {"binomial_model": formula(first), "zeros": float(1 - caught.mean())}
        steps = [{"part": "binomial", **step} for step in first]
        steps += [{"part": "lognormal", **step} for step in second]
        fitted = sizes.fitted()
        return Standardised(index, summary, steps, caught, fitted, y - fitted)

    def _area_weights(self, otherwise: pd.Series) -> pd.Series:
        sizes = otherwise if self.area_sizes is None else self.area_sizes
        return sizes / sizes.sum()

    def _select(
        self, model: type[Fit], y: Floats, weights: pd.Series, part: str, of: _Some = _EVERY
    ) -> tuple[Fit, list[Step]]:
        """Choose the terms of a model of `y`, which is `of` some or all of the trips."""
        trips = Trips(self.factors.where(of), y, self.effort[of], weights.index)
        fit, steps = select(
            trips.factors,
            lambda terms: model(trips, terms),
            self.candidates,
            lambda fit: model.inverse_link(fit.means) @ weights,
            self.notes,
            lambda text: self.progress(f"Fitting {part}: {text}"),
        )
        if self.area_sizes is None and ":".join(BY_YEAR_AND_AREA) in formula(steps).split(" + "):
            self.notes.append(
                "the areas have their own trends, and are taken to be of one size. If they are"
                " not, give their sizes in a column area_size"
            )
        if len(fit.unlinked_years):
            self.notes.append(
                f"no vessel of {listed(fit.unlinked_years)} fished in the other years, so the"
                " fleets of those periods are taken to be equally efficient"
            )
        return fit, steps

    def _with_interval(self, value: pd.Series, *parts: _Part) -> pd.DataFrame:
        """An index, its errors on the log scale, and its 95% interval."""
        years = value.index
        if (gaps := self.factors["year"].categories.difference(years)).size:
            self.notes.append(f"no trip caught anything in {listed(gaps)}, so the index has a gap")
        by_part = [np.sqrt(part.fit.variances(part.slopes)[years]) for part in parts]
        errors = np.linalg.norm(by_part, axis=0)
        reach: Floats | float = 1.96
        if self.groups is not None:  # a vessel that often catches something may also catch more
            pulls = [fit.influence(slopes, self.groups[trips]) for fit, slopes, trips in parts]
            clustered = np.linalg.norm(np.sum([pull[years] for pull in pulls], axis=0), axis=0)
            count = self._group_counts(years)
            inflation = ratio(clustered, errors, 1.0)[count > 1]
            usual = max(np.median(inflation), 1.0) if inflation.size else 1.0
            errors = np.maximum(clustered, errors * np.where(count < _ENOUGH_GROUPS, usual, 1.0))
            reach = special.stdtrit(np.maximum(count, _ENOUGH_GROUPS) - 1, 0.975)
        guessed = sum(part.slopes**2 * part.fit.guess_variance for part in parts)
        errors = np.sqrt(errors**2 + np.sum(np.asarray(guessed), axis=1))
        spread = np.exp(reach * errors)
        ends = {"lower": value / spread, "upper": value * spread}
        return pd.DataFrame({"value": value, "se": errors, **ends})

    def _group_counts(self, years: pd.Index) -> Floats:
        """In each year, the number of equal groups that its unequal ones are worth."""
        assert self.groups is not None
        year, groups = self.factors["year"], len(self.groups.categories)
        place = year.codes.astype(np.int64) * groups + self.groups.codes
        effort = np.bincount(place, self.effort, len(year.categories) * groups).reshape(-1, groups)
        counts = effort.sum(axis=1) ** 2 / np.sum(effort**2, axis=1)
        return counts[year.categories.get_indexer(years)]


def _sum_of_areas(density: pd.DataFrame, weights: pd.Series) -> tuple[pd.Series, pd.DataFrame]:
    """The mean density by year, and each area's share of it."""
    value = density @ weights
    return value, (density * weights).div(value, axis=0)


def _explained(fit: CpueFit, null_deviance: float) -> float:
    return 1 - float(ratio(fit.deviance, null_deviance, 1.0))
