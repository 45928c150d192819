"""What estimators that fit indices have in common."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from typing import Literal, Self

import numpy as np
from pydantic import Field, model_validator

from mse.errors import SettingError, choose_from
from mse.estimation.case import Cases
from mse.estimation.estimator import Estimator
from mse.estimation.fitting.index_likelihood import AUTOMATIC, EQUAL, ESTIMATED, GIVEN, Indices
from mse.estimation.report import IndexFit
from mse.numerics.arrays import Floats, dense
from mse.observation.data import Index, Observations
from mse.settings.keys import Name, PositiveNumber

LEAST_SIGMA = 0.05
_WEIGHTINGS = {"equal": EQUAL, "estimated": ESTIMATED, "given": GIVEN, None: AUTOMATIC}


def check_index_names(names: Sequence[str], known: Collection[str]) -> None:
    """Refuse a name in an `indices` option that is not known."""
    for position, name in enumerate(names):
        if name not in known:
            fix = choose_from(name, known)
            raise SettingError(f"there is no index '{name}'", fix, ("indices", position))


def chosen_indices(data: Observations, names: Sequence[str] | None) -> dict[str, Index]:
    """The indices named by an `indices` option; all of them by default."""
    check_index_names(names or (), data.indices)
    return {name: index for name, index in data.indices.items() if names is None or name in names}


def by_index(data: Observations, names: Sequence[str] | None, fitted: Floats) -> dict[str, Floats]:
    """An array by (replicate, chosen index, year), under the indices' names."""
    return dict(zip(chosen_indices(data, names), fitted.swapaxes(0, 1), strict=True))


def fit_index(
    index: Index, abundance: Floats, errors: Floats | None = None, may_widen: bool = False
) -> IndexFit | None:
    """A block of one's index against fitted abundance. The interval allows only for its error."""
    observed = index.values[0]
    seen = ~np.isnan(observed) & (abundance > 0)
    if seen.sum() < 2:
        return None
    residuals = np.log(observed[seen] / abundance[seen])
    log_q = np.average(residuals, weights=None if errors is None else errors[seen] ** -2)
    sigma = float(np.sqrt(np.mean((residuals - log_q) ** 2)))
    if errors is not None and may_widen:
        errors = errors * max(np.sqrt(np.mean(((residuals - log_q) / errors[seen]) ** 2)), 1.0)
    fitted = np.exp(log_q) * abundance
    spread = np.exp(1.96 * np.minimum(sigma if errors is None else errors, 10))
    return IndexFit(np.exp(log_q), sigma, observed, fitted, fitted / spread, fitted * spread)


@dataclass(frozen=True)
class Weighting:
    """How indices are weighted. By default, by stated errors, or else by an estimated one each."""

    kind: Literal["equal", "estimated", "given"] | None
    min_sigma: float = LEAST_SIGMA

    def errors(self, index: Index) -> Floats | None:
        """Those that weight an index, by year. They are NaN if they should be given and are not."""
        if self.kind == "given" and index.errors is None:
            return np.full(index.values.shape[-1], index.sigma or np.nan)
        if self.kind is None and index.errors is not None:
            return np.maximum(index.errors, self.min_sigma)
        return index.errors if self.kind == "given" else None

    def kernel_indices(self, data: Observations, chosen: Collection[Index]) -> Indices:
        """Some indices of a block, as the kernels take them."""
        count, (size, years) = len(chosen), data.fleet_catch.shape[:2]
        values = dense([index.values for index in chosen]).reshape(count, size, years)
        errors = [self.errors(index) for index in chosen]
        weights = [np.ones(years) if stated is None else stated**-2 for stated in errors]
        return Indices(
            log_value=dense(np.log(values).swapaxes(0, 1)),
            weight=dense(weights).reshape(count, years),
            is_stated=np.array([stated is not None for stated in errors], dtype=bool),
            time=dense([index.time for index in chosen]),
            weighting=_WEIGHTINGS[self.kind],
            min_sigma=float(self.min_sigma),
        )

    def fits(self, chosen: Mapping[str, Index], abundances: Floats) -> dict[str, IndexFit]:
        """A block of one's indices against their fitted abundances, by (index, year)."""
        fits = {}
        for (name, index), abundance in zip(chosen.items(), abundances, strict=True):
            if fit := fit_index(index, abundance, self.errors(index), self.kind is None):
                fits[name] = fit
        return fits

    def choice(self, chosen: Mapping[str, Index]) -> dict[str, str]:
        """What the default did, in words."""
        stated = [name for name, index in chosen.items() if index.errors is not None]
        others = [name for name in chosen if name not in stated]
        parts = []
        if names := ", ".join(stated):
            parts.append(f"stated errors for {names}, scaled up if the residuals are larger")
        if names := ", ".join(others):
            parts.append(f"an estimated error for {'each of ' if len(others) > 1 else ''}{names}")
        return {"weighting": "; ".join(parts)} if self.kind is None and parts else {}


class TunedEstimator(Estimator):
    """An age-structured estimator that is fitted to indices, with a choice of weighting."""

    indices: list[Name] | None = Field(default=None, min_length=1)
    weighting: Literal["equal", "estimated", "given"] | None = None
    min_sigma: PositiveNumber = LEAST_SIGMA

    @model_validator(mode="after")
    def _estimates_a_variance(self) -> Self:
        if self.weighting == "given" and "min_sigma" in self.model_fields_set:
            raise SettingError("no variance is estimated", "remove it", ("min_sigma",))
        return self

    @property
    def _weighting(self) -> Weighting:
        return Weighting(self.weighting, self.min_sigma)

    def choices(self, cases: Cases) -> dict[str, str]:
        return self._weighting.choice(chosen_indices(cases.data, self.indices))

    def check_weighting(self, data: Observations) -> None:
        """Refuse given weights that are not there."""
        for name, index in chosen_indices(data, self.indices).items():
            if (errors := self._weighting.errors(index)) is not None and np.isnan(errors).any():
                fix = "give it a sigma above zero or a column 'se', or choose another weighting"
                raise SettingError(f"index '{name}' has no stated error", fix, ("weighting",))

    def kernel_indices(self, data: Observations) -> Indices:
        """The chosen indices of a block, as the kernels take them."""
        return self._weighting.kernel_indices(data, chosen_indices(data, self.indices).values())

    def index_fits(self, data: Observations, abundances: Floats) -> dict[str, IndexFit]:
        """The chosen indices against their fitted abundances, by (index, year)."""
        return self._weighting.fits(chosen_indices(data, self.indices), abundances)
