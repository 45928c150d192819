"""The true stock and fleets for a block of replicates, run to the end of their history."""

import copy
from dataclasses import replace
from functools import cached_property

import numpy as np

from mse.biology.fishery import Benchmarks, Fishery, Split
from mse.biology.harvest import fish_at
from mse.biology.life_history import LifeHistory
from mse.biology.long_term import stated_variation
from mse.biology.population import State
from mse.biology.recruitment import expected_recruits
from mse.errors import SettingError
from mse.numerics.arrays import Floats, dense, ratio, recent_mean
from mse.operating.dynamics import Dynamics
from mse.operating.history.source import state_of
from mse.operating.inputs import ModelInputs
from mse.operating.regimes import Regime
from mse.settings.draws import Draws
from mse.settings.fleet import MinimumSize
from mse.settings.keys import Years
from mse.settings.scenario import Projection


class OperatingModel(Dynamics):
    """The dynamics, and their past.

    `states[i]` is the stock at the start of year i, `history[i]` what happened in it, and
    `declared[i]` what the fleets said of it.
    """

    def __init__(
        self, inputs: ModelInputs, draws: Draws, projection: Projection | None = None
    ) -> None:
        life, source = LifeHistory(inputs.settings.stock, draws), inputs.source
        conditioning, live = source.condition(life)
        life = conditioning.life or life
        super().__init__(life, inputs.settings, source.years, projection, conditioning)
        self.inputs = inputs
        self.states, self.history, self.declared, recent_f, refitted = live(self)
        if ((times := source.catch_multipliers(life)) != 1).any():
            each = zip(self.declared, times.swapaxes(0, 1), strict=True)
            self.declared = [told.understated(more, [*self.fleets]) for told, more in each]
        if stated := source.history.recent_f:
            recent_f = refitted * dense([stated.get(n, 0.0) for n in self.fleets], recent_f.shape)
        self.has_recent_effort = np.asarray(recent_f > 0)
        self.recent_f = np.where(recent_f.any(axis=1, keepdims=True), recent_f, 1.0)
        self._fisheries: dict[object, tuple[Fishery, Benchmarks]] = {}
        q, past = self.variation.catchability, self.history_length
        recent_q = dense(q[:, max(past - source.history.recent_years, 0) : past].swapaxes(1, 2))
        self.relative_q = q / recent_q.mean(axis=2)[:, None]
        if (curve := life.stock.recruitment) and curve.resample:
            self._resample(curve.resample)

    def unit_f(self, year: int) -> Floats:
        """The F that each fleet's recent effort would cause in a year, by (replicate, fleet)."""
        return self.recent_f * self.relative_q[:, year]

    @cached_property
    def past_efforts(self) -> list[Floats]:
        """Each past year's, by (replicate, fleet), as a multiple of the recent effort."""
        return [ratio(record.fleet_f, self.unit_f(y)) for y, record in enumerate(self.history)]

    def with_limit(self, limit: MinimumSize, first: int) -> "OperatingModel":
        """The same, with a minimum size from the year at this position on."""
        changed = {
            regime: Regime(replace(regime.fleets, limit=limit), self.years)
            for regime in {*self.regimes[first:], *self.reference}
        }
        model = copy.copy(self)
        model._fisheries, model._populations = dict(self._fisheries), dict(self._populations)
        model.regimes = self.regimes[:first] + [changed[old] for old in self.regimes[first:]]
        model.reference = self.reference[:first] + [changed[old] for old in self.reference[first:]]
        return model

    def relative_effort(self, fleet_f: Floats, start: int = 0) -> Floats:
        """The effort behind F by (replicate, year from `start`, fleet), over the recent effort.

        A fleet that has been idle of late is set against the years in which it last fished, and one
        that never has, against all the fleets together.
        """
        fleet_f = fleet_f / self.relative_q[:, start : start + fleet_f.shape[1]]
        if self.recent_f.all():
            return fleet_f / self.recent_f[:, None]
        past = np.stack([record.fleet_f for record in self.history], axis=1)
        count = self.inputs.source.history.recent_years
        last = np.hstack([recent_mean(past[..., [fleet]], count) for fleet in range(past.shape[2])])
        unit = np.where(last > 0, last, self.recent_f.sum(axis=1, keepdims=True))
        return fleet_f / np.where(self.recent_f > 0, self.recent_f, unit)[:, None]

    def fishery(
        self, year: int, split: Split | None, max_f: float, shifted: bool = True
    ) -> tuple[Fishery, Benchmarks]:
        """A year's fishery and its reference points, when the TAC is shared in this way.

        One that is not `shifted` has the year's fleets, and the traits of the reference years.
        """
        regime = (self.regimes if shifted else self.reference)[year]
        key = regime.fleets.gears(int(self.years[0]) + year), split, max_f
        if key not in self._fisheries:
            shares, teams = (None, None) if split is None else split.arrays(self.r0.size)
            population = self.usual_population(year, regime)
            curve, lag = self.life.stock.recruitment, self.life.recruitment_lag
            variation = stated_variation(curve, self.sigma, self.rho, lag)
            fishery = Fishery.of(population, self.recent_f, shares, max_f, teams, variation)
            self._fisheries[key] = fishery, fishery.benchmarks()
        return self._fisheries[key]

    def unfished_ssb(self) -> Floats:
        """That of the `twin`, by (replicate, projected year)."""
        return np.stack([ssb for _, ssb in self.twin[self.history_length :]], axis=1)

    @cached_property
    def twin(self) -> list[tuple[State, Floats]]:
        """Each year's state and SSB, with the same luck in recruitment and no fishing.

        It starts in the history's first year.
        """
        state, idle, years = self._twin_start(), np.zeros((self.r0.size, 1)), []
        for year in range(self.years.size):
            record = fish_at(self.idle_population(year), state.numbers, idle)
            years.append((state, record.ssb))
            state = self.advance(year, state, record)
        return years

    def _twin_start(self) -> State:
        """The unfished equilibrium, or multiples of the stock's first numbers."""
        if (given := self.inputs.source.history.twin_start) is None:
            return self.steady_state()
        is_born, stock = self.life.classes.present(0.0)[:, None], self.idle_population(0)
        times = self.life.at_age(given, ("history", "twin_start"), 0.0)[:, :, None]
        numbers = dense(self.states[0].numbers * np.where(is_born, times, 1.0))
        ssb = fish_at(stock, numbers, np.zeros((self.r0.size, 1))).ssb, self.history[0].ssb
        spawners = dense((ssb / stock.unfished_per_recruit).T)
        twin, fished = expected_recruits(spawners, stock.r0, stock.steepness, stock.curve).T
        more = ratio(twin, fished, 1.0)[:, None, None, None]  # of the year's later recruits
        return state_of(self, dense(numbers * np.where(is_born, 1.0, more)))

    def _resample(self, span: Years) -> None:
        """Each projected year takes the deviation and the shares of one past year, at random."""
        past, first = self.history_length, int(self.years[0])
        if span.first <= first or span.last >= first + past:
            fix = f"keep within {first + 1}-{first + past - 1}"
            key = "stock", "recruitment", "resample"
            raise SettingError("not all of these years have a past deviation", fix, key)
        pool = range(span.first - first, span.last - first + 1)
        shares, rows = np.stack([*map(self.recruit_shares, pool)], axis=1), np.arange(self.r0.size)
        future = range(past, self.years.size + 1)
        chances = self.life.draws.chances("recruitment", first + np.array(future))
        chosen = np.minimum((chances * len(pool)).astype(np.int64), len(pool) - 1)
        for year, places in zip(future, chosen.T, strict=True):
            self.deviations[:, year] = self.deviations[rows, pool.start + places]
            self.stated_shares[year] = shares[rows, places]
        self.deviations[:, past:-1] *= self.recruitment_shift[:, past:]
        self.states[-1] = self.advance(past - 1, self.states[-2], self.history[-1])
