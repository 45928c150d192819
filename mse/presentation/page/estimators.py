"""What each estimator was told, and how far its estimates were out."""

import json
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import xarray as xr

from mse.numerics.arrays import Floats
from mse.results.narrowing import each_stock
from mse.results.statistics.estimation import truth_at_the_lag
from mse.results.summaries import weighted_quantile, weighted_sample
from mse.results.wording import written_procedures

MOST_REPLICATES = 20_000  # over all operating models, that are read for each procedure
SPREAD = (0.1, 0.5, 0.9)


class Errors(NamedTuple):
    """One stock's estimates over the truth, by (operating model, decision); NaN if unsound."""

    stock: str
    ratios: dict[str, Floats]  # of SSB and of depletion
    weights: Floats

    def spread(self, quantity: str) -> Floats:
        """The 10, 50 and 90% points."""
        return weighted_quantile(self.ratios[quantity], self.weights, SPREAD)


def estimator_rows(results: xr.Dataset) -> Iterator[tuple[str, list[str], list[Errors]]]:
    """Each one's label, the sentences that its run stored, and how far its estimates were out.

    Results of earlier releases have no sentences. None are guessed, since defaults have changed.
    """
    told = json.loads(results.attrs.get("estimators_told", "{}"))
    for name, keys in written_procedures(results).items():
        every = [keys, *(keys.get("tacs") or {}).values()]
        if models := {part["estimator"]["model"] for part in every if part.get("estimator")}:
            sample, errors = weighted_sample(results.sel(procedure=name), MOST_REPLICATES), []
            for stock, part in each_stock(sample).items():
                ratios = {quantity: _ratios(part, quantity) for quantity in ("ssb", "depletion")}
                if "bsp" in models:
                    ratios["ssb"] = np.full_like(ratios["ssb"], np.nan)
                errors.append(Errors(stock, ratios, part["weight"].values))
            yield keys.get("label") or name, told.get(name, []), errors


def _ratios(results: xr.Dataset, quantity: str) -> Floats:
    true = truth_at_the_lag(results, quantity).astype(float)
    ratios = (results[f"estimated_{quantity}"] / true.where(true > 0)).values
    by_model = ratios.reshape(len(ratios), -1)
    is_used = ~np.isnan(by_model).all(axis=0)
    return by_model[:, is_used] if is_used.any() else by_model[:, :1]
