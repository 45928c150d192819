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
from mse.observation.logbooks import USUAL_CONSTANT
from mse.settings.tables import TableLike, table_from
from mse.tables.logbooks import read_logbooks
from mse.tables.names import heading

if TYPE_CHECKING:
    from mse.analysis.cpue.design import Term
    from mse.analysis.cpue.indices import Standardised
    from mse.results.analysis import Analysis

MODELS = ("lognormal", "delta_lognormal")
_FEW_TRIPS, _FEW_GROUPS, _SLOW = 5, 20, 100_000
_COLUMNS = ["year", "fleet", "value", "se", "lower", "upper", "nominal", "trips"]


def standardise_cpue(
    logbooks: TableLike,
    *,
    factors: Sequence[str] | None = None,
    interactions: Sequence[str] = (),
    constant: float | None = None,
    threshold: float = 0.01,
    stepwise: bool = True,
    name: str = "cpue",
    model: str = "lognormal",
    cluster: str | None = None,
    progress: Callable[[str], None] | None = None,
) -> "Analysis":
    """An index of abundance by year, from the trips in logbooks.

    Args:
        logbooks: A table of trips: a path, a data frame, or a mapping of its keys.
        factors: The columns to try as factors. By default the usual ones are tried.
        interactions: Pairs of factors to try, written as "year:area".
        constant: What is added to the CPUE before its logarithm is taken.
        threshold: A term enters if it explains this share of the deviance left, with p < 0.05.
        stepwise: If False, every term enters.
        name: The name by which an assessment will know the index.
        model: "lognormal" or "delta_lognormal".
        cluster: A column, such as "vessel", whose trips may be alike. The errors allow for that.
        progress: A function that is told of each stage of a long table, as `print` could be.

    Examples:
        >>> index = mse.standardise_cpue("logbooks.csv", name="longline")
        >>> index.save("standardised")
    """
    check_choice("model", model := model.replace("-", "_"), MODELS)
    if not 0 <= threshold < 1:
        raise InputError(f"{threshold:g} is not a share", "give 0.01 for 1%", key="threshold")
    if model != "lognormal" and constant is not None:
        raise InputError(
            "the delta-lognormal model has no constant", "leave it out", key="constant"
        )
    if cluster is not None and heading(cluster) in ("year", "effort", "catch"):
        raise InputError(
            f"trips cannot be grouped by {cluster}", "name the vessel's column", key="cluster"
        )
    table = table_from(logbooks)
    file = table.source if isinstance(table.source, Path) else None
    factors = [factors] if isinstance(factors, str) else factors
    trips, names, notes = read_logbooks(table, factors, [cluster] if cluster else [], progress)
    if trips["year"].nunique() < 2:
        raise InputError("the trips are all of one year", "give two or more", file)

    # These take a second to load, and a table that is refused need not wait for them.
    from mse.analysis.cpue.design import Confounded
    from mse.analysis.cpue.indices import Standardiser
    from mse.results.analysis import Analysis

    names, pairs = (
        ["year", *names],
        [interactions] if isinstance(interactions, str) else interactions,
    )
    terms = [(factor,) for factor in names[1:]] + [_interaction(text, names) for text in pairs]
    levels = {factor: pd.Categorical(trips[factor]) for factor in names}
    notes += [
        f"{own} has one level, and is left out"
        for own in sorted(names)
        if len(levels[own].categories) < 2
    ]
    rates = (trips["catch"] / trips["effort"]).to_numpy()
    tell = progress if progress is not None and len(trips) > _SLOW else lambda _: None
    groups = _groups(trips, cluster, notes)
    fitter = Standardiser(
        levels, rates, terms, threshold if stepwise else None, groups, notes, tell
    )
    try:
        with threadpool_limits(1):  # threads only wait on each other over such small matrices
            if model == "lognormal":
                found = fitter.lognormal(_constant(constant, rates))
            else:
                found = fitter.delta_lognormal()
    except Confounded as cause:
        raise InputError(str(cause), "pool some levels, or leave the term out", file) from None

    index = _index(trips, found.index, name)
    if (few := index["trips"] < _FEW_TRIPS).any():
        years = ", ".join(map(str, index["year"][few]))
        notes.append(f"there are fewer than {_FEW_TRIPS} trips in {years}")
    summary = found.summary | {"distribution": model, "cluster": cluster}
    tables = {"index": index, "deviance": pd.DataFrame(found.steps)}
    figures = partial(_figures, trips[names], found)
    return Analysis(
        name, summary, tables, (*dict.fromkeys(notes),), {}, figures, (file,) if file else ()
    )


def _constant(given: float | None, rates: Floats) -> float:
    constant = USUAL_CONSTANT * float(rates.mean()) if given is None else given
    if not (0 <= constant < math.inf and (constant + rates).all()):
        fix = "give a number above 0; only data with no zeros can do without"
        raise InputError(f"{constant:g} cannot be the constant", fix, key="constant")
    return constant


def _groups(trips: pd.DataFrame, cluster: str | None, notes: list[str]) -> pd.Categorical | None:
    if not cluster:
        return None
    groups = pd.Categorical(trips[heading(cluster)])
    if (count := len(groups.categories)) < 2:
        raise InputError(f"all trips are of one {cluster}", "leave it out", key="cluster")
    if count < _FEW_GROUPS:
        notes.append(
            f"{cluster} has only {count} levels, so the errors are rough and tend to be small"
        )
    alone = trips.groupby("year")[heading(cluster)].nunique() < 2
    if alone.any():
        problem = f"the trips of {alone.idxmax()} are all of one {cluster}, so its error is unknown"
        raise InputError(problem, "leave that year out, or do without this", key="cluster")
    return groups


def _figures(factors: pd.DataFrame, found: "Standardised", analysis: "Analysis") -> Any:
    from mse.analysis.cpue.plots import cpue_figures

    used = factors[found.used].reset_index(drop=True)
    scale = "log(CPUE + c)" if analysis.summary["constant"] else "log(CPUE)"
    return cpue_figures(analysis.tables["index"], used, found.fitted, found.residuals, scale)


def _interaction(text: str, factors: Sequence[str]) -> "Term":
    term = tuple(dict.fromkeys(heading(part) for part in text.replace("*", ":").split(":")))
    for name in term:
        check_choice("interactions", name, factors)
    if len(term) != 2:
        raise InputError(f"'{text}' is not of two factors", "write year:area", key="interactions")
    return term


def _index(trips: pd.DataFrame, fitted: pd.DataFrame, name: str) -> pd.DataFrame:
    years = trips.groupby("year")
    nominal = years["catch"].sum() / years["effort"].sum()
    table = fitted.assign(year=fitted.index, fleet=name, nominal=nominal, trips=years.size())
    return table[[*dict.fromkeys([*_COLUMNS, *table])]].reset_index(drop=True)
