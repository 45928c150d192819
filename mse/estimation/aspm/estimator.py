"""The `aspm` plugin: fitting, standard errors, and draws for conditioning."""

from dataclasses import replace

import numpy as np

from mse.estimation.aspm.fit import MOST_SHORTFALL, Fits, fit_block, new_fits, project_block
from mse.estimation.aspm.layout import INITIAL, SIZE, STEEPNESS, STEEPNESS_SCALE
from mse.estimation.aspm.options import AspmOptions
from mse.estimation.aspm.problem import Problem, make_problem, ssb0_prior
from mse.estimation.aspm.remarks import doubts, remarks
from mse.estimation.case import Cases
from mse.estimation.estimates.age import AgeEstimate, require_biology
from mse.estimation.fitting.indices import by_index
from mse.estimation.fitting.start import start_source
from mse.estimation.report import Assessment, Parameter
from mse.estimation.status import Status
from mse.numerics.arrays import Booleans, Floats, dense, ratio
from mse.numerics.random import Streams
from mse.observation.data import AGES

_NUDGE = 1e-4  # in standard errors, for the delta method
_NEAR_BOUND = 1e-3  # relative


class Aspm(AspmOptions):
    """A projection that takes the catches, fitted to indices (Nishida and Shono 2002)."""

    name = "aspm"
    fits_past_the_catch = True

    def profilable(self, cases: Cases) -> list[str]:
        return ["ssb0", "steepness"]

    def samples_read(self) -> frozenset[str]:
        return AGES

    def choices(self, cases: Cases) -> dict[str, str]:
        found, model = super().choices(cases), make_problem(self, cases).model
        if "initial_state" not in self.model_fields_set:
            usual = np.exp(model.initial_centre[0])
            found["initial_state"] = (
                f"estimated, as an equilibrium under the F before {cases.data.years[0]}, with a"
                f" prior about {usual:.2g} from {start_source(cases)}"
            )
        if model.deviations and self.recruitment_variance is None:
            found["recruitment_variance"] = (
                f"{model.recruitment_variance:.2g}, with a correlation of {model.rho:.2g}"
            )
        if model.is_marginal and self.marginal is None:
            found["marginal"] = "true, since no ages are fitted"
        return found

    def fit_block(self, cases: Cases) -> AgeEstimate:
        problem = make_problem(self, cases)
        return self._fitted(problem, self._solve(problem, cases), cases)

    def assess(self, cases: Cases) -> Assessment:
        problem = make_problem(self, cases)
        fits = self._solve(problem, cases)
        report = self.report(self._fitted(problem, fits, cases), cases)
        if not np.isfinite(fits.objective[0]):
            return report
        taken = np.exp(-fits.shortfall[0])
        details = {
            "fleets": cases.data.fleets,
            "numbers_at_age": fits.numbers[0],
            "f_at_age": fits.f[0].sum(axis=1),
            "selectivity": dict(
                zip(
                    cases.data.fleets,
                    ratio(fits.f[0], fits.f[0].max(axis=2, keepdims=True)).swapaxes(0, 1),
                    strict=True,
                )
            ),
            "catch_not_taken": ((1 - taken) * problem.model.catch[0]).sum(axis=1),
        }
        parameters, series = self._with_errors(problem, fits, cases)
        size = ssb0_prior(self, require_biology(cases.biology), float(cases.data.catch.max()))
        priors = {n: own for n, own in (dict(self.priors) | {"ssb0": size}).items() if own}
        warnings = report.warnings + remarks(problem, fits, cases) + self.late_periods(cases.data)
        if self._depletion_at_bound(problem, fits, cases)[0]:
            warnings += ("depletion lies on a bound of its prior",)
        if report.converged:
            warnings += doubts(self, cases, parameters["ssb0"], size)
        return replace(
            report,
            priors=priors,
            parameters=parameters,
            series=series,
            indices=self.index_fits(cases.data, fits.abundance[0]),
            details=details,
            warnings=warnings,
        )

    def draw_block(self, cases: Cases, streams: Streams) -> AgeEstimate:
        """Parameters from the normal approximation. A draw fails if it cannot take the catches."""
        problem = make_problem(self, cases)
        fits = self._solve(problem, cases)
        spread = self._spread(problem, fits)
        shocks = streams.normal("history/parameters", np.arange(spread.shape[1]))
        drawn = fits.x + (shocks[:, None] * spread).sum(axis=2)
        inside = ((drawn >= problem.lower) & (drawn <= problem.upper)).all(axis=1)
        projected = self._project(cases, np.clip(drawn, problem.lower, problem.upper))
        taken = np.isfinite(projected.objective) & (
            projected.shortfall.max(axis=(1, 2)) <= MOST_SHORTFALL
        )
        projected.status[:] = np.where(
            inside, np.where(taken, fits.status, Status.CATCH_NOT_TAKEN), Status.AT_BOUND
        )
        return replace(_as_estimate(problem, projected), fitted_indices={})

    def _fitted(self, problem: Problem, fits: Fits, cases: Cases) -> AgeEstimate:
        """The estimate, with the indices and ages that it expects."""
        data = cases.data
        return replace(
            _as_estimate(problem, fits),
            fitted_indices=by_index(data, self.indices, fits.abundance),
            fitted_samples={
                ("ages", name): fits.caught[:, :, fleet]
                for fleet, name in enumerate(data.fleets)
                if self.fits_ages(name, data)
            },
        )

    def _solve(self, problem: Problem, cases: Cases) -> Fits:
        """Start from this replicate's last fit, then from a middling, a large and a small stock."""
        starts = np.stack([problem.start] * 4, axis=1)
        starts[:, :, SIZE] += [np.nan, 0, 2, -1.5]
        fits = new_fits(problem.model, starts.shape[2])
        for row, memory in enumerate(cases.memory):
            if cases.held:  # a profile is of the same objective as the fit that it starts from
                fits.corrections[row] = memory.get("aspm_corrections", np.nan)
            if (last := memory.get("aspm")) is not None:
                starts[row, 0] = np.pad(last, (0, starts.shape[2] - last.size), mode="edge")
        starts += cases.jitters(starts.shape[2])[:, None]
        fit_block(problem.model, starts, problem.lower, problem.upper, self.max_cv or np.inf, fits)
        fits.status[self._depletion_at_bound(problem, fits, cases)] = Status.AT_BOUND
        for row in np.flatnonzero(fits.status == Status.OK).tolist():
            cases.memory[row]["aspm"] = fits.x[row].copy()
            cases.memory[row]["aspm_corrections"] = fits.corrections[row].copy()
        return fits

    def _depletion_at_bound(self, problem: Problem, fits: Fits, cases: Cases) -> Booleans:
        """Where a uniform prior holds the depletion at one of its ends."""
        prior, ended = self.priors.depletion, np.isin(fits.status, (Status.OK, Status.AT_BOUND))
        if prior is None or "uniform" not in prior.kind or not ended.any():
            return np.zeros(len(cases), dtype=bool)
        with np.errstate(all="ignore"):
            ssb = _as_estimate(problem, fits).series(cases)["ssb"][:, -1]
        depletion = ssb / np.exp(fits.x[:, SIZE])
        is_low = depletion < prior.first * (1 + _NEAR_BOUND)
        return np.asarray(ended & (is_low | (depletion > prior.second * (1 - _NEAR_BOUND))))

    def _project(self, cases: Cases, x: Floats) -> Fits:
        """A block of one, projected under each row of parameters."""
        model = make_problem(self, cases.copies(len(x))).model
        fits = new_fits(model, x.shape[1])._replace(x=dense(x))
        project_block(model, fits)
        return fits

    def _spread(self, problem: Problem, fits: Fits) -> Floats:
        """A square root of the covariance, by (parameter, direction); NaN if there is none."""
        x, hessian = fits.x[0], project_block(problem.model, fits)
        free = np.flatnonzero((x > problem.lower[0]) & (x < problem.upper[0]))
        spread = np.zeros((x.size, free.size))
        try:
            spread[free] = np.linalg.inv(np.linalg.cholesky(hessian[np.ix_(free, free)])).T
        except np.linalg.LinAlgError:
            spread[:] = np.nan
        return spread

    def _with_errors(
        self, problem: Problem, fits: Fits, cases: Cases
    ) -> tuple[dict[str, Parameter], dict[str, Floats]]:
        """Every output with a lognormal interval, by the delta method."""
        spread = self._spread(problem, fits).T
        steps = _NUDGE * np.nan_to_num(spread)
        nudged = self._project(cases, np.concatenate([fits.x, fits.x + steps, fits.x - steps]))
        estimate, block = _as_estimate(problem, nudged), cases.copies(len(nudged.x))

        def described(values: Floats) -> tuple[Floats, Floats, Floats, Floats]:
            up, down = np.split(values[1:], 2)
            sd = np.sqrt((((up - down) / (2 * _NUDGE)) ** 2).sum(axis=0)) + 0 * spread.sum()
            factor = np.exp(1.96 * np.minimum(ratio(sd, values[0]), 20))
            return values[0], sd, values[0] / factor, values[0] * factor

        single = estimate.quantities(block)
        if self.initial_state in ("estimated", "scaled", "equilibrium"):
            single["initial_scale" if self.initial_state == "scaled" else "initial_f"] = np.exp(
                nudged.x[:, INITIAL]
            )
        parameters = {name: Parameter(*map(float, described(v))) for name, v in single.items()}
        series = {}
        for name, values in estimate.series(block).items():
            series[name], _, series[f"{name}_lower"], series[f"{name}_upper"] = described(values)
        return parameters, series


def _as_estimate(problem: Problem, fits: Fits) -> AgeEstimate:
    return AgeEstimate(
        status=fits.status,
        objective=fits.objective,
        numbers=fits.numbers,
        fishing_mortality=fits.f.sum(axis=2),
        fleet_mortality=fits.f,
        r0=np.exp(fits.x[:, SIZE]) / problem.model.stock.unfished_per_recruit,
        steepness=STEEPNESS_SCALE * fits.x[:, STEEPNESS],
    )
