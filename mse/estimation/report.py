"""The result of assessing real data."""

from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from mse.estimation.status import Status
from mse.numerics.arrays import Floats, Integers
from mse.settings.priors import Prior

TAILS = (0.025, 0.975)
"""The quantiles at the ends of every interval."""


class Parameter(NamedTuple):
    """An estimate, with whatever is known of its error. The last three are for MCMC."""

    estimate: float
    sd: float | None = None
    lower: float | None = None
    upper: float | None = None
    rhat: float | None = None
    ess: float | None = None
    mcse: float | None = None


class IndexFit(NamedTuple):
    """An index by year, and the interval in which the fit would predict it."""

    q: float
    sigma: float
    observed: Floats
    fitted: Floats
    lower: Floats
    upper: Floats


@dataclass(frozen=True)
class Assessment:
    """One fit to one set of data."""

    estimator: str
    status: Status
    years: Integers
    series: dict[str, Floats]  # by year; the interval of `x` is `x_lower` to `x_upper`
    objective: float | None = None
    parameters: dict[str, Parameter] = field(default_factory=dict)
    indices: dict[str, IndexFit] = field(default_factory=dict)
    details: dict[str, Any] = field(default_factory=dict)  # whatever else the estimator reports
    warnings: tuple[str, ...] = ()
    priors: dict[str, Prior] = field(default_factory=dict)
    draws: dict[str, Floats] = field(default_factory=dict)  # by (chain, draw), and perhaps year
    diverged: Floats | None = None  # by (chain, draw), if the draws are from MCMC
    diagnostics: dict[str, Any] = field(default_factory=dict)
    name: str = ""
    reproduction: dict[str, Any] = field(default_factory=dict)  # of a fit with ages

    def __post_init__(self) -> None:
        """A failed fit reports no error and no interval, since neither would mean anything."""
        if self.status == Status.OK:
            return
        ends, gap = ("_lower", "_upper"), np.full(np.size(self.years), np.nan)
        blanked = {
            "series": {name: gap if name.endswith(ends) else v for name, v in self.series.items()},
            "parameters": {
                name: own._replace(sd=None, lower=None, upper=None)
                for name, own in self.parameters.items()
            },
            "indices": {n: own._replace(lower=gap, upper=gap) for n, own in self.indices.items()},
        }
        for name, value in blanked.items():
            object.__setattr__(self, name, value)

    @property
    def converged(self) -> bool:
        """Whether the fit is usable: a small gradient at a sound optimum, or chains that agree."""
        return self.status == Status.OK

    def to_dict(self) -> dict[str, Any]:
        """The assessment, laid out as `mse assess --format json` prints it."""
        return {
            "name": self.name,
            "estimator": self.estimator,
            "converged": self.converged,
            "status": self.status.name.lower(),
            "warnings": self.warnings,
            "objective": self.objective,
            "parameters": {name: value._asdict() for name, value in self.parameters.items()},
            "series": {"year": self.years, "ssb": None, "recruitment": None, **self.series},
            "indices": {name: fit._asdict() for name, fit in self.indices.items()},
            "reproduction": self.reproduction or None,
            **self.details,
            **self.diagnostics,
        }
