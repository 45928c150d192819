"""One operating model of the grid, ready to be simulated."""

from dataclasses import dataclass, field, replace

import numpy as np

from mse.biology.assumed import Biology
from mse.errors import KeyPath, SettingError, choose_from
from mse.numerics.arrays import Floats, Integers, dense, keep_freed_memory
from mse.numerics.random import Streams
from mse.observation.data import EVERY_SAMPLE, Observations
from mse.observation.design import Design, design_sampling
from mse.observation.history import SampledHistory, catch_multipliers
from mse.observation.observer import Observer
from mse.observation.samplers.programme import check_programmes
from mse.operating.inputs import ModelInputs
from mse.operating.licences import Licences
from mse.operating.model import OperatingModel
from mse.operating.screening import base_model, drawn_model
from mse.settings.plugins import Plugins
from mse.settings.procedure import NO_MEASURES, ProcedureSettings
from mse.settings.programmes import ProgrammeLags
from mse.settings.scenario import Scenario
from mse.settings.stock import Stock
from mse.simulation.fleet_checks import check_measures
from mse.simulation.grid import Variant


@dataclass(frozen=True)
class SpinUp:
    """A block of replicates at the end of their history. Every procedure starts from it."""

    settings: Scenario
    model: OperatingModel
    observer: Observer
    implementation_error: Floats  # (replicate, year, fleet)
    streams: Streams
    rejected_draws: Integers
    drawn_parameters: tuple[str, ...]  # those of the whole study
    extras: frozenset[str]  # the optional results that the study stores
    assumed: dict[str, tuple[Biology, Observations]] = field(default_factory=dict)  # a cache

    @property
    def first_advice(self) -> int:
        """The position of the first year whose TAC a procedure sets."""
        return self.model.history_length + len(self.settings.projection.fixed_tacs)

    @property
    def initial_tac(self) -> Floats:
        """The TAC at the end of the history: as stated, or else the last catch that can be seen."""
        plan = self.settings.projection
        last_catch = self.observer.past_catch[:, -plan.data_lag].sum(axis=-1)
        return dense(last_catch if plan.initial_tac is None else plan.initial_tac, last_catch.shape)

    def allocation(self, rules: ProcedureSettings) -> tuple[float, ...] | None:
        """The fleets' shares of the TAC under these rules, or else the scenario's, if any."""
        shares = rules.allocation or self.settings.implementation.allocation
        return tuple(shares.get(name, 0.0) for name in self.model.fleets) if shares else None

    def under(self, rules: ProcedureSettings) -> "SpinUp":
        """The same, with the gear that a procedure's minimum size will make."""
        if rules.minimum_size is None:
            return self
        model = self.model.with_limit(rules.minimum_size, self.first_advice)
        return replace(self, model=model, observer=self.observer.of(model))

    def measures(self, rules: ProcedureSettings, year: int) -> ProcedureSettings:
        """A procedure's measures start with its first advice, so the years before are alike."""
        return rules if year >= self.first_advice else NO_MEASURES


@dataclass(frozen=True)
class GridModel:
    """A level of the grid, with its tables read and its settings checked."""

    variant: Variant
    inputs: ModelInputs
    design: Design
    years: Integers  # history and projection
    drawn_parameters: tuple[str, ...] = ()
    extras: frozenset[str] = frozenset()
    prior_weight: float = 0.0  # as stated, if the variant's is now that of its fit

    @classmethod
    def read(cls, variant: Variant, base: Stock, plugins: Plugins) -> "GridModel":
        """Check all that can be checked without a simulation."""
        settings, document = variant.settings, variant.document
        model = settings.operating_model
        inputs = ModelInputs.read(model, document.section("operating_model"), plugins)
        years = inputs.years[0] + np.arange(inputs.years.size + settings.projection.years)
        with document.locating():
            _check_calendar(settings, inputs.years)
            check_measures(settings, int(inputs.years[-1]) + 1, int(years[-1]))
            if (curve := model.stock.recruitment) and not inputs.source.fits_recruitment:
                key = "operating_model", "stock", "recruitment"
                if curve.sigma is None:
                    fix = "add 'sigma' (0 for no variation)"
                    raise SettingError("this key is missing", fix, (*key, "sigma"))
                if curve.deviation_years:
                    problem = "this history estimates no recruits"
                    raise SettingError(problem, "remove it", (*key, "deviation_years"))
            design = design_sampling(settings.observation, model, base, inputs.real, years)
            check_programmes(design, model, years)
            _check_lags(settings, design, inputs.years)
        return cls(variant, inputs.following(design.indices), design, years)

    def spin_up(
        self,
        replicates: Integers | None = None,
        seed: int | None = None,
        samples: frozenset[str] = EVERY_SAMPLE,
    ) -> SpinUp:
        """Simulate and observe the history of some replicates, or else of the base case."""
        keep_freed_memory()
        settings = self.variant.settings
        seed = settings.seed if seed is None else seed
        streams = Streams(seed, np.zeros(1, np.int64) if replicates is None else replicates)
        with self.inputs.document.locating():
            if replicates is None:
                model, rejected = base_model(self.inputs, settings.projection), streams.replicates
            else:
                model, rejected = drawn_model(self.inputs, streams, settings.projection)
            for year in range(model.history_length, self.years.size):
                model.population(year)
            logbooks = {
                name: Licences(name, model).past_logbooks(streams)
                for name, fleet in settings.operating_model.fleets.items()
                if fleet.vessels is not None
            }
        with self.variant.document.locating():
            history = SampledHistory(self.design, model, model.declared, logbooks)
            observer = Observer(history, samples)
        error = catch_multipliers(settings.implementation, "implementation", model)
        return SpinUp(
            settings, model, observer, error, streams, rejected, self.drawn_parameters, self.extras
        )


def _check_lags(settings: Scenario, design: Design, history: Integers) -> None:
    plan, key = settings.projection, ("projection", "lags", "indices")
    named = plan.lags.indices if isinstance(plan.lags.indices, dict) else {}
    if unknown := [name for name in named if name not in design.indices]:
        fix = choose_from(unknown[0], design.indices)
        raise SettingError("there is no such index", fix, (*key, unknown[0]))
    if any(plan.index_lag(name) > history.size for name in design.indices):
        fix = f"make it {history.size} or less, the length of the history"
        raise SettingError("the first TAC would have no index", fix, key)
    for name in ProgrammeLags.model_fields:
        if (getattr(plan.lags, name) or 0) >= history.size:
            fix = f"make it less than {history.size}, the length of the history"
            raise SettingError("the first TAC would have none of these", fix, (*key[:2], name))


def _check_calendar(settings: Scenario, history: Integers) -> None:
    projection, first = settings.projection, int(history[-1]) + 1
    if projection.data_lag > history.size:
        fix = f"make it {history.size} or less, the length of the history"
        raise SettingError("the first TAC would have no data", fix, ("projection", "data_lag"))
    key: KeyPath
    for name, shift in projection.shifts:
        last, key = first + projection.years - 1, ("projection", "shifts", name)
        if shift is not None and not (first <= (shift.first or first) <= min(last, shift.last)):
            raise SettingError("this must start in a projected year", f"use {first}-{last}", key)
    for offset, year in enumerate(sorted(projection.fixed_tacs)):
        key = ("projection", "fixed_tacs", year)
        if year != first + offset:
            fix = f"list every year from {first}, the first projected, until the first advice"
            raise SettingError(f"the next year to fix is {first + offset}", fix, key)
        if offset + 1 >= projection.years:
            raise SettingError("no year is left for advice", "lengthen the projection", key)
