"""The models of trips: of the mean catch, of log CPUE, and of catching anything.

Each is fitted to the sums of the cells that its own factors make, so its cost hardly grows with
the number of trips.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import ClassVar, NamedTuple

import numpy as np
import pandas as pd
from scipy import optimize
from scipy.special import expit, logit, softmax, xlogy

from mse.analysis.cpue.design import (
    BY_YEAR_AND_AREA,
    Confounded,
    Design,
    Factors,
    Term,
    in_words,
    into_cells,
    levels_of,
    parameters,
    without_unused,
)
from mse.analysis.cpue.means import Means
from mse.numerics.arrays import Booleans, Floats, dense, ratio

_MOST_STEPS = 50
_TOLERANCE = 1e-9  # of the observed total: a rise in the deviance that is only rounding
_SURE = 25.0  # a link beyond this is on its way to infinity
_LONGEST_STEP = 5.0  # in the link


class CpueFit(NamedTuple):
    """A fitted model. Its `means` are by (year, area), on the scale of its link.

    `variances` and `influence` are of an index, and take its slopes with respect to the means.
    """

    deviance: float
    residual_df: int
    dispersion: float | None  # None if the model has none to estimate
    means: pd.DataFrame
    variances: Callable[[pd.DataFrame], pd.Series]  # if trips are independent
    influence: Callable[[pd.DataFrame, pd.Categorical], pd.DataFrame]  # by (group of trips, year)
    fitted: Callable[[], Floats]  # by trip
    guess_variance: pd.DataFrame | float = 0.0  # of the means where there was no trip
    left_out: tuple[str, ...] = ()
    unlinked_years: Sequence[int] = ()


@dataclass
class TripModel:
    """What is observed on each trip, and the areas for which means are wanted."""

    inverse_link: ClassVar[np.ufunc] = np.exp
    factors: Factors
    observed: Floats
    areas: pd.Index

    def __post_init__(self) -> None:
        self.factors = without_unused(self.factors)

    def fit(self, terms: Sequence[Term]) -> CpueFit:
        """The year and these terms, or `Confounded` if the last cannot be added."""
        raise NotImplementedError


def _correction(groups: pd.Categorical, width: int) -> float:
    """The usual allowance for few groups and many parameters (CR1), as a factor on an error."""
    count, trips = int(np.count_nonzero(np.bincount(groups.codes))), len(groups)
    return float(np.sqrt(count / max(count - 1, 1) * (trips - 1) / max(trips - width, 1)))


def _check_size(trips: int, width: int) -> None:
    if trips <= width:
        raise Confounded(f"{trips} trips are too few for {width} parameters")


@dataclass
class QuasiPoissonModel(TripModel):
    """The mean catch is the effort times the exponential of a linear model.

    Its estimates need only that mean to be right, whatever the catches' distribution. A level
    that caught nothing has a mean of 0, and says nothing of the others.
    """

    effort: Floats

    def __post_init__(self) -> None:
        super().__post_init__()
        self._log_nominal = np.log(self.observed.sum() / self.effort.sum())
        # In these units the link is near 0, whatever the table's own are.
        self._effort, catch = self.effort * np.exp(self._log_nominal), self.observed
        self._saturated = float(np.sum(xlogy(catch, catch / self._effort) - catch))

    def fit(self, terms: Sequence[Term]) -> CpueFit:
        cell, cells = into_cells(self.factors, terms)
        catch, effort = (dense(np.bincount(cell, part)) for part in (self.observed, self._effort))
        live = np.ones(catch.size, dtype=bool)
        for term in sorted([("year",), *terms], key=len):
            level = levels_of(cells, term)[0]
            barren = np.bincount(level, catch)[level] == 0
            if len(term) > 1 and term != BY_YEAR_AND_AREA and (barren & live).any():
                named = in_words(cells, term, int(level[barren & live][0]))
                raise Confounded(f"the trips of {named} all caught nothing")
            live &= ~barren
        design = Design({name: levels[live] for name, levels in cells.items()}, terms)
        used, catch, effort = live[cell], catch[live], effort[live]
        _check_size(trips := int(used.sum()), design.rank)
        start = np.zeros(design.width)
        year = design.cells["year"].codes
        start[: len(design.years)] = np.log(np.bincount(year, catch) / np.bincount(year, effort))
        found, deviance = _maximise(
            design,
            start,
            catch,
            lambda link: (effort * np.exp(link),) * 2,
            lambda link: 2 * (self._saturated + np.sum(effort * np.exp(link) - catch * link)),
        )
        link, live_cell = design.predict(found), (np.cumsum(live) - 1)[cell[used]]
        means = Means(design, found, effort * np.exp(link), self.areas, effort)

        def expected_and_residuals() -> tuple[Floats, Floats]:
            expected = self._effort[used] * np.exp(link)[live_cell]
            return expected, self.observed[used] - expected

        def variances(slopes: pd.DataFrame) -> pd.Series:
            # A year's own residuals may be few, so the scatter of all years sets a floor.
            expected, residuals = expected_and_residuals()
            by_trip = residuals**2, _power_law(expected, residuals**2)
            by_cell = (np.bincount(live_cell, squares) for squares in by_trip)
            return means.variances(slopes, *map(dense, by_cell)) * trips / (trips - design.rank)

        def influence(slopes: pd.DataFrame, groups: pd.Categorical) -> pd.DataFrame:
            (expected, residuals), groups = expected_and_residuals(), groups[used]
            pulls = means.influence(slopes, live_cell, residuals, groups)
            # The fit follows a group that has much of a year's catch, and so hides its error.
            place = groups.codes.astype(np.int64) * len(design.years) + year[live_cell]
            share = np.bincount(place, expected, pulls.size).reshape(pulls.shape)
            unexplained = 1 - share / share.sum(axis=0)
            return pulls / np.sqrt(np.where(unexplained > 1e-6, unexplained, 1.0))

        def fitted() -> Floats:
            by_trip = np.full(cell.size, -np.inf)
            by_trip[used] = link[live_cell] + self._log_nominal
            return by_trip

        expected, residuals = expected_and_residuals()
        # Pearson's ratio is too small for the tests if the variance grows faster than the mean.
        dispersion = float(residuals @ residuals / expected.sum()) * trips / (trips - design.rank)
        table = (means.table + self._log_nominal).fillna(-np.inf)
        df = cell.size - parameters(cells, terms) + design.width - design.rank
        if BY_YEAR_AND_AREA in terms:
            barren_cells = _barren(cells, live).reindex_like(table) & np.isfinite(table)
            table, df = table.mask(barren_cells, -np.inf), df - int(barren_cells.sum(axis=None))
        return CpueFit(
            max(deviance, 0.0),
            df,
            dispersion,
            table,
            variances,
            influence,
            fitted,
            means.guess_variance,
            unlinked_years=design.unlinked_years,
        )


def _barren(cells: Factors, live: Booleans) -> pd.DataFrame:
    """By (year, area), where there were trips and none caught anything."""
    level, shape = levels_of(cells, BY_YEAR_AND_AREA)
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


class NormalModel(TripModel):
    """A linear model of a logarithm for each trip."""

    def fit(self, terms: Sequence[Term]) -> CpueFit:
        y, (cell, cells) = self.observed, into_cells(self.factors, terms)
        design = Design(cells, terms)
        _check_size(y.size, design.rank)
        counts, sums = dense(np.bincount(cell)), dense(np.bincount(cell, y))
        solve = design.solver(counts)
        found = solve(design.totals(sums))
        found += solve(design.totals(sums - counts * design.predict(found)))  # for rounding
        by_cell, means = design.predict(found), Means(design, found, counts, self.areas)
        deviance, df = float(np.sum((y - by_cell[cell]) ** 2)), y.size - design.rank

        def influence(slopes: pd.DataFrame, groups: pd.Categorical) -> pd.DataFrame:
            pulls = means.influence(slopes, cell, y - by_cell[cell], groups)
            return pulls * _correction(groups, design.rank)

        return CpueFit(
            deviance,
            df,
            deviance / df,
            means.table.fillna(-np.inf),
            lambda slopes: means.variances(slopes, counts * deviance / df),
            influence,
            lambda: by_cell[cell],
            means.guess_variance,
            unlinked_years=design.unlinked_years,
        )


class BinomialModel(TripModel):
    """A logistic model of whether each trip caught anything.

    A level whose trips all did, or all did not, has an infinite effect and says nothing of the
    others. It is left out of the fit and of the means, and its own mean is infinite.
    """

    inverse_link = expit

    def fit(self, terms: Sequence[Term]) -> CpueFit:
        cell, cells = into_cells(self.factors, terms)
        counts, hits = dense(np.bincount(cell)), dense(np.bincount(cell, self.observed))
        width, years = parameters(cells, terms), cells["year"].categories
        _check_size(cell.size, width)
        live, left_out = _undecided(cells, terms, counts, hits)
        chance, df = hits / counts, cell.size - width
        sure = np.ones((len(years), len(self.areas)), dtype=bool)
        sure &= (np.bincount(cells["year"].codes, hits) > 0)[:, None]
        if "area" in cells and len(self.areas) > 1:
            sure &= np.bincount(cells["area"].codes, hits) > 0
        table = pd.DataFrame(np.where(sure, np.inf, -np.inf), years, self.areas)
        if not live.any():
            return CpueFit(
                0.0,
                df,
                None,
                table,
                lambda _: pd.Series(0.0, years),
                lambda _, groups: pd.DataFrame(0.0, range(len(groups.categories)), years),
                lambda: chance[cell],
                left_out=left_out,
            )
        design = Design({name: levels[live] for name, levels in cells.items()}, terms)
        counts, hits, start = counts[live], hits[live], np.zeros(design.width)
        start[: len(design.years)] = logit(hits.sum() / counts.sum())

        def moments(link: Floats) -> tuple[Floats, Floats]:
            chance = expit(link)
            return counts * chance, counts * chance * (1 - chance)

        found, deviance = _maximise(
            design,
            start,
            hits,
            moments,
            lambda link: 2 * np.sum(counts * np.logaddexp(0, link) - hits * link),
        )
        link = design.predict(found)
        chance[live], weights = expit(link), moments(link)[1]
        means = Means(design, found, weights, self.areas)

        def influence(slopes: pd.DataFrame, groups: pd.Categorical) -> pd.DataFrame:
            used, residuals = live[cell], self.observed - chance[cell]
            live_cell = (np.cumsum(live) - 1)[cell[used]]
            pulls = means.influence(slopes, live_cell, residuals[used], groups[used])
            pulls *= _correction(groups[used], design.rank)
            return pulls.reindex(columns=years, fill_value=0.0)

        return CpueFit(
            deviance,
            df + design.width - design.rank,
            None,
            means.table.reindex(years).fillna(table),
            lambda slopes: means.variances(slopes, weights).reindex(years, fill_value=0.0),
            influence,
            lambda: chance[cell],
            left_out=left_out,
        )


def _undecided(
    cells: Factors, terms: Sequence[Term], counts: Floats, hits: Floats
) -> tuple[Booleans, tuple[str, ...]]:
    """The cells that are left once every level with one outcome is taken out, and those levels."""
    live, left_out, changed = np.ones(counts.size, dtype=bool), [], True
    levels = {term: levels_of(cells, term)[0] for term in [("year",), *terms]}
    while changed:
        changed = False
        for term, level in levels.items():
            trips, caught = np.bincount(level, counts * live), np.bincount(level, hits * live)
            if (sure := (trips > 0) & ((caught == 0) | (caught == trips))).any():
                named = [in_words(cells, term, int(place)) for place in np.flatnonzero(sure)]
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
