"""The `bsp` plugin: its fits, and its report."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import repeat
from statistics import NormalDist
from typing import Any, Self

import numpy as np

from mse.biology.production import FLOOR
from mse.errors import SettingError
from mse.estimation.bsp import draws as drawing
from mse.estimation.bsp.chains import Sample, sample_chains
from mse.estimation.bsp.marginal_fits import MarginalFit, marginal_fit, summarise_fit
from mse.estimation.bsp.model import PROCESS, Block, K, Model, R, has_enough, model_of
from mse.estimation.bsp.modes import LEAST_BIOMASS, Modes, find_modes, new_modes
from mse.estimation.bsp.options import BspOptions
from mse.estimation.bsp.summary import mixing, summarise
from mse.estimation.case import Cases
from mse.estimation.estimates.biomass import MOST_OVER_K, BiomassEstimate
from mse.estimation.fitting.cautions import stale_indices
from mse.estimation.fitting.indices import chosen_indices
from mse.estimation.fitting.start import unknown_start
from mse.estimation.report import Assessment
from mse.estimation.status import Status
from mse.numerics import priors as coded
from mse.numerics.arrays import dense
from mse.observation.data import NO_SAMPLES
from mse.settings.priors import Prior

_KEPT_DRAWS = 1000
_MOST_DIVERGENT = 0.02
_MOST_LAST_RISE = 2.0
_NEAR_FLOOR = 3 * FLOOR
_WATCHED = ("k", "r", "msy", "initial_depletion", "process_variance", "depletion")


def _leaps(report: Assessment) -> tuple[str, ...]:
    """Where the process error takes the biomass further than a stock is likely to go."""
    depletion = report.series["depletion"]
    if report.status == Status.IMPLAUSIBLE and depletion.max() > MOST_OVER_K:
        return (f"the biomass reaches {depletion.max():.2g} times K",)
    if report.converged and (rise := depletion[-1] / depletion[-3:].min()) > _MOST_LAST_RISE:
        return (
            f"the biomass rises {rise:.1f}-fold in the last two years, so the stock's status"
            " rests on the last values of the indices",
        )
    return ()


class Bsp(BspOptions):
    """A state-space surplus production model, fitted to catch and indices (Hsu 2007, part 3)."""

    name = "bsp"
    fits_past_the_catch = True

    @property
    def gives_draws(self) -> bool:
        return self.method == "mcmc"

    def profilable(self, cases: Cases) -> list[str]:
        return ["k", "msy" if self.priors.msy else "r", "initial_depletion"]

    def at_mode(self) -> Self:
        return self.model_copy(update={"method": "map"}) if self.method == "mcmc" else self

    def check_target(self, target: str | float) -> None:
        if target == "RP0":
            raise SettingError(
                "a biomass model has no reproductive potential", "use SSB0 or SSBMSY"
            )
        if isinstance(target, str) and target not in ("FMSY", "F0.1", "MSY/K"):
            problem = f"a biomass model has no per-recruit curve, and so no {target}"
            raise SettingError(problem, "use FMSY, F0.1 or a harvest rate")

    def samples_read(self) -> frozenset[str]:
        return NO_SAMPLES

    def fit_block(self, cases: Cases) -> BiomassEstimate:
        block = self._block(cases)
        if self.method == "mcmc":
            found = self._sampled(block, cases)
        elif self.method == "laplace":
            found = self._of_fits(block, self._marginal_fits(block, cases))
        else:
            found = self._at_modes(block, self._modes(block, cases.memory))
        return self._finished(found, cases)

    def _finished(self, estimate: BiomassEstimate, cases: Cases) -> BiomassEstimate:
        """With its options and its own indices. The model cannot follow a stock to its floor."""
        with np.errstate(all="ignore"):  # a failed fit may hold anything
            abundances = estimate.abundances(cases)
        on_floor = estimate.biomass[:, -2] < _NEAR_FLOOR * dense(estimate.k)
        return replace(
            estimate,
            status=np.where(
                on_floor & (estimate.status == Status.OK), Status.AT_BOUND, estimate.status
            ),
            fitted_indices={n: abundances[n] for n in chosen_indices(cases.data, self.indices)},
            forecasts=self.forecast,
            instantaneous=self.f_scale == "instantaneous",
        )

    def _sampled(self, block: Block, cases: Cases) -> BiomassEstimate:
        estimates = []
        for row, case in enumerate(cases.each("estimator")):
            model, sample = model_of(block, row), None
            if has_enough(model):
                sample = sample_chains(model, self.chains, self.warmup, self.draws, case.random)
            estimates.append(self._of_sample(model, sample))
        return BiomassEstimate.stack(estimates)

    def _of_sample(self, model: Model, sample: Sample | None) -> BiomassEstimate:
        """One replicate's posterior medians, and some of its draws."""
        catch = np.r_[model.catch, model.later_catch]
        if sample is None:
            biomass, none = np.ones(catch.size + 1), np.ones((_KEPT_DRAWS, 3))
            return BiomassEstimate(
                status=Status.TOO_FEW_DATA, biomass=biomass, k=1.0, r=1.0, posterior=none
            )
        values = sample.draws.values[..., [K, R]].reshape(-1, 2)
        path = values[:, :1] * np.exp(sample.draws.x.reshape(len(values), -1))
        biomass, (k, r) = np.median(path, axis=0), np.median(values, axis=0)
        kept = np.linspace(0, len(values) - 1, _KEPT_DRAWS).round().astype(int)
        status = Status.NOT_CONVERGED if self._doubts(model, sample) else Status.OK
        return BiomassEstimate(
            status=Status.CATCH_NOT_TAKEN
            if (biomass[:-1] < LEAST_BIOMASS * catch).any()
            else status,
            biomass=biomass,
            k=k,
            r=r,
            shape=model.shape,
            posterior=np.column_stack([path[kept, -1], values[kept]]),
        )

    def assess(self, cases: Cases) -> Assessment:
        report = self._summarised(cases)
        doubts = stale_indices(cases.data, self.indices)
        if self.priors.initial_depletion is None:
            doubts += unknown_start(cases, "priors.initial_depletion")
        doubts = doubts * report.converged + _leaps(report)
        return replace(report, warnings=report.warnings + doubts)

    def _summarised(self, cases: Cases) -> Assessment:
        block, random = self._block(cases), cases.each("estimator")[0].random
        model, indices = model_of(block, 0), chosen_indices(cases.data, self.indices)
        names = self.priors.for_catch(block.catch[0])
        priors = dict(zip(names, map(Prior.of_coded, block.priors[0]), strict=True))
        shared = priors.pop("observation_variance")
        priors |= {f"observation_variance_{name}": shared for name in indices}
        if self.method == "observation_error":
            del priors["process_variance"]
        if self.priors.k_range:
            del priors["k"]
        if self.method == "laplace":
            (fit,) = self._marginal_fits(block, cases)
            report = self.report(self._finished(self._of_fits(block, [fit]), cases), cases)
            if fit.mode is None or not np.isfinite(fit.mode.objective):
                return report
            return replace(report, priors=priors, **summarise_fit(fit, fit.mode, indices))
        if self.method == "mcmc" and has_enough(model):
            sample = sample_chains(model, self.chains, self.warmup, self.draws, random)
            estimate = BiomassEstimate.stack([self._of_sample(model, sample)])
            report = self.report(self._finished(estimate, cases), cases)
            report = replace(
                report,
                objective=float(sample.cost.mean()),
                warnings=report.warnings + self._doubts(model, sample),
                diverged=sample.diverged,
                details={"divergences": int(sample.diverged.sum())},
            )
            draws, mode = sample.draws, None
        else:
            modes = self._modes(block)
            report = self.report(self._finished(self._at_modes(block, modes), cases), cases)
            if not np.isfinite(modes.objective[0]):
                return report
            mode = drawing.at_points(model, modes.x, modes.z)
            draws = drawing.around_mode(model, random)
        return replace(report, priors=priors, **summarise(model, draws, mode, indices, random))

    def _doubts(self, model: Model, sample: Sample) -> tuple[str, ...]:
        """Each reason not to trust the chains."""
        doubts, quantities = [], sample.draws.quantities(model.shape)
        if (
            not np.isfinite(sample.cost).all()
            or (np.ptp(sample.draws.x[..., 0], axis=1) == 0).any()
        ):
            return ("a chain could not move from its start",)
        for name in _WATCHED:
            if np.ptp(quantities[name]) > 0:
                rhat, ess = mixing(quantities[name])
                if not (rhat <= self.max_rhat and ess >= self.min_ess):
                    doubts.append(
                        f"{name} has an R-hat of {rhat:.3f} and {ess:.0f} effective draws"
                    )
        if sample.diverged.mean() > _MOST_DIVERGENT:
            doubts.append(f"{sample.diverged.mean():.1%} of the sampler's paths diverged")
        return tuple(doubts)

    def _block(self, cases: Cases) -> Block:
        indices, catch = chosen_indices(cases.data, self.indices).values(), dense(cases.data.catch)
        errors = [0 * catch[0] if index.errors is None else index.errors for index in indices]
        shape, priors = self.shape_and_priors(cases)
        for name, value in cases.held.items():
            priors[:, self.profilable(cases).index(name)] = Prior("fixed", value).coded()
        if self.method == "observation_error":
            priors[:, PROCESS] = Prior("fixed", 0.0).coded()
        return Block(
            catch=catch,
            log_index=dense(np.log(np.stack([index.values for index in indices], axis=1))),
            stated_variance=dense(errors) ** 2,
            time=dense([index.time for index in indices]),
            priors=priors,
            jitters=cases.jitters(PROCESS),
            shape=shape,
            catch_error=0.0 if self.method == "observation_error" else float(self.catch_error),
        )

    def _marginal_fits(self, block: Block, cases: Cases) -> list[MarginalFit]:
        options = map(self.laplace_options, block.catch, block.shape, repeat(cases.held))
        return [marginal_fit(block, row, own) for row, own in enumerate(options)]

    def _of_fits(self, block: Block, fits: Sequence[MarginalFit]) -> BiomassEstimate:
        size, years = block.catch.shape
        biomass, sd = np.ones((size, years + 1)), np.zeros((size, years + 1))
        objective, k, r = np.full((3, size), np.nan)
        for row, fit in enumerate(fits):
            if (mode := fit.mode) is not None:
                biomass[row], sd[row] = np.exp(mode.log_biomass), np.sqrt(mode.variance)
                values = fit.values(mode.z)
                objective[row], k[row], r[row] = mode.objective, values["k"], values["r"]
        lean = NormalDist().inv_cdf(self.biomass_quantile or 0.5)
        return BiomassEstimate(
            status=np.array([fit.status for fit in fits], dtype=np.int64),
            objective=objective,
            biomass=biomass,
            k=k,
            r=r,
            shape=block.shape,
            advised_biomass=biomass * np.maximum(1 + lean * sd, 0.0),
        )

    def _modes(self, block: Block, memories: Sequence[dict[str, Any]] = ()) -> Modes:
        """With no process error, a replicate starts from its own last fit."""
        modes, memories = new_modes(block), memories if self.method == "observation_error" else ()
        count = modes.z.shape[1]
        known = {
            row: own for row, m in enumerate(memories) if (own := m.get(self.name)) is not None
        }
        for size in {own.size for own in known.values()}:
            rows = [row for row, own in known.items() if own.size == size]
            last = dense([known[row] for row in rows])
            modes.z[rows], modes.x[rows] = last[:, :count], last[:, -1:]
            modes.x[rows, : size - count] = last[:, count:]
        find_modes(block, modes)
        found = np.hstack([modes.z, modes.x]), (modes.status == Status.OK).tolist()
        for memory, own, is_fine in zip(memories, *found, strict=False):
            memory[self.name] = own if is_fine else None
        return modes

    def _at_modes(self, block: Block, modes: Modes) -> BiomassEstimate:
        k, r = (coded.each_value(dense(block.priors[:, j]), dense(modes.z[:, j])) for j in (K, R))
        biomass = k[:, None] * np.exp(modes.x)
        return BiomassEstimate(
            status=modes.status,
            objective=modes.objective,
            biomass=biomass,
            k=k,
            r=r,
            shape=block.shape,
        )
