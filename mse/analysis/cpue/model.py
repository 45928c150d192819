"""The models of trips: of the mean catch, of log CPUE, and of catching anything.

Each is fitted to the sums of the cells that its own factors make, so its cost hardly grows with
the number of trips.
"""

from collections.abc import Callable, Sequence
from functools import cached_property
from typing import ClassVar

import numpy as np
import pandas as pd
from scipy import optimize
from scipy.special import expit, logit, softmax, xlogy

from mse.analysis.cpue.design import BY_YEAR_AND_AREA, Cells, Confounded, Design, Term
from mse.analysis.cpue.means import Means
from mse.numerics.arrays import Booleans, Floats, dense, ratio

_MOST_STEPS = 50
_TOLERANCE = 1e-9  # of the observed total: a rise in the deviance that is only rounding
_SURE = 25.0  # a link beyond this is on its way to infinity
_LONGEST_STEP = 5.0  # in the link


class Trips:
    """What is observed on each trip, and the areas for which means are wanted."""

    def __init__(self, factors: Cells, observed: Floats, effort: Floats, areas: pd.Index) -> None:
        self.factors, self.observed = factors.without_unused(), observed
        self.effort, self.areas = effort, areas

    @cached_property
    def places(self) -> pd.DataFrame:
        """By area, its level of each factor that it lies within: itself, and perhaps a region."""
        if len(self.areas) == 1:
            return pd.DataFrame(index=self.areas)
        factors = self.factors
        names = [name for name in factors if name != "year" and factors.lies_within("area", name)]
        first = np.unique(factors["area"].codes, return_index=True)[1]
        levels = {name: np.asarray(factors[name][first]) for name in names}
        return pd.DataFrame(levels, factors["area"].categories).reindex(self.areas)

    @cached_property
    def nominal(self) -> tuple[float, Floats, float]:
        """The log of the mean CPUE, each trip's catch at that rate, and the best likelihood."""
        log_rate = np.log(self.observed.sum() / self.effort.sum())
        expected, catch = self.effort * np.exp(log_rate), self.observed
        return log_rate, expected, float(np.sum(xlogy(catch, catch / expected) - catch))


class CpueFit:
    """A fit of the year and some terms. `Confounded` is raised if the last cannot be added.

    The errors of an index take its `slopes` with respect to the `means`.
    """

    inverse_link: ClassVar[np.ufunc] = np.exp
    deviance: float
    residual_df: int
    means: pd.DataFrame  # by (year, area), on the scale of the link
    dispersion: float | None = None  # if the model has one to estimate
    guess_variance: pd.DataFrame | float = 0.0  # of the means where there was no trip
    unlinked_years: Sequence[int] = ()

    def __init__(self, trips: Trips, terms: Sequence[Term]) -> None:
        self._trips = trips
        self._cell, cells = trips.factors.pooled(terms)
        self._fit(cells, terms)

    def _fit(self, cells: Cells, terms: Sequence[Term]) -> None:
        raise NotImplementedError

    def variances(self, slopes: pd.DataFrame) -> pd.Series:
        """By year, if trips are independent."""
        raise NotImplementedError

    def influence(self, slopes: pd.DataFrame, groups: pd.Categorical) -> pd.DataFrame:
        """How far each group of trips pulls the index, by (group, year)."""
        raise NotImplementedError

    def _keep(self, design: Design, found: Floats, weights: Floats, *effort: Floats) -> None:
        self._design, self._link = design, design.predict(found)
        self._means = Means(design, found, weights, self._trips.places, *effort)
        self.guess_variance, self.unlinked_years = self._means.guess_variance, design.unlinked_years


def _correction(groups: pd.Categorical, width: int) -> float:
    """The usual allowance for few groups and many parameters (CR1), as a factor on an error."""
    count, trips = int(np.count_nonzero(np.bincount(groups.codes))), len(groups)
    return float(np.sqrt(count / max(count - 1, 1) * (trips - 1) / max(trips - width, 1)))


