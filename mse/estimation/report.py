"""The result of assessing real data."""

from dataclasses import dataclass, field
from typing import Any, NamedTuple

from mse.estimation.status import Status
from mse.numerics.arrays import Floats, Integers


class Parameter(NamedTuple):
    """An estimate and its standard error. NaN where there is none."""

    estimate: float
    sd: float


@dataclass(frozen=True)
class Assessment:
    """One fit to one set of data."""

    estimator: str
    status: Status
    years: Integers
    series: dict[str, Floats]  # by year
    objective: float | None = None
    parameters: dict[str, Parameter] = field(default_factory=dict)
    details: dict[str, Any] = field(default_factory=dict)  # whatever else the estimator reports
    name: str = ""

    @property
    def converged(self) -> bool:
        """Whether the gradient is small and the optimum usable."""
        return self.status == Status.OK

    def to_dict(self) -> dict[str, Any]:
        """The assessment, laid out as `mse assess --format json` prints it."""
        return {
            "name": self.name,
            "estimator": self.estimator,
            "converged": self.converged,
            "status": self.status.name.lower(),
            "objective": self.objective,
            "parameters": {name: value._asdict() for name, value in self.parameters.items()},
            "series": {"year": self.years, **self.series},
            **self.details,
        }
