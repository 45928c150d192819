"""Standardising CPUE from logbooks (Hsu 2007, part 2; Kurota and Takahashi 2004)."""

import math
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd
from threadpoolctl import threadpool_limits

from mse.errors import InputError, check_choice
from mse.numerics.arrays import Floats
from mse.settings.tables import TableLike, table_from
from mse.tables.logbooks import read_logbooks, vessel_among
from mse.tables.names import heading

if TYPE_CHECKING:
    from mse.analysis.cpue.design import Term
    from mse.analysis.cpue.indices import Standardised
    from mse.results.analysis import Analysis

_MODELS = ("quasi_poisson", "lognormal", "delta_lognormal")
_USUAL_CONSTANT = 0.1  # of the mean CPUE
_FEW_TRIPS = 5  # in a year
_FEW_GROUPS = 20  # for errors by group to be sound
_SLOW = 100_000  # trips, past which progress is told
_COLUMNS = ["year", "fleet", "value", "se", "lower", "upper", "nominal", "trips"]


def standardise_cpue(
    logbooks: TableLike,
    *,
    factors: Sequence[str] | None = None,
    interactions: Sequence[str] = (),
    constant: float | None = None,
    threshold: float | None = None,
    stepwise: bool = True,
    name: str = "cpue",
    model: str | None = None,
    cluster: str | None = None,
    weight_areas: bool = True,
    progress: Callable[[str], None] | None = None,
) -> "Analysis":
    """An index of abundance by year, from the trips in logbooks.

    Args:
        logbooks: A table of trips: a path, a data frame, or a mapping of its keys.
        factors: The columns to try as factors. By default the usual ones are tried.
        interactions: Pairs of factors to try, written as "year:area".
        constant: What the lognormal model adds to the CPUE before its logarithm is taken.
        threshold: The share of the deviance left that a term must explain, with p < 0.05. By
            default a term enters if it has p < 0.05, or if it moves the index.
        stepwise: If False, every term enters.
        name: The name by which an assessment will know the index.
        model: "quasi_poisson", "lognormal" or "delta_lognormal". The default is the first, or
            the second if a `constant` is given.
        cluster: A column whose trips may be alike, or "none". The errors allow for that. The
            default is the vessel, if the table has it.
        weight_areas: If False, a column `area_size` is not used.
        progress: A function that is told of each stage of a long table, as `print` could be.

    Examples:
        >>> index = mse.standardise_cpue("logbooks.csv", name="longline")
        >>> index.save("standardised")
    """
    model = (model or ("quasi_poisson" if constant is None else "lognormal")).replace("-", "_")
    check_choice("model", model, _MODELS)
    if threshold is not None and not 0 <= threshold < 1:
        raise InputError(f"{threshold:g} is not a share", "give 0.01 for 1%", key="threshold")
    if model != "lognormal" and constant is not None:
        raise InputError(f"the model {model} has no constant", "leave it out", key="constant")
    if cluster is not None and heading(cluster) in ("year", "effort", "catch"):
        problem = f"trips cannot be grouped by {cluster}"
        raise InputError(problem, "name the vessel's column", key="cluster")
    table = table_from(logbooks)
    file = table.source if isinstance(table.source, Path) else None
    factors = [factors] if isinstance(factors, str) else factors
    also = [cluster] if cluster and heading(cluster) != "none" else []
    trips, names, notes = read_logbooks(table, factors, also, progress, weight_areas)
    if trips["year"].nunique() < 2:
        raise InputError("the trips are all of one year", "give two or more", file)

    # These take a second to load, and a table that is refused need not wait for them.
    from mse.analysis.cpue.design import BY_YEAR_AND_AREA, Cells, Confounded
    from mse.analysis.cpue.indices import Standardiser
    from mse.analysis.cpue.selection import Candidates
    from mse.results.analysis import Analysis

    names, vessel = ["year", *names], vessel_among(trips.columns)
    pairs = [interactions] if isinstance(interactions, str) else interactions
    asked = [_interaction(text, names) for text in pairs]
    by_size: list[Term] = [BY_YEAR_AND_AREA] if "area_size" in trips else []
    unasked = [term for term in by_size if term not in asked]
    unasked += [(vessel,)] if vessel and factors is None else []
    levels = Cells({factor: pd.Categorical(trips[factor]) for factor in names})
    crossed = [term for term in asked if "year" in term or not levels.nests(*term)]
    terms = [*((factor,) for factor in names[1:]), *crossed, *by_size]
    notes += [
        f"{' and '.join(term)} are nested, so their main effects already hold their interaction"
        for term in asked
        if term not in crossed and min(levels.shape(term)) > 1
    ]
    uniform = sorted(factor for factor in names if len(levels[factor].categories) < 2)
    notes += [f"{factor} has one level, and is left out" for factor in uniform]
    if cluster is None and vessel and trips[vessel].nunique() > 1:
        also = [cluster := vessel]
    fitter = Standardiser(
        levels,
        trips["catch"].to_numpy(),
        trips["effort"].to_numpy(),
        Candidates(terms, stepwise, threshold, unasked, fillable=by_size),
        _area_sizes(trips, levels["area"]) if by_size else None,
        _groups(trips, also[0], notes) if also else None,
        notes,
        progress if progress is not None and len(trips) > _SLOW else lambda _: None,
    )
    try:
        with threadpool_limits(1):  # threads only wait on each other over such small matrices
            if model == "quasi_poisson":
                found = fitter.quasi_poisson()
            elif model == "lognormal":
                found = fitter.lognormal(_constant(constant, fitter.catch / fitter.effort))
            else:
                found = fitter.delta_lognormal()
    except Confounded as cause:
        raise InputError(str(cause), "pool some levels, or leave the term out", file) from None

    index = _index(trips, found.index, name)
    if (few := index["trips"] < _FEW_TRIPS).any():
        years = ", ".join(map(str, index["year"][few]))
        notes.append(f"there are fewer than {_FEW_TRIPS} trips in {years}")
    summary = found.summary | {"distribution": model, "cluster": cluster if also else None}
    summary["areas_weighted_by_size"] = bool(by_size)
    tables = {"index": index, "deviance": pd.DataFrame(found.steps)}
    figures = partial(_figures, trips[names], found)
    inputs = (file,) if file else ()
    return Analysis(name, summary, tables, tuple(dict.fromkeys(notes)), {}, figures, inputs)