def _check_size(trips: int, width: int) -> None:
    if trips <= width:
        raise Confounded(f"{trips} trips are too few for {width} parameters")


class QuasiPoissonFit(CpueFit):
    """The mean catch is the effort times the exponential of a linear model.

    Its estimates need only that mean to be right, whatever the catches' distribution. A level
    that caught nothing has a mean of 0, and says nothing of the others: its trips are not `used`.
    """

    def _fit(self, cells: Cells, terms: Sequence[Term]) -> None:
        # With effort as the nominal catch, the link is near 0 whatever the table's units are.
        cell, (log_rate, nominal, saturated) = self._cell, self._trips.nominal
        catch, effort = (dense(np.bincount(cell, part)) for part in (self._trips.observed, nominal))
        live = np.ones(catch.size, dtype=bool)
        for term in sorted([("year",), *terms], key=len):
            level = cells.levels(term)
            barren = np.bincount(level, catch)[level] == 0
            if len(term) > 1 and term != BY_YEAR_AND_AREA and (barren & live).any():
                named = cells.in_words(term, int(level[barren & live][0]))
                raise Confounded(f"the trips of {named} all caught nothing")
            live &= ~barren
        design = Design(cells.where(live), terms)
        self.used, catch, effort = live[cell], catch[live], effort[live]
        self._live_cell = (np.cumsum(live) - 1)[cell[self.used]]
        _check_size(trips := self._live_cell.size, design.rank)
        start, year = np.zeros(design.width), design.levels["year",]
        start[: len(design.years)] = np.log(np.bincount(year, catch) / np.bincount(year, effort))
        found, deviance = _maximise(
            design,
            start,
            catch,
            lambda link: (effort * np.exp(link),) * 2,
            lambda link: 2 * (saturated + np.sum(effort * np.exp(link) - catch * link)),
        )
        self._keep(design, found, effort * np.exp(design.predict(found)), effort)
        expected, residuals = self._expected_and_residuals()
        # Pearson's ratio is too small for the tests if the variance grows faster than the mean.
        scatter = float(residuals @ residuals / expected.sum())
        self.deviance, self.dispersion = max(deviance, 0.0), scatter * trips / (trips - design.rank)
        self.means = (self._means.table + log_rate).fillna(-np.inf)
        self.residual_df = cell.size - cells.parameters(terms) + design.width - design.rank
        if BY_YEAR_AND_AREA in terms:
            barren_cells = _barren(cells, live).reindex_like(self.means) & np.isfinite(self.means)
            self.means = self.means.mask(barren_cells, -np.inf)
            self.residual_df -= int(barren_cells.sum(axis=None))

    def _expected_and_residuals(self) -> tuple[Floats, Floats]:
        expected = self._trips.nominal[1][self.used] * np.exp(self._link)[self._live_cell]
        return expected, self._trips.observed[self.used] - expected

    def variances(self, slopes: pd.DataFrame) -> pd.Series:
        """A year's own residuals may be few, so the scatter of all years sets a floor."""
        (expected, residuals), trips = self._expected_and_residuals(), self._live_cell.size
        by_trip = residuals**2, _power_law(expected, residuals**2)
        by_cell = (dense(np.bincount(self._live_cell, squares)) for squares in by_trip)
        return self._means.variances(slopes, *by_cell) * trips / (trips - self._design.rank)

    def influence(self, slopes: pd.DataFrame, groups: pd.Categorical) -> pd.DataFrame:
        (expected, residuals), groups = self._expected_and_residuals(), groups[self.used]
        pulls = self._means.influence(slopes, self._live_cell, residuals, groups)
        # The fit follows a group that has much of a year's catch, and so hides its error.
        year = self._design.levels["year",][self._live_cell]
        place = groups.codes.astype(np.int64) * pulls.shape[1] + year
        share = np.bincount(place, expected, pulls.size).reshape(pulls.shape)
        unexplained = 1 - share / share.sum(axis=0)
        return pulls / np.sqrt(np.where(unexplained > 1e-6, unexplained, 1.0))

    def fitted(self) -> Floats:
        """The log CPUE of the trips that are used."""
        return self._link[self._live_cell] + self._trips.nominal[0]


