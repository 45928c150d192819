"""A study as one of a procedure's TACs sees it: the data of its stocks, in its areas."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from mse.management.tacs import Scope
from mse.numerics.arrays import Booleans, Floats, dense, ratio
from mse.observation.data import Index, Observations
from mse.observation.design import Design
from mse.observation.mixing import MixedHistory, Mixing
from mse.observation.observer import Observer
from mse.observation.true_stock import AssumedFleets, TrueStock
from mse.settings.observation import Observation
from mse.settings.scenario import Projection
from mse.simulation.grid_model import SpinUp


class View(Observer):
    """An observer with the catch and samples of its `base`, and indices from any of the stocks."""

    def __init__(self, spin_up: SpinUp, scope: Scope) -> None:
        stocks, self.mixing = [*map(spin_up.stock, scope.stocks)], None
        self.base, self._first = stocks[0].observer, stocks[0]
        if len(stocks) > 1 or scope.areas:
            areas = (
                np.isin([*stocks[0].model.life.stock.areas], scope.areas) if scope.areas else None
            )
            self.mixing = Mixing({stock.name: stock.model for stock in stocks}, areas)
            self.base = Observer(_mixed_history(stocks, self.mixing), self.base.samples)
        self.hosts = {label: (spin_up.stock(of), name) for label, of, name in scope.indices or ()}
        self.indices = {
            key: host.observer.indices[name] for key, (host, name) in self.hosts.items()
        }
        self.programmes = self.base.programmes

    @property
    def past_catch(self) -> Floats:
        return self.base.past_catch

    @property
    def length_years(self) -> dict[str, Booleans]:
        return self.base.length_years

    def of(self, truth: TrueStock) -> "View":
        """A run makes its views afresh, once a size limit has changed the stocks."""
        return self

    def describe(self, assumed: AssumedFleets) -> Observations:
        indices = {name: self._described(name, assumed) for name in self.hosts}
        return replace(self.base.describe(assumed), indices=indices)

    def _described(self, label: str, assumed: AssumedFleets) -> Index:
        """An index of other fish than the assumed ones is not known to follow any of them."""
        (host, name), first = self.hosts[label], self._first.settings.operating_model
        is_alike = host.settings.operating_model.stock.ages == first.stock.ages
        is_alike &= self.indices[label].settings.fleet in (None, *first.gears)
        return host.observer.describe_index(name, assumed if is_alike else None)


def viewed(spin_up: SpinUp, scope: Scope) -> SpinUp:
    """Its first stock, with the data and the fixed TACs of the scope."""
    if scope.indices is None:
        return spin_up
    if scope not in spin_up.views:
        first = spin_up.stock(scope.stocks[0])
        settings = first.settings.model_copy(update={"projection": _projection(spin_up, scope)})
        alone = replace(first, others=(), assumed={}, views={})
        spin_up.views[scope] = replace(alone, settings=settings, observer=View(spin_up, scope))
    return spin_up.views[scope]


def last_catch(spin_up: SpinUp, stock: str, areas: Sequence[str] = ()) -> Floats:
    """The true tonnes of the history's last year, by (replicate, the stock's fleet)."""
    model = spin_up.stock(stock).model
    by_area = model.history[-1].area_catch(model.population(model.history_length - 1))
    chosen = np.isin([*model.life.stock.areas], areas) if areas else slice(None)
    return dense(by_area[..., chosen].sum(axis=2))


def _projection(spin_up: SpinUp, scope: Scope) -> Projection:
    """A scope's part of a TAC from before the first advice is its part of the last catch."""
    plans = [spin_up.stock(name).settings.projection for name in scope.stocks]
    within, whole, of_all = np.reshape(scope.past_catch, (3, -1))

    def part(key: str, tonnes: Sequence[float]) -> float:
        is_total = key in spin_up.scenarios.totals
        return float(dense(tonnes) @ ratio(within, of_all if is_total else whole, 1.0))

    initial = [plan.initial_tac for plan in plans if plan.initial_tac is not None]
    lags = plans[0].lags
    if isinstance(lags.indices, dict) and lags.indices:
        by_label = {label: plans[0].index_lag(name) for label, _, name in scope.indices or ()}
        lags = lags.model_copy(update={"indices": by_label})
    changes = {
        "lags": lags,
        "initial_tac": part("initial_tac", initial) if len(initial) == len(plans) else None,
        "fixed_tacs": {
            year: part("fixed_tacs", [plan.fixed_tacs[year] for plan in plans])
            for year in plans[0].fixed_tacs
        },
    }
    return plans[0].model_copy(update=changes)


def _mixed_history(stocks: Sequence[SpinUp], mixing: Mixing) -> MixedHistory:
    """Real samples are of a whole stock, so a mixture's are all simulated."""
    designs, first = [stock.observer.design for stock in stocks], stocks[0].model
    samples = {
        kind: {f: s for design in designs[::-1] for f, s in getattr(design.settings, kind).items()}
        for kind in ("age_composition", "length_composition")
        if mixing.can_be_sampled
    }
    edges = next((each.length_edges for each in designs if each.length_edges is not None), None)
    design = Design(Observation().model_copy(update=samples), {}, edges, None, {}, {})
    years = [
        mixing.mixed(
            [stock.model.declared[year] for stock in stocks],
            [stock.observer.past_catch[:, year] for stock in stocks],
            [stock.model.population(year) for stock in stocks],
        )
        for year in range(first.history_length)
    ]
    return MixedHistory(design, first, years, {}, mixing=mixing)
