"""Which operating models make up each robustness trial, and which it is compared with."""

from typing import NamedTuple

import numpy as np
import xarray as xr

from mse.numerics.arrays import Floats


class Trial(NamedTuple):
    """Two sets of weights over all the operating models."""

    weights: Floats
    reference: Floats | None  # of the same models unchanged, if the results hold them


def trials_of(results: xr.Dataset) -> dict[str, Trial]:
    """By name."""
    models, weights = results["operating_model"].values, results["weight"].values
    if "trial_name" in results:
        names, changed = results["trial_name"].values, results["trial_of"].values
        shares = results["trial_weight"].values
    else:  # older results, whose trials are of the base case. It is there only if no grid is.
        names, changed = np.where(weights == 0, models, ""), np.full(models.size, "base")
        shares = np.ones(models.size)
    trials = {}
    for name in filter(None, dict.fromkeys(names)):
        is_unchanged = np.isin(models, changed[names == name]) & (names == "")
        reference = is_unchanged * np.where(weights > 0, weights, 1.0)
        is_whole = is_unchanged.sum() == np.sum(names == name)
        trials[str(name)] = Trial(shares * (names == name), reference if is_whole else None)
    return trials
