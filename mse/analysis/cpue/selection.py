"""Choosing a model's terms by forward steps."""

import math
from collections.abc import Callable
from typing import Any

from scipy import special

from mse.analysis.cpue.design import Confounded, Term
from mse.analysis.cpue.model import BinomialModel, CpueFit, NormalModel
from mse.numerics.arrays import ratio

Step = dict[str, Any]
_SIGNIFICANCE = 0.05


def select(
    model: NormalModel | BinomialModel,
    terms: list[Term],
    threshold: float | None,
    notes: list[str],
    progress: Callable[[str], None],
) -> tuple[CpueFit, list[Step]]:
    """Each step adds the term that explains most for each degree of freedom."""
    kept: list[Term] = []
    varied = {name for name, own in model.factors.items() if len(own.categories) > 1}
    fit, waiting = model.fit(kept), [own for own in dict.fromkeys(terms) if varied >= {*own}]
    steps = [
        {"term": "year", "kept": True, "deviance": fit.deviance, "residual_df": fit.residual_df}
    ]
    while True:
        tried = {}
        if waiting:
            progress(f"trying {len(waiting)} term(s) after {formula(steps)}")
        for term in list(waiting):
            parts = [(name,) for name in term if name != "year" and len(term) > 1]
            try:
                tried[term] = model.fit([*kept, *(p for p in parts if p not in kept), term])
            except Confounded as cause:
                if len(term) == 1 or threshold is None:
                    raise Confounded(f"{':'.join(term)} cannot be fitted: {cause}") from None
                notes.append(f"{':'.join(term)} is left out: {cause}")
                waiting.remove(term)
        rows = {term: _step(term, fit, own, model.has_scale) for term, own in tried.items()}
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


def formula(steps: list[Step]) -> str:
    """The terms that were kept."""
    return " + ".join(step["term"] for step in steps if step["kept"])


def _step(term: Term, before: CpueFit, after: CpueFit, has_scale: bool) -> Step:
    """An F test, or a chi-squared test of the deviance if the model has no scale to estimate."""
    gain, df = max(before.deviance - after.deviance, 0.0), before.residual_df - after.residual_df
    row = {"term": ":".join(term), "kept": False, "deviance": after.deviance}
    row |= {"residual_df": after.residual_df, "df": df}
    row["explained"] = float(ratio(gain, before.deviance))
    if not has_scale:
        return row | {"f": math.nan, "p": float(special.chdtrc(df, gain))}
    f = float(ratio(gain / df, after.deviance / after.residual_df, math.inf))
    return row | {"f": f, "p": float(special.fdtrc(df, after.residual_df, f))}
