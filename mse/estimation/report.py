"""The result of assessing real data."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from mse.errors import for_the_user
from mse.estimation.status import Status
from mse.numerics.arrays import Floats, Integers
from mse.settings.priors import Prior
from mse.text.html_text import in_notebook, in_text

if TYPE_CHECKING:
    import pandas as pd

TAILS = (0.025, 0.975)
"""The quantiles at the ends of every interval."""
_FLAT = 1e-20  # a sum of squares that is only rounding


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


def r_squared(fits: Iterable[IndexFit]) -> float:
    """The share of the variance of the log indices, each about its own mean, that is explained."""
    missed = total = 0.0
    for fit in fits:
        if (seen := (fit.observed > 0) & (fit.fitted > 0)).any():
            logs = np.log(fit.observed[seen])
            missed += np.sum((logs - np.log(fit.fitted[seen])) ** 2)
            total += np.sum((logs - logs.mean()) ** 2)
    return float(1 - missed / total) if total > _FLAT else np.nan


class SampleFit(NamedTuple):
    """One fleet's ages or lengths, in the years that have a sample."""

    kind: str
    fleet: str
    years: Integers
    classes: Floats  # ages, or the lower edges of bins
    size: Floats  # (year): the effective size
    observed: Floats  # (year, class): shares
    fitted: Floats

    @property
    def residuals(self) -> Floats:
        """Pearson's, at the effective size."""
        variance = self.fitted * (1 - self.fitted) / self.size[:, None]
        return (self.observed - self.fitted) / np.sqrt(variance + 1e-5 / self.size[:, None])

    def table(self) -> "pd.DataFrame":
        """A row for each year and class."""
        import pandas as pd

        cells = pd.MultiIndex.from_product([[self.kind], [self.fleet], self.years, self.classes])
        values = {"observed": self.observed, "fitted": self.fitted, "residual": self.residuals}
        columns = {name: shares.ravel() for name, shares in values.items()}
        columns["size"] = self.size.repeat(self.classes.size)
        return pd.DataFrame(columns, cells).reset_index(names=["kind", "fleet", "year", "class"])


class MatchFit(NamedTuple):
    """One kind of close kin, or gene tags, in each year and class that has trials."""

    kind: str
    years: Integers  # of birth, or of the later birth, or of release
    classes: Integers  # the adult's age then, or the years between the births, or the tagged age
    trials: Floats  # comparisons, or fish scanned
    observed: Floats
    fitted: Floats

    def totals(self, groups: Integers) -> tuple[Integers, Floats, Floats]:
        """The distinct values of its `years` or `classes`, and each one's two counts."""
        distinct, place = np.unique(groups, return_inverse=True)
        observed, fitted = (np.bincount(place, part) for part in (self.observed, self.fitted))
        return distinct, observed.astype(float), fitted.astype(float)

    def table(self) -> "pd.DataFrame":
        """A row for each year and class."""
        import pandas as pd

        return pd.DataFrame(self._asdict()).rename(columns={"years": "year", "classes": "class"})


