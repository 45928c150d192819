"""What estimators that fit indices have in common."""

from collections.abc import Sequence
from typing import Literal, Self

import numpy as np
from pydantic import Field, model_validator

from mse.errors import SettingError, choose_from, warn
from mse.estimation.estimator import Estimator
from mse.estimation.fitting.index_likelihood import EQUAL, ESTIMATED, GIVEN, Indices
from mse.estimation.report import IndexFit
from mse.numerics.arrays import Floats, dense
from mse.observation.data import Index, Observations
from mse.settings.keys import Name, PositiveNumber


def chosen_indices(data: Observations, names: Sequence[str] | None) -> dict[str, Index]:
    """The indices named by an `indices` option; all of them by default."""
    for position, name in enumerate(names or ()):
        if name not in data.indices:
            fix = choose_from(name, data.indices)
            raise SettingError(f"there is no index '{name}'", fix, ("indices", position))
    return {name: index for name, index in data.indices.items() if names is None or name in names}


def fit_index(index: Index, abundance: Floats, errors: Floats | None = None) -> IndexFit | None:
    """A block of one's index against fitted abundance. The interval allows only for its error."""
    observed = index.values[0]
    seen = ~np.isnan(observed) & (abundance > 0)
    if seen.sum() < 2:
        return None
    residuals = np.log(observed[seen] / abundance[seen])
    log_q = np.average(residuals, weights=None if errors is None else errors[seen] ** -2)
    sigma = float(np.sqrt(np.mean((residuals - log_q) ** 2)))
    fitted, spread = (
        np.exp(log_q) * abundance,
        np.exp(1.96 * np.minimum(sigma if errors is None else errors, 10)),
    )
    return IndexFit(np.exp(log_q), sigma, observed, fitted, fitted / spread, fitted * spread)


class TunedEstimator(Estimator):
    """An age-structured estimator that is fitted to indices, with a choice of weighting."""

    indices: list[Name] | None = Field(default=None, min_length=1)
    weighting: Literal["equal", "estimated", "given"] = "equal"
    min_sigma: PositiveNumber = 0.05
    max_cv: PositiveNumber = 1.0

    @model_validator(mode="after")
    def _estimates_a_variance(self) -> Self:
        if self.weighting == "given" and "min_sigma" in self.model_fields_set:
            raise SettingError("no variance is estimated", "remove it", ("min_sigma",))
        return self

    def check_weighting(self, data: Observations) -> None:
        """Refuse given weights that are not there, and warn of stated errors that go unused."""
        for name, index in chosen_indices(data, self.indices).items():
            if self.weighting != "given" and index.errors is not None:
                warn(f"{self.name} uses the stated errors of indices only with weighting: given.")
            if np.isnan(self._errors(index)).any():
                fix = "give it a sigma above zero or a column 'se', or choose another weighting"
                raise SettingError(f"index '{name}' has no stated error", fix, ("weighting",))

    def kernel_indices(self, data: Observations) -> Indices:
        """The chosen indices of a block, as the kernels take them."""
        chosen = chosen_indices(data, self.indices).values()
        count, (size, years) = len(chosen), data.fleet_catch.shape[:2]
        values = dense([index.values for index in chosen]).reshape(count, size, years)
        return Indices(
            log_value=dense(np.log(values).swapaxes(0, 1)),
            weight=dense([self._errors(index) ** -2 for index in chosen]).reshape(count, years),
            time=dense([index.time for index in chosen]),
            weighting={"equal": EQUAL, "estimated": ESTIMATED, "given": GIVEN}[self.weighting],
            min_sigma=float(self.min_sigma),
        )

    def index_fits(self, data: Observations, abundances: Sequence[Floats]) -> dict[str, IndexFit]:
        """The chosen indices against their fitted abundances."""
        fits, chosen = {}, chosen_indices(data, self.indices)
        for (name, index), abundance in zip(chosen.items(), abundances, strict=True):
            if fit := fit_index(
                index, abundance, self._errors(index) if self.weighting == "given" else None
            ):
                fits[name] = fit
        return fits

    def _errors(self, index: Index) -> Floats:
        """Each year's relative error; NaN if it should be stated and is not."""
        if self.weighting != "given":
            return np.ones(index.values.shape[-1])
        stated = np.full(index.values.shape[-1], index.sigma or np.nan)
        return stated if index.errors is None else index.errors
