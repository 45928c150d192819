"""What an estimator returns."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, fields, replace
from typing import Any, ClassVar, Self

import numpy as np

from mse.estimation.case import Cases
from mse.estimation.estimates.outlook import Outlooks
from mse.estimation.misfit import Misfit, Sampled
from mse.estimation.status import Status
from mse.numerics.arrays import Booleans, Floats, Integers, dense

_STATUSES = np.array(list(Status))
_MOST_BIOMASS = 500.0  # x the largest catch; no data can size so lightly fished a stock
_MOST_CATCH = 3.0  # x that year's biomass; above one to allow for growth and misreporting


@dataclass(frozen=True, kw_only=True)
class Estimate(ABC):
    """An estimated stock. In a block, every field leads with the replicate.

    Where `status` is not OK, the other fields are never read.
    """

    status: Integers | int = Status.OK
    objective: Floats | float | None = None
    fitted_indices: Mapping[str, Floats] | None = None  # by year; by default all, from the stock
    fitted_samples: Mapping[Sampled, Floats] = field(default_factory=dict)  # by (year, class)
    objective_parts: Mapping[str, Floats] = field(default_factory=dict)  # by kind of data
    _unfitted_leeway: ClassVar[float] = 1.0  # in the test of fit, if it names no fitted index

    @classmethod
    def stack(cls, estimates: Sequence[Self]) -> Self:
        """A block, from one estimate for each replicate."""
        parts: dict[str, Any] = {}
        for name in (part.name for part in fields(cls)):
            values = [getattr(estimate, name) for estimate in estimates]
            if isinstance(values[0], Mapping):
                parts[name] = {key: dense([value[key] for value in values]) for key in values[0]}
            elif any(value is not None for value in values):
                parts[name] = np.array(values, dtype=np.int64 if name == "status" else np.float64)
        return cls(**parts)

    def take(self, rows: Integers | int) -> Self:
        """Some replicates of a block, or one alone."""
        parts: dict[str, Any] = {}
        for name in (part.name for part in fields(self)):
            if isinstance(value := getattr(self, name), Mapping):
                parts[name] = {key: series[rows] for key, series in value.items()}
            elif np.ndim(value):
                parts[name] = value[rows]
        return replace(self, **parts)

    def without_last(self, years: int) -> Self:
        """The block's estimate, less its last years."""
        raise NotImplementedError(f"{type(self).__name__} does not define without_last")

    def checked_status(self, cases: Cases) -> Integers:
        """The status by replicate, once the tests that every estimate must pass are made."""
        status = np.broadcast_to(self.status, len(cases))
        unknown = ~(status[:, None] == _STATUSES).any(axis=1)
        invalid = unknown | ((status == Status.OK) & ~self.is_usable(cases))
        status = np.where(invalid, Status.INVALID_RESULT, status)
        with np.errstate(all="ignore"):  # a failed fit may hold anything
            biomass = self.catchable(cases)
            if biomass is None:
                return status
            absurd = (status == Status.OK) & ~self.is_plausible(biomass, cases)
        status = np.where(absurd, Status.IMPLAUSIBLE, status)
        leeway = self._unfitted_leeway if self.fitted_indices is None else 1.0
        poor = (status == Status.OK) & self.misfit(cases).is_poor(len(cases), leeway)
        return np.where(poor, Status.POOR_FIT, status)

    def misfit(self, cases: Cases) -> Misfit:
        """How far the estimate is from the indices and samples that it was fitted to."""
        with np.errstate(all="ignore"):
            indices = self.abundances(cases) if self.fitted_indices is None else self.fitted_indices
        return Misfit.of(cases.data, indices, self.fitted_samples)

    def abundances(self, cases: Cases) -> dict[str, Floats]:
        """What each index follows in the estimated stock, by (replicate, year)."""
        return {}

    def is_plausible(self, biomass: Floats, cases: Cases) -> Booleans:
        """Whether each replicate's `catchable` tonnes are in proportion to its catches."""
        largest = cases.data.catch.max(axis=1)
        too_large = (largest > 0) & (biomass.max(axis=1) > _MOST_BIOMASS * largest)
        return ~(too_large | (cases.data.catch > _MOST_CATCH * biomass).any(axis=1))

    def catchable(self, cases: Cases) -> Floats | None:
        """The tonnes that there were to catch, by (replicate, year), if they are estimated."""
        return None

    @abstractmethod
    def is_usable(self, cases: Cases) -> Booleans:
        """Whether each replicate's numbers are possible ones."""

    @abstractmethod
    def outlook(self, cases: Cases) -> Outlooks:
        """The block, forecast across the data lag."""

    def series(self, cases: Cases) -> dict[str, Floats]:
        """Named series by (replicate, year), for an assessment's report."""
        return {}

    def reproduction(self, cases: Cases) -> dict[str, Any]:
        """For a block of one with ages: reproductive values, potential and rate of increase."""
        return {}

    def quantities(self, cases: Cases) -> dict[str, Floats]:
        """Named numbers by replicate, such as reference points, for an assessment's report."""
        return {}


def all_possible(*arrays: Floats) -> Booleans:
    """Whether each replicate's values are all finite and not negative."""
    if all(values.min() >= 0 and values.max() < np.inf for values in arrays):
        return np.ones(len(arrays[0]), dtype=bool)
    rows = [values.reshape(len(values), -1) for values in arrays]
    return np.logical_and.reduce(
        [(row.min(axis=1) >= 0) & (row.max(axis=1) < np.inf) for row in rows]
    )
