"""The stocks under one procedure: quotas, effort limits, closures and agents become a year's F."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from mse.biology.harvest import Quotas
from mse.biology.mixture import Exposed, Fished, Mixture, Parts, spread_out
from mse.numerics.arrays import Booleans, Floats, dense, ratio
from mse.numerics.random import Streams
from mse.observation.true_stock import Declared
from mse.operating.farms.declaring import fish_declaring
from mse.operating.farms.fleets import Plan
from mse.operating.fished_stock import FishedStock
from mse.operating.licences import usual_spread
from mse.operating.model import OperatingModel
from mse.settings.procedure import ProcedureSettings
from mse.settings.stocks import in_order

NO_LIMIT = 1e30  # on a catch or an effort; finite, so that it can be multiplied by zero
_TOLERANCE = 1e-7  # a share of a catch rate
_MOST_STEPS = 200  # in which vessels' effort and catch rates settle


class Orders(NamedTuple):
    """What the parts of the fleets may do in a year. One with no quota keeps its recent effort."""

    parts: Parts
    quotas: Quotas  # the tonnes that each seeks; each quota counts some of the stocks
    most_effort: Floats | None  # (replicate, part), as a multiple of its recent effort

    @classmethod
    def to_catch(cls, tonnes: Floats) -> "Orders":
        """For a lone stock, by (replicate, fleet)."""
        return cls(Parts.whole(tonnes.shape[1]), Quotas.of_all(tonnes, 1), None)


class Fishing:
    """The operating-model stage of the loop. `rules` gives the measures in force in a year.

    `efforts` has each projected year's by (replicate, fleet), and `sought` the true tonnes that
    would fill its quotas. `last` is the last year fished. Catches are kept `by_area` if need be.
    """

    def __init__(
        self,
        models: Sequence[tuple[OperatingModel, Streams]],
        rules: Callable[[int], ProcedureSettings],
        max_f: float,
        by_area: bool = False,
    ) -> None:
        self._rules, self._max_f, self._by_area = rules, max_f, by_area
        self.fleets = in_order(model.fleets for model, _ in models)
        self.stocks = [
            FishedStock(model, streams, np.array([*map(self.fleets.index, model.fleets)]))
            for model, streams in models
        ]
        self.efforts: list[Floats] = []
        self.sought: list[Floats] = []
        self._guess = np.zeros((models[0][0].r0.size, len(self.fleets)))  # by fleet, or by part
        for stock in self.stocks:
            past = stock.records[-1].fleet_f
            self._guess[:, stock.fleets] = np.maximum(self._guess[:, stock.fleets], past)
        self._mixtures: dict[object, Mixture] = {}

    def live_year(self, year: int, orders: Orders) -> list[Declared]:
        """Each fleet fishes until a quota stops it, or it has spent its effort."""
        rules, parts = self._rules(year), orders.parts
        plans = [stock.weighing(year, rules) for stock in self.stocks]
        mixture = self.mixture("true", [stock.exposed(year) for stock in self.stocks], parts)
        orders = _with_usual_efforts(orders, mixture)
        if self._guess.shape[1] != parts.fleets.size:
            self._guess = self._guess[:, parts.fleets]
        is_usual = not (rules.closures or self.stocks[0].vessels)
        is_plain = is_usual and not any(stock.model.variation.selectivity for stock in self.stocks)
        if orders.most_effort is None and is_plain and not rules.minimum_size:
            fished, declared = self._fish(year, mixture, orders.quotas, plans, self._guess)
            effort = self._effort(mixture, fished)
        else:
            fished, declared, effort = self._fish_within(year, mixture, orders, plans)
        self.last, self._guess = fished, fished.level
        self.efforts.append(effort)
        self.sought.append(fished.sought)
        for stock, record, rates in zip(
            self.stocks, fished.records, fished.populations, strict=True
        ):
            if self._by_area:
                stock.area_catches.append(record.area_catch(rates))
            stock.add_year(record, effort[:, stock.fleets], is_usual and parts.cells is None)
        return declared

    def mixture(self, use: object, stocks: Sequence[Exposed], parts: Parts) -> Mixture:
        """The last one that was made for this use, unless the rates have changed since."""
        last = self._mixtures.get(use)
        is_same = last and last.parts is parts and all(map(Exposed.is_like, last.stocks, stocks))
        self._mixtures[use] = found = last if last and is_same else Mixture(stocks, parts)
        return found

    def _fish(
        self,
        year: int,
        mixture: Mixture,
        quotas: Quotas,
        plans: Sequence[Plan],
        guess: Floats,
        limits: Floats | None = None,
    ) -> tuple[Fished, list[Declared]]:
        numbers = [stock.states[year].numbers for stock in self.stocks]
        solve = partial(mixture.fish_for, numbers, max_f=self._max_f, guess=guess, limits=limits)
        farms = [stock.model.regimes[year].farms for stock in self.stocks]
        return fish_declaring(year, mixture, solve, quotas, farms, plans)

    def _effort(self, mixture: Mixture, fished: Fished) -> Floats:
        """By (replicate, fleet). A fleet's parts count as their usual F does."""
        by_fleet = partial(mixture.parts.by_fleet, fleets=len(self.fleets))
        return ratio(by_fleet(fished.level), by_fleet(mixture.unit_f))

    def _fish_within(
        self, year: int, usual: Mixture, orders: Orders, plans: Sequence[Plan]
    ) -> tuple[Fished, list[Declared], Floats]:
        """Vessels' effort depends on catch rates, and those on the effort, so both are iterated.

        Only a lone stock with whole fleets has vessels.
        """
        first, is_open, tonnes = self.stocks[0], self._open(year), dense(orders.quotas.tonnes)
        most = dense(
            NO_LIMIT if orders.most_effort is None else orders.most_effort, tonnes.shape[:2]
        )
        spreads = [self._displaced(stock, is_open[:, stock.fleets]) for stock in self.stocks]
        rates = {place: fleet.rates for place, fleet in first.vessels.items()}
        for place, fleet in first.vessels.items():
            hidden = plans[0][place].net_excess if place in plans[0] else 0.0
            quota = tonnes[:, place, 0] * (1 + hidden)
            fleet.plan(int(first.model.years[year]), is_open[:, place], quota, most[:, place])
            tonnes[:, place], most[:, place] = NO_LIMIT, 1.0
        for _ in range(_MOST_STEPS):
            for place, fleet in first.vessels.items():
                spreads[0][:, :, place] = fleet.effort(rates[place])
            mixture, is_shut = _spread_out(usual, spreads)
            limits = np.where(most < NO_LIMIT, most * mixture.unit_f, NO_LIMIT * ~is_shut)
            guess = np.where(tonnes[..., 0] < NO_LIMIT, self._guess, limits)
            quotas = orders.quotas._replace(tonnes=tonnes)
            fished, declared = self._fish(year, mixture, quotas, plans, guess, limits)
            found, unsettled = {}, np.zeros((len(most), 1, 1), dtype=bool)
            for place, fleet in first.vessels.items():
                new = found[place] = fleet.licences.catch_rates(year, fished.records[0])
                unsettled |= (abs(new - rates[place]) > _TOLERANCE * new).any((1, 2), keepdims=True)
            if not unsettled.any():
                break
            rates = {place: np.where(unsettled, found[place], rates[place]) for place in found}
        effort, trips = self._effort(mixture, fished), {}
        for place, fleet in first.vessels.items():
            made = trips[self.fleets[place]] = fleet.land(found[place], effort[:, place])
            effort[:, place] = made.days.sum(axis=2).sum(axis=1) / fleet.licences.usual_days
        return fished, [declared[0]._replace(trips=trips), *declared[1:]], effort

    def _open(self, year: int) -> Booleans:
        """By (season, fleet, area)."""
        model = self.stocks[0].model
        stock = model.life.stock
        is_open = np.ones((stock.seasons, len(self.fleets), max(len(stock.areas), 1)), dtype=bool)
        for closure in self._rules(year).closures:
            if closure.years.first <= model.years[year] <= closure.years.last:
                seasons = [season - 1 for season in closure.seasons or ()] or range(stock.seasons)
                fleets = [self.fleets.index(name) for name in closure.fleets or self.fleets]
                areas = [list(stock.areas).index(name) for name in closure.areas or stock.areas]
                is_open[np.ix_(seasons, fleets, areas or [0])] = False
        return is_open

    def _displaced(self, stock: FishedStock, is_open: Booleans) -> Floats:
        """Effort over the usual, when what is shut out moves evenly to what is open.

        It is by (replicate, season, the stock's fleet, area).
        """
        model = stock.model.inputs.settings
        by_fleet = [usual_spread(fleet, model.stock) for fleet in model.fleets.values()]
        usual = np.stack(by_fleet, axis=1)
        displaced = ratio(is_open, (usual * is_open).sum(axis=(0, 2), keepdims=True))
        return dense(displaced, (stock.model.r0.size, *is_open.shape))


