"""One operating model of the grid, ready to be simulated."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from mse.biology.assumed import Biology
from mse.errors import SettingError, choose_from
from mse.management.tacs import Scope, Tac
from mse.numerics.arrays import Floats, Integers, dense, keep_freed_memory
from mse.numerics.random import Streams
from mse.observation.data import EVERY_SAMPLE, Observations
from mse.observation.design import Design, check_index, design_sampling
from mse.observation.history import SampledHistory, catch_multipliers
from mse.observation.logbooks import Logbooks
from mse.observation.observer import Observer
from mse.observation.samplers.programme import check_programmes
from mse.observation.true_stock import with_the_others
from mse.operating.inputs import ModelInputs
from mse.operating.licences import Licences
from mse.operating.model import OperatingModel
from mse.operating.screening import base_model, drawn_model
from mse.settings.plugins import Plugins
from mse.settings.procedure import NO_MEASURES, ProcedureSettings
from mse.settings.programmes import ProgrammeLags
from mse.settings.scenario import Scenario
from mse.settings.stocks import Stocks, StockScenario, in_order
from mse.simulation.fleet_checks import check_measures
from mse.simulation.grid import Variant
from mse.simulation.layout import Layout
from mse.simulation.members import observation_of, read_inputs


@dataclass(frozen=True)
class SpinUp:
    """A block of replicates at the end of their history. Every procedure starts from it.

    It is that of the first stock, and holds any `others`.
    """

    name: str  # of its stock
    scenarios: Stocks
    settings: Scenario
    model: OperatingModel
    observer: Observer
    implementation_error: Floats  # (replicate, year, fleet)
    streams: Streams
    rejected_draws: Integers
    drawn_parameters: tuple[str, ...]  # those of the whole study
    extras: frozenset[str]  # the optional results that the study stores
    tac_names: tuple[str, ...]  # those by which it stores results, if any
    assumed: dict[str, tuple[Biology, Observations]] = field(default_factory=dict)  # a cache
    views: dict[Scope, "SpinUp"] = field(default_factory=dict)  # likewise
    others: tuple["SpinUp", ...] = ()

    @property
    def stocks(self) -> tuple["SpinUp", ...]:
        """Each stock's."""
        return self, *self.others

    def stock(self, name: str) -> "SpinUp":
        """One of those."""
        return next(stock for stock in self.stocks if stock.name == name)

    @property
    def fixed_tacs(self) -> list[Tac]:
        """What the TACs before the first advice limit: all the stocks together, or else each."""
        fleets = self.scenarios.fleets
        is_total = "fixed_tacs" in self.scenarios.totals
        sets = [tuple(fleets)] if is_total else [(name,) for name in fleets]
        return [Tac("", stocks, tuple(in_order(fleets[n] for n in stocks))) for stocks in sets]

    def layout(self, tacs: Sequence[Tac]) -> Layout:
        """How these limit the fleets."""
        stocks, areas = self.scenarios, list(self.model.life.stock.areas)
        settings = [stock.settings.implementation for stock in self.stocks]
        return Layout.of(tacs, list(stocks.scenarios), stocks.every_fleet, areas, settings)

    @property
    def first_advice(self) -> int:
        """The position of the first year whose TAC a procedure sets."""
        return self.model.history_length + len(self.settings.projection.fixed_tacs)

    @property
    def past_ssb(self) -> Floats:
        """Its own stock's, by (replicate, year)."""
        return np.stack([year.ssb for year in self.model.history], axis=1)

    @property
    def initial_tac(self) -> Floats:
        """The TAC at the end of the history: as stated, or else the last catch that can be seen."""
        plan = self.settings.projection
        last_catch = self.observer.past_catch[:, -plan.data_lag].sum(axis=-1)
        return dense(last_catch if plan.initial_tac is None else plan.initial_tac, last_catch.shape)

    def allocation(self, rules: ProcedureSettings) -> tuple[float, ...] | None:
        """The fleets' shares of the TAC under these rules, or else the scenario's, if any."""
        stated = rules.allocation or self.settings.implementation.allocation or {}
        shares = tuple(stated.get(name, 0.0) for name in self.model.fleets)
        return shares if any(shares) else None

    def allocation_of(self, tac: Tac, rules: ProcedureSettings) -> Mapping[str, float] | None:
        """The same by name, for any TAC. A stock's own shares serve only its own TACs."""
        of_stock = self.scenarios.scenarios[tac.stocks[0]].settings.implementation.allocation
        usual = of_stock if len(tac.stocks) == 1 else self.scenarios.allocation
        return tac.allocation or rules.allocation or usual

    def under(self, rules: ProcedureSettings) -> "SpinUp":
        """The same, with the gear that a procedure's minimum size will make."""
        if rules.minimum_size is None:
            return self
        found = replace(self, others=tuple(other.under(rules) for other in self.others), views={})
        if (limit := rules.size_limit(self.name)) is None:
            return found
        model = self.model.with_limit(limit, self.first_advice)
        return replace(found, model=model, observer=self.observer.of(model))

    def measures(self, rules: ProcedureSettings, year: int) -> ProcedureSettings:
        """A procedure's measures start with its first advice, so the years before are alike."""
        return rules if year >= self.first_advice else NO_MEASURES


