"""Each robustness trial against its reference, and against the objectives."""

import itertools
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from mse.numerics.arrays import Floats
from mse.results.criteria import ROUNDING, meets
from mse.results.scores import Scores
from mse.results.summaries import Summary, standard_error

PASSES, FAILS, TOO_CLOSE = "passes", "fails", "too close to call"
_Summaries = Mapping[str, Summary]


def trial_tables(scores: Scores) -> dict[str, pd.DataFrame]:
    """`trials` has each main statistic's change, and `trial_verdicts` the objectives together."""
    known: dict[tuple[str, bytes], _Summaries] = {}

    def summaries(procedure: str, weights: Floats | None) -> _Summaries:
        if weights is None:
            return {}
        if (key := (procedure, weights.tobytes())) not in known:
            known[key] = {n: scores.within(weights, procedure, n) for n in scores.criteria.main}
        return known[key]

    changes, verdicts = [], []
    for (name, trial), procedure in itertools.product(scores.trials.items(), scores.summaries):
        found, usual = summaries(procedure, trial.weights), summaries(procedure, trial.reference)
        labels = {"trial": name, "procedure": procedure}
        changes += [labels | _change(scores, key, found[key], usual.get(key)) for key in found]
        if scores.criteria.objectives:
            before = _verdict(scores, usual)["verdict"] if usual else None
            verdicts.append(labels | _verdict(scores, found) | {"reference_verdict": before})
    return {"trials": pd.DataFrame(changes), "trial_verdicts": pd.DataFrame(verdicts)}


def _change(scores: Scores, name: str, found: Summary, usual: Summary | None) -> dict[str, Any]:
    before = usual.estimate if usual else np.nan
    change = found.estimate - before
    error = standard_error(found.influence - usual.influence) if usual else np.nan
    if np.isnan(change):
        effect = None
    elif abs(change) <= ROUNDING * abs(before) and error <= ROUNDING * abs(before):
        effect = "none"
    elif abs(change) > scores.margin(error):
        effect = "higher" if change > 0 else "lower"
    else:
        effect = TOO_CLOSE
    verdict = _on_objective(scores, name, found) if name in scores.criteria.objectives else None
    row = {"statistic": name, "estimate": found.estimate, "se": found.se, "reference": before}
    return row | {"change": change, "change_se": error, "effect": effect, "verdict": verdict}


def _on_objective(scores: Scores, name: str, summary: Summary) -> str:
    if scores.replicates < 2 or scores.is_close(name, summary):
        return TOO_CLOSE
    return PASSES if meets(scores.criteria.objectives[name], summary.estimate) else FAILS


def _verdict(scores: Scores, found: _Summaries) -> dict[str, str]:
    """One objective that is clearly missed settles it."""
    each = {name: _on_objective(scores, name, found[name]) for name in scores.criteria.objectives}
    missed, close = ([name for name in each if each[name] == kind] for kind in (FAILS, TOO_CLOSE))
    verdict = FAILS if missed else TOO_CLOSE if close else PASSES
    return {"verdict": verdict, "misses": "; ".join(missed), "in_doubt": "; ".join(close)}
