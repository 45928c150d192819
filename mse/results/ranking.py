"""Whether the order of the procedures holds in each model and trial, and what each one forgoes."""

import itertools
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from mse.numerics.arrays import Floats, dense, ratio
from mse.results.criteria import ROUNDING
from mse.results.robustness import TOO_CLOSE
from mse.results.scores import Scores

HOLDS, CHANGES = "holds", "changes"
_Rows = Iterator[dict[str, Any]]


class Contest(NamedTuple):
    """One statistic, by (procedure, place). Procedures are in their order in the reference set."""

    statistic: str
    procedures: list[str]
    places: list[str]  # the models of the reference set, and then the trials
    is_trial: list[bool]
    merits: Floats  # with the better end up
    influences: Floats  # by (procedure, place, replicate or bootstrap sample)

    def error(self, first: Any, second: Any) -> Floats:
        """Of a paired difference in each place. A procedure may be given for each."""
        places = np.arange(len(self.places))
        gaps = self.influences[first, places] - self.influences[second, places]
        count = gaps.shape[1]
        return dense(gaps.std(axis=1, ddof=1) / np.sqrt(count) if count > 1 else np.nan * places)


def ranking_tables(scores: Scores) -> dict[str, pd.DataFrame]:
    """`ranking` and `regrets`. A procedure that sees the truth takes no part."""
    orders, regrets = list[dict[str, Any]](), list[dict[str, Any]]()
    for contest in contests(scores):
        orders += _orders(scores, contest)
        regrets += _regrets(contest)
    return {"ranking": pd.DataFrame(orders), "regrets": pd.DataFrame(regrets)}


def contests(scores: Scores) -> Iterator[Contest]:
    models = np.flatnonzero(scores.weights > 0)
    places = [*map(str, scores.models.index[models]), *scores.trials]
    is_trial = [False] * models.size + [True] * len(scores.trials)
    for name in scores.criteria.judged if len(places) > 1 else ():
        sign = {"higher": 1, "lower": -1}.get(scores.criteria.side(name) or "", np.nan)
        average = pd.Series(
            {key: sign * row[name].estimate for key, row in scores.summaries.items()}
        )
        ordered = average.dropna().sort_values(ascending=False, kind="stable").index
        if len(procedures := [key for key in ordered if not scores.sees_truth[key]]) > 1:
            found = (_by_place(scores, procedure, name) for procedure in procedures)
            estimates, influences = map(dense, zip(*found, strict=True))
            yield Contest(name, procedures, places, is_trial, sign * estimates, influences)


def _by_place(scores: Scores, procedure: str, name: str) -> tuple[Floats, Floats]:
    """Estimates and influences. Those of a mean are found for all the models at once."""
    summary, models = scores.summaries[procedure][name], np.flatnonzero(scores.weights > 0)
    influences: list[Floats] = []
    if summary.values is None:
        pulls = np.nan_to_num(scores.values[procedure][name] - summary.by_model[:, None])
        influences += [*ratio(pulls, summary.counted[:, None])[models]]
    else:
        alone = (1.0 * (np.arange(scores.weights.size) == model) for model in models)
        influences += [scores.within(weights, procedure, name).influence for weights in alone]
    trials = [scores.within(trial.weights, procedure, name) for trial in scores.trials.values()]
    estimates = [*summary.by_model[models], *(trial.estimate for trial in trials)]
    return dense(estimates), dense([*influences, *(trial.influence for trial in trials)])


def _orders(scores: Scores, contest: Contest) -> _Rows:
    names, merits = contest.procedures, contest.merits
    is_swapped = np.zeros(len(contest.places), bool)
    clear: list[list[str]] = [[] for _ in contest.places]
    for first, second in itertools.combinations(range(len(names)), 2):
        lead = merits[second] - merits[first] - ROUNDING * np.abs(merits[first])
        is_swapped |= lead > 0
        for at in np.flatnonzero(lead > scores.margin(1) * contest.error(first, second)):
            clear[at].append(f"{names[second]} over {names[first]}")
    for place, order in enumerate(np.argsort(-merits, axis=0, kind="stable").T):
        yield {
            "statistic": contest.statistic,
            "where": contest.places[place],
            "is_trial": contest.is_trial[place],
            "order": "; ".join(names[i] for i in order if not np.isnan(merits[i, place])),
            "verdict": CHANGES if clear[place] else TOO_CLOSE if is_swapped[place] else HOLDS,
            "reversals": "; ".join(clear[place]),
        }


def _regrets(contest: Contest) -> _Rows:
    best = np.nan_to_num(contest.merits, nan=-np.inf).argmax(axis=0)
    most = contest.merits[best, np.arange(best.size)]
    for mine, procedure in enumerate(contest.procedures):
        regrets, errors = most - contest.merits[mine], contest.error(best, mine)
        for is_trial in (False, True):
            among = np.where(np.equal(contest.is_trial, is_trial), regrets, np.nan)
            if not np.isnan(among).all():
                worst = int(np.nanargmax(among))
                yield {
                    "procedure": procedure,
                    "statistic": contest.statistic,
                    "is_trial": is_trial,
                    "regret": regrets[worst],
                    "se": errors[worst],
                    "where": contest.places[worst] if regrets[worst] else None,
                    "against": contest.procedures[best[worst]] if regrets[worst] else None,
                }