@dataclass(frozen=True)
class GridModel:
    """A level of the grid, with its tables read and its settings checked.

    It is that of the first stock, and holds any `others`.
    """

    variant: Variant
    name: str  # of its stock
    inputs: ModelInputs
    design: Design
    years: Integers  # history and projection
    others: tuple["GridModel", ...] = ()
    drawn_parameters: tuple[str, ...] = ()
    extras: frozenset[str] = frozenset()
    tac_names: tuple[str, ...] = ()
    prior_weight: float = 0.0  # as stated, if the variant's is now that of its fit

    @classmethod
    def read(cls, variant: Variant, base: Stocks, plugins: Plugins) -> "GridModel":
        """Check all that can be checked without a simulation."""
        inputs, found = read_inputs(variant.stocks, variant.document, plugins), []
        for name, (settings, document) in variant.stocks.scenarios.items():
            model, past = settings.operating_model, inputs[name].years
            years = past[0] + np.arange(past.size + settings.projection.years)
            usual = base.scenarios.get(name, variant.stocks.scenarios[name]).settings
            with document.locating():
                _check_calendar(settings, past)
                check_measures(variant.stocks, name, int(past[-1]) + 1, int(years[-1]))
                _check_recruitment(inputs[name])
                observed = observation_of(name, variant.stocks, inputs, variant.document)
                stock = usual.operating_model.stock
                design = design_sampling(observed, model, stock, inputs[name].real, years)
                check_programmes(design, model, years)
                for title, index in design.indices.items():
                    for other in {*(index.stocks or ())} - {name}:
                        check_index(title, index, inputs[other].settings, years, is_real=True)
            found.append(cls(variant, name, inputs[name].following(design.indices), design, years))
        with variant.document.locating():
            _check_lags(variant.settings, in_order(one.design.indices for one in found), past)
        return replace(found[0], others=tuple(found[1:]))

    @property
    def stocks(self) -> tuple["GridModel", ...]:
        """Each stock's."""
        return self, *self.others

    def stock(self, name: str) -> "GridModel":
        """One of those."""
        return next(stock for stock in self.stocks if stock.name == name)

    def ordered_as(self, base: "GridModel") -> "GridModel":
        """With its indices in the base case's order, which naming a real one would change."""
        found, usual = [], {stock.name: stock.design.indices for stock in base.stocks}
        for stock in self.stocks:
            given = stock.design.indices
            names = [name for name in usual.get(stock.name, ()) if name in given]
            design = replace(stock.design, indices={name: given[name] for name in names} | given)
            found.append(replace(stock, design=design))
        return replace(found[0], others=tuple(found[1:]))

    @property
    def scenario(self) -> StockScenario:
        """As its stock has it."""
        return self.variant.stocks.scenarios[self.name]

    @property
    def index_names(self) -> list[str]:
        """Every stock's, in order. One that several stocks have is named for its stock too."""
        pairs = [(stock.name, name) for stock in self.stocks for name in stock.design.indices]
        counts = Counter(name for _, name in pairs)
        return [name if counts[name] == 1 else f"{stock}/{name}" for stock, name in pairs]

    def spin_up(
        self,
        replicates: Integers | None = None,
        seed: int | None = None,
        samples: frozenset[str] = EVERY_SAMPLE,
    ) -> SpinUp:
        """Simulate and observe the history of some replicates, or else of the base case."""
        keep_freed_memory()
        seed = self.variant.settings.seed if seed is None else seed
        streams = Streams(seed, np.zeros(1, np.int64) if replicates is None else replicates)
        lived = {stock.name: stock._history(streams, replicates is None) for stock in self.stocks}
        models = {name: model for name, (model, *_) in lived.items()}
        years = zip(*(model.declared for model in models.values()), strict=True)
        declared = [with_the_others(dict(zip(models, year, strict=True))) for year in years]
        others = {name: (model, model.recent_f) for name, model in models.items()}
        found = []
        for stock in self.stocks:
            (model, rejected, logbooks), (settings, document) = lived[stock.name], stock.scenario
            told = [year[stock.name] for year in declared]
            with document.locating():
                history = SampledHistory(stock.design, model, told, logbooks, others)
                observer = Observer(history, samples)
            spin_up = SpinUp(
                stock.name,
                self.variant.stocks,
                settings,
                model,
                observer,
                catch_multipliers(settings.implementation, "implementation", model),
                stock.inputs.ties.of_stock(streams),
                rejected,
                self.drawn_parameters,
                self.extras,
                self.tac_names,
            )
            found.append(spin_up)
        return replace(found[0], others=tuple(found[1:]))

    def _history(
        self, of_study: Streams, is_base: bool
    ) -> tuple[OperatingModel, Integers, dict[str, Logbooks]]:
        """Its own stock's, with the draws that were rejected, and its vessels' logbooks."""
        streams, projection = self.inputs.ties.of_stock(of_study), self.scenario.settings.projection
        with self.inputs.document.locating():
            if is_base:
                model, rejected = base_model(self.inputs, projection), streams.replicates
            else:
                model, rejected = drawn_model(self.inputs, streams, projection)
            for year in range(model.history_length, self.years.size):
                model.population(year)
            logbooks = {
                name: Licences(name, model).past_logbooks(streams)
                for name, fleet in model.fleets.items()
                if fleet.vessels is not None
            }
        return model, rejected, logbooks


