"""The `bsp` plugin: its fits, and its report."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, Self

import numpy as np

from mse.biology.production import FLOOR, equilibrium_depletion
from mse.biology.targets import MeanF, Target
from mse.errors import SettingError
from mse.estimation.bsp.chains import Sample, sample_chains
from mse.estimation.bsp.draws import around_mode, at_points, mixing, summarise, variance_names
from mse.estimation.bsp.laplace import MarginalFit, marginal_fit
from mse.estimation.bsp.marginal import Options
from mse.estimation.bsp.model import PROCESS, Block, BspModel, K, R, has_enough, model_of
from mse.estimation.bsp.modes import LEAST_BIOMASS, Modes, find_modes
from mse.estimation.bsp.options import BspOptions
from mse.estimation.case import Cases
from mse.estimation.estimates.biomass import MOST_OVER_K, BiomassEstimate
from mse.estimation.fitting.cautions import stale_indices
from mse.estimation.fitting.indices import chosen_indices
from mse.estimation.fitting.start import unknown_start
from mse.estimation.report import Assessment
from mse.estimation.status import Status
from mse.numerics.arrays import dense
from mse.numerics.priors import each_value
from mse.observation.data import NO_SAMPLES
from mse.settings.priors import Prior

_KEPT_DRAWS = 1000  # for a rule's quantile; a fixed number, so that replicates stack
_MOST_DIVERGENT = 0.02  # the share of the sampler's paths beyond which it is not trusted
_MOST_LAST_RISE = 2.0  # in two years; a stock seldom grows faster
_NEAR_FLOOR = 3 * FLOOR  # a depletion that the floor holds up, and the data do not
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

    def check_target(self, target: Target) -> None:
        if isinstance(target, MeanF):
            problem = "a biomass model has no ages, and so no mean F"
            raise SettingError(problem, "use FMSY, F0.1 or a harvest rate")
        if target == "SPR":
            raise SettingError("a biomass model has no SPR", "use an estimator of ages or lengths")
        if target == "RP0":
            problem = "a biomass model has no reproductive potential"
            raise SettingError(problem, "use SSB0 or SSBMSY")
        if isinstance(target, str) and target not in ("FMSY", "F0.1", "MSY/K", "SSB"):
            problem = f"a biomass model has no per-recruit curve, and so no {target}"
            raise SettingError(problem, "use FMSY, F0.1 or a harvest rate")

    def samples_read(self) -> frozenset[str]:
        return NO_SAMPLES

    def fit_block(self, cases: Cases) -> BiomassEstimate:
        block = self._block(cases)
        if self.method in ("map", "observation_error"):
            return self._finished(_at_modes(block, self._modes(block, cases.memory)), cases)
        models = [model_of(block, row) for row in range(len(cases))]
        if self.method == "mcmc":
            samples = map(self._sample, models, [case.random for case in cases.each("estimator")])
            estimates = list(map(self._of_sample, models, samples))
        else:
            fits = [self._marginal_fit(model, cases.held) for model in models]
            estimates = [fit.estimate(self.biomass_quantile or 0.5) for fit in fits]
        return self._finished(BiomassEstimate.stack(estimates), cases)

    def assess(self, cases: Cases) -> Assessment:
        block = self._block(cases)
        estimate, summary = self._summarised(block, cases)
        report = self.report(self._finished(estimate, cases), cases)
        doubts = report.warnings + summary.pop("warnings", ())
        if summary:
            report = replace(report, priors=self._named_priors(block, cases), **summary)
        if report.converged:
            doubts += stale_indices(cases.data, self.indices)
            if self.priors.initial_depletion is None:
                doubts += unknown_start(cases, "priors.initial_depletion")
        return replace(report, warnings=doubts + _leaps(report))

    def _summarised(self, block: Block, cases: Cases) -> tuple[BiomassEstimate, dict[str, Any]]:
        """The estimate for a block of one, and the fields that its method adds to a report."""
        model, indices = model_of(block, 0), chosen_indices(cases.data, self.indices)
        random = cases.each("estimator")[0].random
        if self.method == "laplace":
            fit = self._marginal_fit(model, cases.held)
            return BiomassEstimate.stack([fit.estimate(0.5)]), fit.summary(indices)
        if self.method == "mcmc" and (sample := self._sample(model, random)):
            summary = summarise(model, sample.draws, None, indices, random) | {
                "objective": float(sample.cost.mean()),
                "warnings": self._doubts(model, sample),
                "diverged": sample.diverged,
                "details": {"divergences": int(sample.diverged.sum())},
            }
            return BiomassEstimate.stack([self._of_sample(model, sample)]), summary
        modes, summary = self._modes(block), {}
        if np.isfinite(modes.objective[0]):
            mode = at_points(model, modes.x, modes.z)
            summary = summarise(model, around_mode(model, random), mode, indices, random)
        return _at_modes(block, modes), summary

    def _named_priors(self, block: Block, cases: Cases) -> dict[str, Prior]:
        variances = variance_names(chosen_indices(cases.data, self.indices))
        names = *self.profilable(cases), "process_variance", *variances
        priors = dict(zip(names, map(Prior.of_coded, block.priors[0]), strict=True))
        if self.method == "observation_error":
            del priors["process_variance"]
        if self.priors.k_range:
            del priors["k"]
        return priors

    def _finished(self, estimate: BiomassEstimate, cases: Cases) -> BiomassEstimate:
        """With its options and its own indices. The model cannot follow a stock to its floor."""
        with np.errstate(all="ignore"):  # a failed fit may hold anything
            abundances = estimate.abundances(cases)
        on_floor = estimate.biomass[:, -2] < _NEAR_FLOOR * dense(estimate.k)
        on_floor &= estimate.status == Status.OK
        return replace(
            estimate,
            status=np.where(on_floor, Status.AT_BOUND, estimate.status),
            fitted_indices={n: abundances[n] for n in chosen_indices(cases.data, self.indices)},
            forecasts=self.forecast,
            instantaneous=self.f_scale == "instantaneous",
        )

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

    def _sample(self, model: BspModel, random: np.random.Generator) -> Sample | None:
        if not has_enough(model):
            return None
        return sample_chains(model, self.chains, self.warmup, self.draws, random)

    def _of_sample(self, model: BspModel, sample: Sample | None) -> BiomassEstimate:
        """One replicate's posterior medians, and some of its draws."""
        if sample is None:
            biomass, none = np.ones(model.whole_catch.size + 1), np.ones((_KEPT_DRAWS, 3))
            return BiomassEstimate(
                status=Status.TOO_FEW_DATA, biomass=biomass, k=1.0, r=1.0, posterior=none
            )
        values = sample.draws.values[..., [K, R]].reshape(-1, 2)
        path = values[:, :1] * np.exp(sample.draws.x.reshape(len(values), -1))
        biomass, (k, r) = np.median(path, axis=0), np.median(values, axis=0)
        kept = np.linspace(0, len(values) - 1, _KEPT_DRAWS).round().astype(int)
        posterior = np.column_stack([path[kept, -1], values[kept]])
        status = Status.NOT_CONVERGED if self._doubts(model, sample) else Status.OK
        if (biomass[:-1] < LEAST_BIOMASS * model.whole_catch).any():
            status = Status.CATCH_NOT_TAKEN
        return BiomassEstimate(
            status=status, biomass=biomass, k=k, r=r, shape=model.shape, posterior=posterior
        )

    def _doubts(self, model: BspModel, sample: Sample) -> tuple[str, ...]:
        """Each reason not to trust the chains."""
        is_stuck = np.ptp(sample.draws.x[..., 0], axis=1) == 0
        if is_stuck.any() or not np.isfinite(sample.cost).all():
            return ("a chain could not move from its start",)
        doubts, quantities = [], sample.draws.quantities(model.shape)
        for name in [name for name in _WATCHED if np.ptp(quantities[name]) > 0]:
            rhat, ess = mixing(quantities[name])
            if not (rhat <= self.max_rhat and ess >= self.min_ess):
                doubts.append(f"{name} has an R-hat of {rhat:.3f} and {ess:.0f} effective draws")
        if sample.diverged.mean() > _MOST_DIVERGENT:
            doubts.append(f"{sample.diverged.mean():.1%} of the sampler's paths diverged")
        return tuple(doubts)

    def _marginal_fit(self, model: BspModel, held: Mapping[str, float]) -> MarginalFit:
        ends, m = None if "k" in held else self.priors.k_range, model.shape
        low, high = np.log(self.priors.unit(model.whole_catch) * dense(ends or [1, 1])).tolist()
        msy_per_r = float(equilibrium_depletion(1.0, m)) / m if self.priors.msy else 0.0
        variance = (self.initial_sd or 0.0) ** 2
        return marginal_fit(model, Options(msy_per_r, variance, (low + high) / 2, (high - low) / 2))

    def _modes(self, block: Block, memories: Sequence[dict[str, Any]] = ()) -> Modes:
        """With no process error, a replicate starts from its last fit: its z, and then its path."""
        (size, years), count = block.catch.shape, block.priors.shape[1]
        x, z = np.full((size, years + 1), np.nan), np.zeros((size, count))
        memories = memories if self.method == "observation_error" else ()
        earlier = [memory.get(self.name) for memory in memories]
        known = {row: fit for row, fit in enumerate(earlier) if fit is not None}
        for length in {fit.size for fit in known.values()}:
            rows = [row for row, fit in known.items() if fit.size == length]
            last = dense([known[row] for row in rows])
            z[rows], x[rows] = last[:, :count], last[:, -1:]
            x[rows, : length - count] = last[:, count:]
        status = np.full(size, Status.TOO_FEW_DATA.value, dtype=np.int64)
        modes = Modes(status, np.full(size, np.nan), x, z)
        find_modes(block, modes)
        found = np.hstack([z, x]), (status == Status.OK).tolist()
        for memory, fit, is_fine in zip(memories, *found, strict=False):
            memory[self.name] = fit if is_fine else None
        return modes


def _at_modes(block: Block, modes: Modes) -> BiomassEstimate:
    k, r = (each_value(dense(block.priors[:, j]), dense(modes.z[:, j])) for j in (K, R))
    biomass = k[:, None] * np.exp(modes.x)
    return BiomassEstimate(
        status=modes.status, objective=modes.objective, biomass=biomass, k=k, r=r, shape=block.shape
    )
