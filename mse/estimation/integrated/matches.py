"""Close kin and gene tags as the kernels take them, and what is said of their fit."""

from collections.abc import Iterator

import numpy as np

from mse.biology.assumed import Biology
from mse.estimation.case import Cases
from mse.estimation.estimates.age import require_biology
from mse.estimation.estimator import Estimator
from mse.estimation.integrated.layout import (
    LEAST_OUTPUT,
    MATCHES,
    PARENTS,
    PARTS,
    TRIALS,
    AgeModel,
    History,
)
from mse.estimation.report import MatchFit
from mse.numerics.arrays import Booleans, Floats, dense, ratio
from mse.observation.data import Observations
from mse.observation.samplers.close_kin import CloseKin, by_cohort
from mse.observation.samplers.gene_tags import GeneTagging

_BY_CHANCE = 3.0  # standard errors


def match_cells(
    estimator: Estimator, data: Observations, biology: Biology
) -> tuple[Floats, Floats, Floats, Floats]:
    """The model's `parents`, `siblings`, `tags` and `output`. What is not fitted is empty."""
    size, years = data.fleet_catch.shape[:2]

    def cells(trials: Floats, matches: Floats, *factors: Floats) -> Floats:
        """Where the chance is zero whatever the stock, the trials say nothing of it."""
        found = np.zeros((size, years, trials.shape[2] * trials.any(), 2 + len(factors)))
        if found.size:
            parts = trials * (sum(factors) > 0), matches, *factors
            found[:, : trials.shape[1]] = np.stack(parts, axis=3)
        return found

    parents = siblings = tags = np.zeros((size, years, 0, 3))
    output = np.zeros((2, years, 0, 0))
    if estimator.fits_kind(CloseKin.name) and (kin := data.other_kinds.get(CloseKin.name)):
        yearly = biology.over(data.years)
        each, share = dense(yearly.parental_output), dense(yearly.sex_shares)
        output, per_sex = dense(np.maximum([each, each * share], LEAST_OUTPUT)), 2 / each.shape[1]
        trials = by_cohort(kin.parent_comparisons)
        sampled = _sexes_of_adults(kin.parent_comparisons, dense(biology.sex_shares))
        factors = per_sex * sampled * each[: trials.shape[1]].swapaxes(0, 1)[:, None]
        parents = cells(trials, by_cohort(kin.parent_pairs), *factors)
        trials = by_cohort(kin.sibling_comparisons)
        detected = ratio(by_cohort(kin.sibling_comparisons * kin.detected), trials)
        siblings = cells(trials, by_cohort(kin.sibling_pairs), per_sex**2 * detected)
    if estimator.fits_kind(GeneTagging.name) and (gene := data.other_kinds.get(GeneTagging.name)):
        is_tagged = biology.ages == gene.age
        counts = gene.scanned, gene.matches, gene.released
        tags = cells(*(count[:, 1:, None] * is_tagged for count in counts))
    return parents, siblings, tags, output


def _sexes_of_adults(comparisons: Floats, by_age: Floats) -> Floats:
    """By (sex, replicate, cohort, age then): its share at the ages at which they were sampled."""
    backs, ages = comparisons.shape[2:]
    later = np.minimum(np.arange(backs)[:, None] + np.arange(ages), ages - 1)
    counts = dense([by_cohort(comparisons * share[later]) for share in by_age])
    return ratio(counts, counts.sum(axis=0))


def match_fits(model: AgeModel, cases: Cases, history: History) -> tuple[MatchFit, ...]:
    """For a block of one, each kind that has trials."""
    found, ages = [], require_biology(cases.biology).ages
    for kind, (cells,) in enumerate((model.parents, model.siblings, model.tags)):
        year, place = np.nonzero(cells[..., TRIALS])
        if year.size:
            trials, matches = cells[year, place, TRIALS], cells[year, place, MATCHES]
            name, fitted = PARTS[PARENTS + kind], trials * history.chances[kind, year, place]
            classes = place + 1 if name == "half_siblings" else ages[place]
            found.append(MatchFit(name, cases.data.years[year], classes, trials, matches, fitted))
    return tuple(found)


def match_remarks(model: AgeModel, fits: tuple[MatchFit, ...]) -> Iterator[str]:
    """Pairs that the assumed biology forbids, and totals or years that the fit misses."""
    cells = model.parents[0]
    if immature := cells[cells[..., TRIALS] == 0, MATCHES].sum():
        yield (
            f"{immature:g} parent-offspring pair(s) are left out, since the stock's maturity says"
            " that those parents did not yet spawn"
        )
    for fit in fits:
        observed, fitted = fit.observed.sum(), fit.fitted.sum()
        _, by_year, fitted_by_year = fit.totals(fit.years)
        if _is_missed(observed, fitted):
            yield (
                f"the {fit.kind} data have {observed:,.0f} matches and the fit expects"
                f" {fitted:,.0f}, so they disagree with the other data or with the biology"
            )
        elif missed := np.unique(fit.years)[_is_missed(by_year, fitted_by_year)].tolist():
            yield f"the fit misses the {fit.kind} data of {', '.join(map(str, missed))}"


def _is_missed(observed: Floats, fitted: Floats) -> Booleans:
    """Twice the square root of a count has an sd near one."""
    return 2 * np.abs(np.sqrt(observed + 0.375) - np.sqrt(fitted + 0.375)) > _BY_CHANCE
