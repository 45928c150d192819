"""The base class of estimators."""

from collections.abc import Mapping
from dataclasses import replace
from typing import ClassVar, Self

import numpy as np

from mse.biology.targets import Target
from mse.errors import SettingError
from mse.estimation.case import Case, Cases
from mse.estimation.estimates.base import Estimate
from mse.estimation.report import Assessment, IndexFit
from mse.estimation.status import Status
from mse.numerics.random import Streams
from mse.observation.data import EVERY_SAMPLE
from mse.settings.plugins import Plugin, is_built_in


class Estimator(Plugin):
    """Turns data into an estimate of the stock. Write either `fit` or `fit_block`.

    Its `name` is what a scenario calls it, and its typed fields are its options.

    Examples:
        >>> class Guess(mse.Estimator):
        ...     name = "guess"
        ...     k: float = 1e5
        ...     def fit(self, case):
        ...         index = case.data.indices["longline"].values
        ...         biomass = self.k * np.append(index, index[-1]) / index[0]
        ...         return mse.BiomassEstimate(biomass=biomass, k=self.k, r=0.3)
    """

    specification: ClassVar[str] = ""  # its equations, in Markdown with {{ option }} for a value
    sees_truth: ClassVar[bool] = False
    fits_past_the_catch: ClassVar[bool] = False  # if so, later years get the TAC as their catch
    estimates_catch_gaps: ClassVar[bool] = False  # if not, a real catch with a gap is refused
    fits_lengths_alone: ClassVar[bool] = False  # if so, an assessment needs no catch and no stock

    @property
    def gives_draws(self) -> bool:
        """Whether its estimates carry a posterior, from which a rule can take a quantile."""
        return False

    def check(self, cases: Cases) -> None:
        """Raise `SettingError` if data of this kind can never be fitted. Called before any run."""

    def samples_read(self) -> frozenset[str]:
        """The kinds of sample that a built-in one looks at. A user's own is given them all."""
        return EVERY_SAMPLE

    def fits_kind(self, name: str) -> bool:
        """Whether it fits the data of a sampling programme. A user's own is taken to."""
        return not is_built_in(self)

    def check_target(self, target: Target) -> None:
        """Raise `SettingError` if this estimator's stock has no such F target or yardstick."""

    def choices(self, cases: Cases) -> dict[str, str]:
        """For a block of one: each option that was left to the data, and what they made of it."""
        return {}

    def fit(self, case: Case) -> Estimate:
        """The estimate for one replicate."""
        raise NotImplementedError(f"{type(self).__name__} defines neither fit nor fit_block")

    def fit_block(self, cases: Cases) -> Estimate:
        """The estimate for a block. A replicate's result must not depend on the others."""
        estimates = [self.fit(case) for case in cases.each("estimator")]
        if not isinstance(estimates[0], Estimate):
            raise TypeError(f"{type(self).__name__}.fit must return an estimate")
        return type(estimates[0]).stack(estimates)

    def assess(self, cases: Cases) -> Assessment:
        """The report on a block of one. Override it to add parameters and their errors."""
        return self.report(self.fit_block(cases), cases)

    def report(self, estimate: Estimate, cases: Cases) -> Assessment:
        """What can be said of any estimate."""
        status = Status(estimate.checked_status(cases)[0])
        is_fitted = status in (Status.OK, Status.POOR_FIT, Status.IMPLAUSIBLE)
        series = {name: values[0] for name, values in estimate.series(cases).items()}
        objective = None if estimate.objective is None else float(np.ravel(estimate.objective)[0])
        return Assessment(
            self.name,
            status,
            cases.data.years,
            series,
            objective,
            warnings=estimate.misfit(cases).remarks() if is_fitted else (),
            reproduction=estimate.reproduction(cases) if status == Status.OK else {},
            choices=self.choices(cases),
        )

    def profilable(self, cases: Cases) -> list[str]:
        """The parameters that `cases.held` can fix. An estimator with any also heeds `jitters`."""
        return []

    def at_mode(self) -> Self:
        """The estimator to use where an optimum is needed."""
        return self

    def for_bootstrap(self, cases: Cases) -> "Estimator | None":
        """One whose `draw_block` serves instead, if the indices hold only part of the error."""
        return None

    def draw_block(self, cases: Cases, streams: Streams) -> Estimate:
        """Plausible stocks, one for each stream, given a block of one.

        By default each is a refit to indices with fresh error. That is added to the observed
        values, since refits to the fitted ones would be shrunk twice, and centred off the estimate.
        """
        indices = self.assess(cases).indices
        fits = {name: fit._replace(fitted=fit.observed) for name, fit in indices.items()}
        if not fits:
            problem = "this estimator fits no index, so it has no uncertainty to carry"
            raise SettingError(problem, "remove it", ("history", "uncertainty"))
        return self.fit_block(resample(cases, fits, streams))


def resample(cases: Cases, fits: Mapping[str, IndexFit], streams: Streams) -> Cases:
    """Copies of a block of one, with each fitted index simulated afresh about its fit."""
    block = cases.copies(streams.replicates.size)
    indices = dict(block.data.indices)
    for name, fit in fits.items():
        stated, seen = indices[name].errors, ~np.isnan(fit.observed)
        shape = 1.0 if stated is None else stated / np.sqrt(np.mean(stated[seen] ** 2))
        noise = fit.sigma * shape * streams.normal(f"bootstrap/{name}", cases.data.years)
        values = np.where(seen, fit.fitted * np.exp(noise), np.nan)
        indices[name] = replace(indices[name], values=values)
    return replace(block, data=replace(block.data, indices=indices), streams=streams)