def _barren(cells: Cells, live: Booleans) -> pd.DataFrame:
    """By (year, area), where there were trips and none caught anything."""
    level, shape = cells.levels(BY_YEAR_AND_AREA), cells.shape(BY_YEAR_AND_AREA)
    fished, caught = (
        np.bincount(part, minlength=np.prod(shape)) > 0 for part in (level, level[live])
    )
    labels = (cells[name].categories for name in BY_YEAR_AND_AREA)
    return pd.DataFrame((fished & ~caught).reshape(shape), *labels)


def _power_law(expected: Floats, squares: Floats) -> Floats:
    """Each trip's variance, as a power of its mean between Poisson's 1 and the lognormal's 2."""
    logs = np.log(expected)
    centre = float(ratio(squares @ logs, squares.sum()))

    def score(power: float) -> float:
        return float(softmax(power * logs) @ logs) - centre

    if score(1) >= 0:
        return squares.sum() * softmax(logs)
    power = 2.0 if score(2) <= 0 else optimize.brentq(score, 1, 2, xtol=0.01)
    return squares.sum() * softmax(power * logs)


class NormalFit(CpueFit):
    """A linear model of a logarithm for each trip."""

    def _fit(self, cells: Cells, terms: Sequence[Term]) -> None:
        y, design = self._trips.observed, Design(cells, terms)
        _check_size(y.size, design.rank)
        self._counts, sums = dense(np.bincount(self._cell)), dense(np.bincount(self._cell, y))
        solve = design.solver(self._counts)
        found = solve(design.totals(sums))
        found += solve(design.totals(sums - self._counts * design.predict(found)))  # for rounding
        self._keep(design, found, self._counts)
        self.means, self.residual_df = self._means.table.fillna(-np.inf), y.size - design.rank
        self.deviance = float(np.sum((y - self.fitted()) ** 2))
        self.dispersion = self.deviance / self.residual_df

    def variances(self, slopes: pd.DataFrame) -> pd.Series:
        return self._means.variances(slopes, self._counts * self.deviance / self.residual_df)

    def influence(self, slopes: pd.DataFrame, groups: pd.Categorical) -> pd.DataFrame:
        residuals = self._trips.observed - self.fitted()
        pulls = self._means.influence(slopes, self._cell, residuals, groups)
        return pulls * _correction(groups, self._design.rank)

    def fitted(self) -> Floats:
        """By trip."""
        return self._link[self._cell]


