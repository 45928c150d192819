"""What estimators that fit indices have in common."""

from collections.abc import Mapping, Sequence

import numpy as np

from mse.errors import SettingError, choose_from
from mse.estimation.report import IndexFit
from mse.numerics.arrays import Floats
from mse.observation.data import Index, Observations


def chosen_indices(data: Observations, names: Sequence[str] | None) -> dict[str, Index]:
    """The indices named by an `indices` option; all of them by default."""
    for position, name in enumerate(names or ()):
        if name not in data.indices:
            fix = choose_from(name, data.indices)
            raise SettingError(f"there is no index '{name}'", fix, ("indices", position))
    return {name: index for name, index in data.indices.items() if names is None or name in names}


def given_errors(index: Index) -> Floats:
    """The error of each year's value for `weighting: given`; NaN if none is stated."""
    if index.errors is not None:
        return index.errors
    return np.full(index.values.shape[-1], index.sigma or np.nan)


def check_given_errors(indices: Mapping[str, Index]) -> None:
    """Refuse `weighting: given` for an index with no stated error."""
    for name, index in indices.items():
        if np.isnan(given_errors(index)).any():
            fix = "give it a sigma above zero or a column 'se', or choose another weighting"
            raise SettingError(f"index '{name}' has no stated error", fix, ("weighting",))


def describe_fit(index: Index, abundance: Floats, given: bool) -> IndexFit | None:
    """An index against fitted abundance. The interval allows only for the index's own error."""
    observed = index.values[0]
    seen = ~np.isnan(observed) & (abundance > 0)
    if seen.sum() < 2:
        return None
    residuals = np.log(observed[seen] / abundance[seen])
    log_q = np.average(residuals, weights=given_errors(index)[seen] ** -2 if given else None)
    sigma = float(np.sqrt(np.mean((residuals - log_q) ** 2)))
    fitted, spread = (
        np.exp(log_q) * abundance,
        np.exp(1.96 * np.minimum(given_errors(index) if given else sigma, 10)),
    )
    return IndexFit(np.exp(log_q), sigma, observed, fitted, fitted / spread, fitted * spread)
