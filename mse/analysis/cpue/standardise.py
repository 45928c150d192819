"""Standardising CPUE from logbooks (Hsu 2007, part 2; Kurota and Takahashi 2004)."""

import math
import os
from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats

from mse.analysis.cpue.model import Confounded, CpueFit, CpueModel, Term
from mse.errors import InputError, check_choice
from mse.numerics.arrays import Floats, ratio
from mse.observation.logbooks import USUAL_CONSTANT, back_transform
from mse.results.analysis import Analysis
from mse.tables.headers import heading
from mse.tables.logbooks import read_logbooks

_SIGNIFICANCE, _FEW_TRIPS, _MANY_ZEROS = 0.05, 5, 0.3


def standardise_cpue(
    logbooks: "str | os.PathLike[str] | pd.DataFrame",
    *,
    factors: Sequence[str] | None = None,
    interactions: Sequence[str] = (),
    constant: float | None = None,
    threshold: float = 0.01,
    stepwise: bool = True,
    name: str = "cpue",
) -> Analysis:
    """An index by year from trips, under the `name` by which an assessment will know it.

    Interactions are written as "year:area". A term enters if it explains `threshold` of the
    deviance left, with p < 0.05; without `stepwise`, every term does.
    """
    if not 0 <= threshold < 1:
        raise InputError(f"{threshold:g} is not a share", "give 0.01 for 1%", key="threshold")
    file = None if isinstance(logbooks, pd.DataFrame) else Path(logbooks)
    factors = [factors] if isinstance(factors, str) else factors
    trips, notes = read_logbooks(logbooks if file is None else file, factors)
    rates = (trips["catch"] / trips["effort"]).to_numpy()
    constant = USUAL_CONSTANT * float(rates.mean()) if constant is None else constant
    if not (0 <= constant < math.inf and (constant + rates).all()):
        fix = "give a number above 0; only data with no zeros can do without"
        raise InputError(f"{constant:g} cannot be the constant", fix, key="constant")
    if trips["year"].nunique() < 2:
        raise InputError("the trips are all of one year", "give two or more", file)

    names = [str(column) for column in trips.columns[:-2]]
    pairs = [interactions] if isinstance(interactions, str) else interactions
    terms = [(factor,) for factor in names[1:]] + [_interaction(text, names) for text in pairs]
    level = {factor for factor in names if trips[factor].nunique() < 2}
    notes += [f"{factor} has one level, and is left out" for factor in sorted(level)]
    y, terms = np.log(rates + constant), [term for term in terms if not level.intersection(term)]
    try:
        fit, steps = _select(
            CpueModel(trips[names], y), terms, threshold if stepwise else None, notes
        )
    except Confounded as cause:
        raise InputError(str(cause), "pool some levels, or leave the term out", file) from None

    index = _index(trips, fit, constant, name)
    notes += _remarks(index, fit, constant, rates)
    model = " + ".join(step["term"] for step in steps if step["kept"])
    explained = 1 - float(ratio(fit.deviance, y.size * y.var(), 1.0))
    summary = {"model": model, "constant": constant, "trips": len(trips), "explained": explained}
    tables = {"index": index, "deviance": pd.DataFrame(steps)}
    figures = partial(_figures, trips[names], fit.fitted, y - fit.fitted)
    return Analysis(name, summary, tables, tuple(notes), {}, figures, (file,) if file else ())


def _figures(factors: pd.DataFrame, fitted: Floats, residuals: Floats, analysis: Analysis) -> Any:
    from mse.analysis.cpue.plots import cpue_figures

    return cpue_figures(analysis.tables["index"], factors, fitted, residuals)


def _interaction(text: str, factors: Sequence[str]) -> Term:
    term = tuple(dict.fromkeys(heading(part) for part in text.replace("*", ":").split(":")))
    for name in term:
        check_choice("interactions", name, factors)
    if len(term) != 2:
        raise InputError(f"'{text}' is not of two factors", "write year:area", key="interactions")
    return term


def _select(
    model: CpueModel, terms: list[Term], threshold: float | None, notes: list[str]
) -> tuple[CpueFit, list[dict[str, Any]]]:
    """Forward steps, each adding the term that explains most for each degree of freedom."""
    kept: list[Term] = []
    fit, waiting = model.fit(kept), list(dict.fromkeys(terms))
    steps = [
        {"term": "year", "kept": True, "deviance": fit.deviance, "residual_df": fit.residual_df}
    ]
    while True:
        tried = {}
        for term in list(waiting):
            parts = [(name,) for name in term if name != "year" and len(term) > 1]
            try:
                tried[term] = model.fit([*kept, *(p for p in parts if p not in kept), term])
            except Confounded as cause:
                if len(term) == 1 or threshold is None:
                    raise Confounded(f"{':'.join(term)} cannot be fitted: {cause}") from None
                notes.append(f"{':'.join(term)} is left out: {cause}")
                waiting.remove(term)
        rows = {term: _step(term, fit, own) for term, own in tried.items()}
        good = [
            term
            for term, row in rows.items()
            if threshold is None or (row["p"] < _SIGNIFICANCE and row["explained"] >= threshold)
        ]
        if not good:
            return fit, steps + list(rows.values())
        best = max(good, key=lambda term: (-len(term), rows[term]["explained"] / rows[term]["df"]))
        added = [(name,) for name in best if name != "year" and (name,) not in kept]
        kept += dict.fromkeys([*added, best])  # an interaction brings its main effects
        fit, waiting = tried[best], [term for term in waiting if term not in kept]
        label = " + ".join(":".join(term) for term in dict.fromkeys([*added, best]))
        steps.append(rows[best] | {"term": label, "kept": True})


def _step(term: Term, before: CpueFit, after: CpueFit) -> dict[str, Any]:
    gain, df = max(before.deviance - after.deviance, 0.0), before.residual_df - after.residual_df
    f = float(ratio(gain / df, after.deviance / after.residual_df, math.inf))
    row = {"term": ":".join(term), "kept": False, "deviance": after.deviance}
    row |= {
        "residual_df": after.residual_df,
        "df": df,
        "explained": float(ratio(gain, before.deviance)),
    }
    return row | {"f": f, "p": float(stats.f.sf(f, df, after.residual_df))}


def _index(trips: pd.DataFrame, fit: CpueFit, constant: float, name: str) -> pd.DataFrame:
    years, value = trips.groupby("year"), back_transform(fit.means, constant)
    return pd.DataFrame(
        {
            "year": years.size().index,
            "fleet": name,
            "value": value,
            "se": fit.errors * np.exp(fit.means) / value,  # on the log scale
            "lower": back_transform(fit.means - 1.96 * fit.errors, constant),
            "upper": back_transform(fit.means + 1.96 * fit.errors, constant),
            "nominal": (years["catch"].sum() / years["effort"].sum()).to_numpy(),
            "trips": years.size().to_numpy(),
        }
    )


def _remarks(index: pd.DataFrame, fit: CpueFit, constant: float, rates: Floats) -> list[str]:
    floored = index["value"] > np.exp(fit.means) - constant
    notes = [
        f"{words} in {', '.join(map(str, index['year'][which]))}"
        for which, words in (
            (index["trips"] < _FEW_TRIPS, f"there are fewer than {_FEW_TRIPS} trips"),
            (floored, "the index is next to nothing, and is set to 1% of the constant"),
        )
        if which.any()
    ]
    if (zeros := np.mean(rates == 0)) > _MANY_ZEROS:
        notes.append(f"{zeros:.0%} of the trips caught nothing, so the index hangs on the constant")
    return notes