def _with_usual_efforts(orders: Orders, mixture: Mixture) -> Orders:
    """A quota of stocks that a part does not catch cannot limit it."""
    tonnes = orders.quotas.tonnes
    if not mixture.is_plain:
        tonnes = np.where(mixture.catches @ orders.quotas.counted.T, tonnes, -1.0)
    if tonnes.min() < 0 and (is_free := (tonnes < 0).all(axis=2)).any():
        most = NO_LIMIT if orders.most_effort is None else orders.most_effort
        tonnes = dense(tonnes)
        tonnes[is_free, 0] = NO_LIMIT
        orders = orders._replace(most_effort=np.where(is_free, np.minimum(most, 1.0), most))
    return orders._replace(quotas=orders.quotas._replace(tonnes=tonnes))


def _spread_out(usual: Mixture, spreads: Sequence[Floats]) -> tuple[Mixture, Booleans]:
    """Under each stock's effort by season and area; and which parts have nowhere to fish."""
    stocks = []
    for stock, spread in zip(usual.stocks, spreads, strict=True):
        population, apex = spread_out(stock.population, spread)
        stocks.append(Exposed(population, stock.fleets, stock.unit_f * apex))
    mixture = Mixture(stocks, usual.parts)
    return mixture, np.asarray(apex == 0 if mixture.is_plain else ~mixture.catches.any(axis=2))