@dataclass(frozen=True, repr=False)
class Assessment:
    """One fit to one set of data.

    Attributes:
        status: A `Status`.
        series: Arrays by year. The interval of `x` runs from `x_lower` to `x_upper`.
        parameters: Each one's estimate, with any error and interval.
        indices: Each index, observed and fitted.
        samples: Each fleet's ages and lengths, observed and fitted.
        matches: Close kin and gene tags, observed and fitted.
        choices: What was chosen for each option that was left to the data.
        warnings: What looks doubtful.
        diagnostics: Those that were asked for.

    Examples:
        >>> fit = mse.assess("assessment.yaml")
        >>> fit.converged, fit.parameters["msy"].estimate, fit.tables["series"]
    """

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
    choices: dict[str, str] = field(default_factory=dict)
    samples: tuple[SampleFit, ...] = ()
    matches: tuple[MatchFit, ...] = ()

    def __post_init__(self) -> None:
        """A failed fit reports no error and no interval, since neither would mean anything."""
        object.__setattr__(self, "warnings", tuple(map(for_the_user, self.warnings)))
        if self.status == Status.OK:
            return
        ends, gap = ("_lower", "_upper"), np.full(np.size(self.years), np.nan)
        series = self.series | {name: gap for name in self.series if name.endswith(ends)}
        parameters = {
            name: parameter._replace(sd=None, lower=None, upper=None)
            for name, parameter in self.parameters.items()
        }
        indices = {name: fit._replace(lower=gap, upper=gap) for name, fit in self.indices.items()}
        vars(self).update(series=series, parameters=parameters, indices=indices)  # it is frozen

    @property
    def converged(self) -> bool:
        """Whether the fit is usable: a small gradient at a sound optimum, or chains that agree."""
        return self.status == Status.OK

    @property
    def sampled(self) -> list[str]:
        """The parameters that vary in the chains, less those that are multiples of others."""
        names = (name for name, value in self.parameters.items() if value.rhat is not None)
        return [name for name in names if name not in ("b_msy", "f_msy")]

    @property
    def correlations(self) -> dict[str, dict[str, float]]:
        """After MCMC that converged, those of each pair of sampled parameters."""
        if len(names := self.sampled) < 2 or not self.converged:
            return {}
        rows = np.atleast_2d(np.corrcoef([self.draws[name].ravel() for name in names])).tolist()
        return {n: dict(zip(names, row, strict=True)) for n, row in zip(names, rows, strict=True)}

    @property
    def tables(self) -> dict[str, "pd.DataFrame"]:
        """Any of parameters, series, indices, samples, matches, at_age and correlations."""
        import pandas as pd

        rows = [{"parameter": name, **value._asdict()} for name, value in self.parameters.items()]
        found = {"parameters": pd.DataFrame(rows).dropna(axis=1, how="all")} if rows else {}
        found["series"] = pd.DataFrame({"year": self.years, **self.series})
        if self.indices:
            parts = [
                pd.DataFrame({"index": name, "year": self.years, **fit._asdict()})
                for name, fit in self.indices.items()
            ]
            found["indices"] = pd.concat(parts, ignore_index=True)
        if self.samples:
            found["samples"] = pd.concat([fit.table() for fit in self.samples], ignore_index=True)
        if self.matches:
            found["matches"] = pd.concat([fit.table() for fit in self.matches], ignore_index=True)
        if {"ages", "numbers_at_age", "f_at_age"} <= self.details.keys():
            cells = pd.MultiIndex.from_product([self.years, self.details["ages"]])
            columns = {name: np.ravel(self.details[f"{name}_at_age"]) for name in ("numbers", "f")}
            found["at_age"] = pd.DataFrame(columns, cells).reset_index(names=["year", "age"])
        if correlations := self.correlations:
            found["correlations"] = pd.DataFrame(correlations).reset_index(names="parameter")
        return found

    @property
    def _head(self) -> dict[str, str]:
        return {"estimator": self.estimator, "status": self.status.name.lower(), **self.choices}

    def __repr__(self) -> str:
        return in_text(self.name, self._head, self.warnings, self.tables)

    def _repr_html_(self) -> str:
        return in_notebook(self.name, self._head, self.warnings, self.tables)

    def to_dict(self) -> dict[str, Any]:
        """The assessment, laid out as `mse assess --format json` prints it."""
        return {
            "name": self.name,
            "estimator": self.estimator,
            "converged": self.converged,
            "status": self.status.name.lower(),
            "choices": self.choices,
            "warnings": self.warnings,
            "objective": self.objective,
            "parameters": {name: value._asdict() for name, value in self.parameters.items()},
            "series": {"year": self.years, "ssb": None, "recruitment": None, **self.series},
            "indices": {
                name: fit._asdict() | {"r_squared": r_squared([fit])}
                for name, fit in self.indices.items()
            },
            "r_squared": r_squared(self.indices.values()),
            "correlations": self.correlations or None,
            "samples": [fit._asdict() for fit in self.samples],
            "matches": [fit._asdict() for fit in self.matches],
            "reproduction": self.reproduction or None,
            **self.details,
            **self.diagnostics,
        }
