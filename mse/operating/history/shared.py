"""The history of several stocks, from catches that do not tell them apart."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import partial
from typing import NamedTuple

import numpy as np

from mse.biology.fleet import Fitted
from mse.biology.harvest import Quotas
from mse.biology.life_history import LifeHistory
from mse.biology.mixture import Exposed, Mixture, Parts
from mse.biology.population import State, YearRecord
from mse.errors import SettingError, choose_from
from mse.numerics.arrays import Floats, Integers, dense, ratio, recent_mean
from mse.numerics.random import Streams
from mse.observation.real import RealData
from mse.operating.dynamics import Conditioning, Dynamics
from mse.operating.history.age_tables import numbers_at_age
from mse.operating.history.source import (
    ImpossibleDraws,
    Living,
    Past,
    Source,
    check_future_farms,
    state_of,
)
from mse.settings.document import Document
from mse.settings.draws import Draws, Ties
from mse.settings.history import History, SharedHistory
from mse.settings.model import ModelSettings
from mse.settings.plugins import Plugins
from mse.settings.stocks import in_order
from mse.tables.by_age import Values

_MAX_F = 5.0  # above which the stocks are taken not to have supplied their catch
_MISSED = 1e-6  # a share of a catch
_CELL = ("fleet", "season", "area")


class _Lived(NamedTuple):
    """One stock's years."""

    states: list[State]
    records: list[YearRecord]
    spreads: list[Floats]  # (replicate, season, fleet, area): its F over its curves as stated


@dataclass(eq=False)
class SharedCatch:
    """Each fleet has an effort of its own wherever the table has a catch, which acts on all stocks.

    A stock's catchability is the scale of its selectivity, as that is stated.
    """

    history: SharedHistory
    models: Mapping[str, ModelSettings]
    ties: Mapping[str, Ties]
    numbers: dict[str, Floats] = field(default_factory=dict)  # as `numbers_at_age` gives them

    def __post_init__(self) -> None:
        self._last: tuple[object, dict[str, _Lived]] = None, {}
        span, stock = self.history.years, next(iter(self.models.values())).stock
        self.years = np.arange(span.first, span.last + 1)
        self.fleets = in_order(model.fleets for model in self.models.values())
        known = self.fleets, list(range(1, stock.seasons + 1)), list(stock.areas)
        self._catches = _by_cell(
            self.history.catch, self.years, dict(zip(_CELL, known, strict=True))
        )
        for name, table in self.history.numbers.items():
            is_next_stated = span.last + 1 in table.labels.get("year", ())
            years = span.first + np.arange(self.years.size + is_next_stated)
            self.numbers[name] = numbers_at_age(table, self.models[name].stock, years)

    def lived(self, stock: str, draws: Draws) -> _Lived:
        """One stock's part, under its draws. The others ask for the same block next."""
        ties = self.ties[stock]
        streams, original = (
            each and ties.of_study(each) for each in (draws.streams, draws.original)
        )
        key = (
            draws.size,
            *(each and (each.seed, each.replicates.tobytes()) for each in (streams, original)),
        )
        if (last := self._last)[0] != key:
            self._last = last = key, self._live(replace(draws, streams=streams, original=original))
        return last[1][stock]

    def _live(self, draws: Draws) -> dict[str, _Lived]:
        stocks = {name: self._dynamics(name, draws) for name in self.models}
        lived = {name: _Lived([self._first(name, each)], [], []) for name, each in stocks.items()}
        for year, (parts, tonnes) in enumerate(self._catches):
            mixture = Mixture([self._exposed(each, year) for each in stocks.values()], parts)
            wanted = dense(tonnes, (draws.size, tonnes.size))
            numbers = [past.states[year].numbers for past in lived.values()]
            quotas = Quotas.of_all(wanted, len(stocks))
            fished = mixture.fish_for(numbers, quotas, _MAX_F, np.full(wanted.shape, 0.01))
            self._check_supply(year, mixture, [record.catch for record in fished.records], wanted)
            results = zip(
                stocks.items(), fished.records, mixture.spreads(fished.level), strict=True
            )
            for (name, dynamics), record, spread in results:
                past, apexes = lived[name], _apexes(dynamics, year)
                past.records.append(record)
                past.spreads.append(spread / apexes[:, None, :, None])
                past.states.append(dynamics.advance(year, past.states[year], record))
                self.restate(name, dynamics, year + 1, past.states[-1])
        return lived

    def restate(self, stock: str, dynamics: Dynamics, year: int, state: State) -> None:
        """Put any numbers that the table states for a later year in place of the survivors."""
        if year < len(by_year := self.numbers.get(stock, ())):
            stated = dense(by_year[year], state.numbers.shape)
            dynamics.set_recruits(year, state, stated[..., 0])
            np.copyto(state.numbers, stated, where=~np.isnan(stated))

    def _dynamics(self, stock: str, of_study: Draws) -> Dynamics:
        def of_stock(streams: Streams | None) -> Streams | None:
            return streams and ties.of_stock(streams)

        ties, model = self.ties[stock], self.models[stock]
        draws = replace(of_study, streams=of_stock(of_study.streams), ties=ties, drawn={})
        life = LifeHistory(model.stock, replace(draws, original=of_stock(of_study.original)))
        return Dynamics(life, model, self.years, None, Conditioning(r0=life.population().r0))

    def _first(self, stock: str, dynamics: Dynamics) -> State:
        if stock not in self.numbers:
            return dynamics.steady_state()
        first = self.numbers[stock][0]
        return state_of(dynamics, dense(first, (dynamics.r0.size, *first.shape)))

    def _exposed(self, dynamics: Dynamics, year: int) -> Exposed:
        unit_f = _apexes(dynamics, year) * dynamics.variation.catchability[:, year]
        places = np.array([*map(self.fleets.index, dynamics.fleets)])
        return Exposed(dynamics.population(year), places, unit_f)

    def _check_supply(
        self, year: int, mixture: Mixture, catches: list[Floats], wanted: Floats
    ) -> None:
        parts = mixture.parts
        caught = mixture.by_quota(catches, np.ones((1, len(catches)), dtype=bool))[..., 0]
        is_short = (
            caught < (1 - _MISSED) * parts.by_fleet(wanted, len(self.fleets))[:, parts.fleets]
        )
        if is_short.any():
            fleet = self.fleets[parts.fleets[is_short.any(axis=0).argmax()]]
            problem = f"the stocks cannot supply the catch of '{fleet}' in {self.years[year]}"
            fix = "check its units, and that the fleet meets fish in those seasons and areas"
            reason = SettingError(problem, fix, ("history", "catch"))
            raise ImpossibleDraws(np.asarray(is_short.any(axis=1)), reason)


