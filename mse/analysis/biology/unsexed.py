"""Fish that are too young to be sexed."""

import numpy as np
from scipy import stats

from mse.numerics.arrays import Booleans, Floats
from mse.tables.fish import FEMALE, MALE, Fish

_YOUNG, _SIGNIFICANCE = 0.25, 0.05


def with_young_shared(fish: Fish) -> Fish:
    """Young fish of unknown sex are dealt to the sexes in turn, if the young are less often sexed.

    Without them, a sex's curves would rest on only the largest and ripest of its young.
    """
    if not (fish.of_sex("female").any() and fish.of_sex("male").any()):
        return fish
    unsexed = np.isnan(fish.sex)
    young = np.where(
        np.isnan(fish.age) | np.isnan(fish.age[~unsexed]).all(),
        _is_low(fish.length, ~unsexed),
        _is_low(fish.age, ~unsexed),
    )
    counts = [[np.sum(group & unsexed), np.sum(group & ~unsexed)] for group in (young, ~young)]
    if stats.fisher_exact(counts, "greater").pvalue >= _SIGNIFICANCE:
        return fish
    order = np.lexsort((fish.weight, fish.length, np.floor(fish.age)))
    dealt, sex = order[(young & unsexed)[order]], fish.sex.copy()
    sex[dealt] = np.resize([FEMALE, MALE, MALE, FEMALE], dealt.size)
    return fish._replace(sex=sex)


def _is_low(values: Floats, sexed: Booleans) -> Booleans:
    known = values[sexed & ~np.isnan(values)]
    return values <= (np.quantile(known, _YOUNG) if known.size else np.nan)