class BinomialFit(CpueFit):
    """A logistic model of whether each trip caught anything.

    A level whose trips all did, or all did not, has an infinite effect and says nothing of the
    others. It is `left_out` of the fit and of the means, and its own mean is infinite.
    """

    inverse_link = expit

    def _fit(self, cells: Cells, terms: Sequence[Term]) -> None:
        cell, areas, years = self._cell, self._trips.areas, cells["year"].categories
        counts, hits = dense(np.bincount(cell)), dense(np.bincount(cell, self._trips.observed))
        _check_size(cell.size, width := cells.parameters(terms))
        self._live, self.left_out = _undecided(cells, terms, counts, hits)
        sure = np.ones((len(years), len(areas)), dtype=bool)
        sure &= (np.bincount(cells["year"].codes, hits) > 0)[:, None]
        if "area" in cells and len(areas) > 1:
            sure &= np.bincount(cells["area"].codes, hits) > 0
        self.means = pd.DataFrame(np.where(sure, np.inf, -np.inf), years, areas)
        self.deviance, self.residual_df = 0.0, cell.size - width
        if not self._live.any():
            return
        design = Design(cells.where(self._live), terms)
        counts, hits, start = counts[self._live], hits[self._live], np.zeros(design.width)
        start[: len(design.years)] = logit(hits.sum() / counts.sum())

        def moments(link: Floats) -> tuple[Floats, Floats]:
            chance = expit(link)
            return counts * chance, counts * chance * (1 - chance)

        def deviance_at(link: Floats) -> float:
            return 2 * np.sum(counts * np.logaddexp(0, link) - hits * link)

        found, self.deviance = _maximise(design, start, hits, moments, deviance_at)
        self._weights = moments(design.predict(found))[1]
        self._keep(design, found, self._weights)
        self.means = self._means.table.reindex(years).fillna(self.means)
        self.residual_df += design.width - design.rank
        self.guess_variance = 0.0  # that of an empty cell is taken from the positive trips alone

    def variances(self, slopes: pd.DataFrame) -> pd.Series:
        if not self._live.any():
            return pd.Series(0.0, self.means.index)
        return self._means.variances(slopes, self._weights).reindex(self.means.index, fill_value=0)

    def influence(self, slopes: pd.DataFrame, groups: pd.Categorical) -> pd.DataFrame:
        if not (used := self._live[self._cell]).any():
            return pd.DataFrame(0.0, range(len(groups.categories)), self.means.index)
        live_cell = (np.cumsum(self._live) - 1)[self._cell[used]]
        residuals = self._trips.observed[used] - expit(self._link)[live_cell]
        pulls = self._means.influence(slopes, live_cell, residuals, groups[used])
        pulls *= _correction(groups[used], self._design.rank)
        return pulls.reindex(columns=self.means.index, fill_value=0.0)


def _undecided(
    cells: Cells, terms: Sequence[Term], counts: Floats, hits: Floats
) -> tuple[Booleans, tuple[str, ...]]:
    """The cells that are left once every level with one outcome is taken out, and those levels."""
    live, left_out, changed = np.ones(counts.size, dtype=bool), [], True
    levels = {term: cells.levels(term) for term in [("year",), *terms]}
    while changed:
        changed = False
        for term, level in levels.items():
            trips, caught = np.bincount(level, counts * live), np.bincount(level, hits * live)
            if (sure := (trips > 0) & ((caught == 0) | (caught == trips))).any():
                named = [cells.in_words(term, int(place)) for place in np.flatnonzero(sure)]
                if len(term) > 1:
                    problem = f"the trips of {named[0]} all caught something, or all nothing"
                    raise Confounded(problem)
                if term == ("year",) and (caught[sure] == 0).any() and not live.all():
                    raise Confounded("some year has catch only in levels that never lack it")
                left_out += named if term != ("year",) else []
                live, changed = live & ~sure[level], True
    return live, tuple(left_out)


def _maximise(
    design: Design,
    found: Floats,
    observed: Floats,
    moments: Callable[[Floats], tuple[Floats, Floats]],
    deviance_at: Callable[[Floats], float],
) -> tuple[Floats, float]:
    """Newton's method, with its step halved until the deviance falls.

    The link is the canonical one, and `moments` gives each cell's mean and variance from it.
    """
    link, rounding = design.predict(found), _TOLERANCE * observed.sum()
    deviance = deviance_at(link)
    for _ in range(_MOST_STEPS):
        expected, weights = moments(link)
        step = design.solver(weights)(design.totals(observed - expected))
        change = design.predict(step)
        longest = np.abs(change).max()
        size = _LONGEST_STEP / max(longest, _LONGEST_STEP)
        while (lower := deviance_at(link + size * change)) > deviance + rounding:
            size /= 2
        found, link, deviance = found + size * step, link + size * change, lower
        if longest < 1e-4:  # the error after this step is about its square
            return found, float(deviance)
        if np.abs(link).max() > _SURE:
            break
    raise Confounded("it tells the trips that caught nothing from the others without fail")
