"""Choosing a model's terms by forward steps."""

import math
from collections.abc import Callable, Collection
from typing import Any, NamedTuple, TypeVar

import numpy as np
import pandas as pd
from scipy import special

from mse.analysis.cpue.design import Cells, Confounded, Term
from mse.analysis.cpue.model import CpueFit
from mse.numerics.arrays import ratio
from mse.tables.account import listed

Step = dict[str, Any]
Fit = TypeVar("Fit", bound=CpueFit)
_SIGNIFICANCE = 0.05
_MOVEMENT = 0.05  # in the ratio of any two years


class Candidates(NamedTuple):
    """The terms to try, and the rule by which one is kept."""

    terms: list[Term]
    stepwise: bool
    threshold: float | None  # the share of the deviance that a term must explain
    unasked: Collection[Term]  # the user did not name these, so they are never a cause to refuse
    fillable: Collection[Term]  # interactions whose empty cells take the main effects alone

    def passes(self, step: Step) -> bool:
        """Whether a term has earned its place."""
        if self.threshold is not None:
            earned = step["p"] < _SIGNIFICANCE and step["explained"] >= self.threshold
        else:
            earned = step["p"] < _SIGNIFICANCE or step["moves"] > _MOVEMENT
        return earned or not self.stepwise


def select(
    factors: Cells,
    fit_to: Callable[[list[Term]], Fit],
    candidates: Candidates,
    index_of: Callable[[CpueFit], pd.Series],
    notes: list[str],
    progress: Callable[[str], None],
) -> tuple[Fit, list[Step]]:
    """Each step adds the term that explains most for each degree of freedom."""
    kept: list[Term] = []
    varied = {name for name, levels in factors.items() if len(levels.categories) > 1}
    waiting = [term for term in dict.fromkeys(candidates.terms) if varied >= {*term}]
    fit = fit_to(kept)
    steps = [
        {"term": "year", "kept": True, "deviance": fit.deviance, "residual_df": fit.residual_df}
    ]
    while True:
        tried = {}
        if waiting:
            progress(f"trying {len(waiting)} term(s) after {formula(steps)}")
        for term in list(waiting):
            try:
                if term not in candidates.fillable and (empty := factors.empty(term, 1)):
                    raise Confounded(f"it has empty cells, such as {empty[0]}")
                tried[term] = fit_to([*kept, *_with_main_effects(term, kept)])
            except Confounded as cause:
                needed = len(term) == 1 or not candidates.stepwise
                if needed and term not in candidates.unasked:
                    raise Confounded(f"{':'.join(term)} cannot be fitted: {cause}") from None
                notes.append(f"{':'.join(term)} is left out: {cause}")
                waiting.remove(term)
        rows = {
            term: _step(term, fit, larger, index_of)
            for term, larger in tried.items()
            if larger.residual_df < fit.residual_df  # a vessel's class adds nothing to the vessel
        }
        if not (good := [term for term, row in rows.items() if candidates.passes(row)]):
            return fit, steps + list(rows.values())
        best = max(good, key=lambda term: (-len(term), rows[term]["explained"] / rows[term]["df"]))
        added = _with_main_effects(best, kept)
        kept += added
        fit, waiting = tried[best], [term for term in waiting if term not in kept]
        steps.append(rows[best] | {"term": " + ".join(map(":".join, added)), "kept": True})
        if empty := factors.empty(best):
            notes.append(
                f"there is no CPUE for {listed([f'({cell})' for cell in empty])}, so it is"
                " predicted from the year's and the area's other values"
            )


def formula(steps: list[Step]) -> str:
    """The terms that were kept."""
    return " + ".join(step["term"] for step in steps if step["kept"])


def _with_main_effects(term: Term, kept: list[Term]) -> list[Term]:
    lacking = [(name,) for name in term if name != "year" and (name,) not in kept]
    return [*dict.fromkeys([*lacking, term])]


def _step(
    term: Term, before: CpueFit, after: CpueFit, index_of: Callable[[CpueFit], pd.Series]
) -> Step:
    """An F test, or a chi-squared test of the deviance if the model has no dispersion."""
    gain, df = max(before.deviance - after.deviance, 0.0), before.residual_df - after.residual_df
    row = {"term": ":".join(term), "kept": False, "deviance": after.deviance}
    row |= {"residual_df": after.residual_df, "df": df}
    row["explained"] = float(ratio(gain, before.deviance))
    if after.dispersion is None:
        row |= {"f": math.nan, "p": float(special.chdtrc(df, gain))}
    else:
        f = float(ratio(gain / df, after.dispersion, math.inf))
        row |= {"f": f, "p": float(special.fdtrc(df, after.residual_df, f))}
    change = (index_of(after) / index_of(before)).replace([0, np.inf], np.nan)
    return row | {"moves": float(change.max() / change.min() - 1)}