def _check_recruitment(inputs: ModelInputs) -> None:
    if (curve := inputs.settings.stock.recruitment) and not inputs.source.fits_recruitment:
        key = "operating_model", "stock", "recruitment"
        if curve.sigma is None:
            fix = "add 'sigma' (0 for no variation)"
            raise SettingError("this key is missing", fix, (*key, "sigma"))
        if curve.deviation_years:
            problem = "this history estimates no recruits"
            raise SettingError(problem, "remove it", (*key, "deviation_years"))


def _check_lags(settings: Scenario, indices: list[str], history: Integers) -> None:
    plan, key = settings.projection, ("projection", "lags", "indices")
    named = plan.lags.indices if isinstance(plan.lags.indices, dict) else {}
    if unknown := [name for name in named if name not in indices]:
        fix = choose_from(unknown[0], indices)
        raise SettingError("there is no such index", fix, (*key, unknown[0]))
    if any(plan.index_lag(name) > history.size for name in indices):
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
    projection.shifts.check_years(first, first + projection.years - 1, ("projection", "shifts"))
    for offset, year in enumerate(sorted(projection.fixed_tacs)):
        key = ("projection", "fixed_tacs", year)
        if year != first + offset:
            fix = f"list every year from {first}, the first projected, until the first advice"
            raise SettingError(f"the next year to fix is {first + offset}", fix, key)
        if offset + 1 >= projection.years:
            raise SettingError("no year is left for advice", "lengthen the projection", key)