class Shared(Source):
    """One stock's part of a `SharedCatch`. Each fleet goes on as it was spread of late."""

    name = "shared"

    def __init__(
        self, stock: str, catch: SharedCatch, document: Document, plugins: Plugins
    ) -> None:
        self._stock, self._catch, given = stock, catch, catch.history
        history = History(years=given.years, fishing_mortality={}, recent_years=given.recent_years)
        super().__init__(catch.models[stock], history, document, plugins)

    def read(self, document: Document, plugins: Plugins) -> RealData:
        with document.locating():
            self.settings.stock.check_years(self.span.first)
            check_future_farms(self.settings, self.span.last)
        return self.with_data(document)

    def condition(self, life: LifeHistory) -> tuple[Conditioning, Living]:
        lived = self._catch.lived(self._stock, life.draws)
        by_year = np.stack(lived.spreads, axis=1)
        spreads: Fitted = {
            name: self._spreads(by_year[:, :, :, place])
            for place, name in enumerate(self.settings.fleets)
        }
        found = Conditioning(r0=life.population().r0, spreads=spreads)
        return found, partial(self._live, lived, self._recent(by_year))

    def _recent(self, by_year: Floats) -> Floats:
        """The mean over the second axis, in the last years that have any."""
        flat = by_year.reshape(*by_year.shape[:2], -1)
        return recent_mean(flat, self.history.recent_years).reshape(by_year[:, 0].shape)

    def _spreads(self, by_year: Floats) -> dict[int, Floats]:
        """One fleet's, each with a peak of one. An idle year has that of its last fishing."""

        def scaled(spread: Floats, otherwise: Floats | float) -> Floats:
            peak = spread.max(axis=(1, 2), keepdims=True)
            return np.where(peak > 0, ratio(spread, peak), otherwise)

        usual = scaled(self._recent(by_year), 1.0)
        years = [scaled(each, usual) if each.any() else usual for each in by_year.swapaxes(0, 1)]
        return dict(enumerate([*years, usual], self.span.first))

    def _live(self, lived: _Lived, recent: Floats, dynamics: Dynamics) -> Past:
        """The same years again, for their recruitment deviations."""
        for year, record in enumerate(lived.records):
            following = dynamics.advance(year, lived.states[year], record)
            self._catch.restate(self._stock, dynamics, year + 1, following)
        declared = [
            dynamics.regimes[y].farms.declare(y, r, {}) for y, r in enumerate(lived.records)
        ]
        recent_f = recent.max(axis=(1, 3)) * _apexes(dynamics, dynamics.history_length)
        return Past([*lived.states[:-1], following], lived.records, declared, recent_f)


def _apexes(dynamics: Dynamics, year: int) -> Floats:
    """`Gear.apex` by (replicate, fleet)."""
    return np.stack([dense(gear.apex, dynamics.r0.shape) for gear in dynamics.gears(year)], axis=1)


def _by_cell(
    table: Values, years: Integers, known: Mapping[str, list[str] | list[int]]
) -> list[tuple[Parts, Floats]]:
    """Each year's catches, and where each was taken. With no row, nothing was caught."""
    for name in ("year", *["fleet"] * (len(known["fleet"]) > 1)):
        if name not in table.labels:
            raise table.error(f"the table does not say the {name}", f"add a column '{name}'")
    if absent := set(years.tolist()) - table.by("year").keys():
        fix = "add one, with 0 if nothing was caught; or change history.years"
        raise table.error(f"there is no row for {min(absent)}", fix)
    within = []
    for name in _CELL:
        labels = table.labels.get(name)
        if labels is None:
            within.append(np.ones((table.values.size, max(len(known[name]), 1)), dtype=bool))
            continue
        if (unknown := np.flatnonzero(~np.isin(labels, known[name]))).size:
            label = labels[unknown[0]]
            fix = choose_from(str(label), map(str, known[name]))
            raise table.error(f"the stocks have no {name} '{label}'", fix, unknown[0])
        within.append(labels[:, None] == np.array(known[name]))
    fleets, cells = within[0].argmax(axis=1), within[1][:, :, None] & within[2][:, None]
    found = []
    for year in years:
        rows = table.labels["year"] == year
        rows = np.flatnonzero(rows & (table.values > 0) if table.values[rows].any() else rows)
        found.append((Parts(fleets[rows], cells[rows]), table.values[rows]))
    return found
