"""What each estimator was told, and how far its estimates were out."""

import json
from collections.abc import Iterator
from typing import Any

import numpy as np
import xarray as xr

from mse.numerics.arrays import Floats
from mse.results.narrowing import each_stock
from mse.results.statistics.estimation import truth_at_the_lag
from mse.results.summaries import weighted_quantile, weighted_sample
from mse.results.wording import written_procedures

_MOST_REPLICATES = 20_000  # over all operating models, that are read for each procedure
_SPREAD = (0.1, 0.5, 0.9)


def estimator_rows(results: xr.Dataset) -> Iterator[tuple[str, list[str], list[list[Any]]]]:
    """Each one's label, the sentences that its run stored, and the spreads of its estimates.

    Results of earlier releases have no sentences. None are guessed, since defaults have changed.
    """
    told = json.loads(results.attrs.get("estimators_told", "{}"))
    for name, keys in written_procedures(results).items():
        every = [keys, *(keys.get("tacs") or {}).values()]
        if models := {part["estimator"]["model"] for part in every if part.get("estimator")}:
            sample = weighted_sample(results.sel(procedure=name), _MOST_REPLICATES)
            ratios = [
                [stock, *(_spread(part, quantity) for quantity in ("ssb", "depletion"))]
                for stock, part in each_stock(sample).items()
            ]
            for row in ratios if "bsp" in models else ():
                row[1] = np.full(3, np.nan)
            yield keys.get("label") or name, told.get(name, []), ratios


def _spread(results: xr.Dataset, quantity: str) -> Floats:
    """Of estimated over true, in the sound decisions of the weighted operating models."""
    true = truth_at_the_lag(results, quantity).astype(float)
    ratios = (results[f"estimated_{quantity}"] / true.where(true > 0)).values
    return weighted_quantile(ratios.reshape(len(ratios), -1), results["weight"].values, _SPREAD)