def _area_sizes(trips: pd.DataFrame, areas: pd.Categorical) -> pd.Series:
    return trips.groupby("area", observed=True)["area_size"].max().set_axis(areas.categories)


def _constant(given: float | None, rates: Floats) -> float:
    constant = _USUAL_CONSTANT * float(rates.mean()) if given is None else given
    if not (0 <= constant < math.inf and (constant + rates).all()):
        fix = "give a number above 0; only data with no zeros can do without"
        raise InputError(f"{constant:g} cannot be the constant", fix, key="constant")
    return constant


def _groups(trips: pd.DataFrame, cluster: str, notes: list[str]) -> pd.Categorical:
    groups = pd.Categorical(trips[heading(cluster)])
    if (count := len(groups.categories)) < 2:
        raise InputError(f"all trips are of one {cluster}", "leave it out", key="cluster")
    if count < _FEW_GROUPS:
        notes.append(f"{cluster} has only {count} levels, so the errors are rough")
    return groups


def _figures(factors: pd.DataFrame, found: "Standardised", analysis: "Analysis") -> Any:
    from mse.analysis.cpue.plots import cpue_figures

    return cpue_figures(analysis, factors[found.used].reset_index(drop=True), found)


def _interaction(text: str, factors: Sequence[str]) -> "Term":
    term = tuple(dict.fromkeys(heading(part) for part in text.replace("*", ":").split(":")))
    for name in term:
        check_choice("interactions", name, factors)
    if len(term) != 2:
        raise InputError(f"'{text}' is not of two factors", "write year:area", key="interactions")
    return term[::-1] if term[1] == "year" else term


def _index(trips: pd.DataFrame, fitted: pd.DataFrame, name: str) -> pd.DataFrame:
    years = trips.groupby("year")
    nominal = years["catch"].sum() / years["effort"].sum()
    table = fitted.assign(year=fitted.index, fleet=name, nominal=nominal, trips=years.size())
    return table[[*dict.fromkeys([*_COLUMNS, *table])]].reset_index(drop=True)
