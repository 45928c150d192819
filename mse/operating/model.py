"""The true stock and fleets for a block of replicates, run to the end of their history."""

from functools import cached_property

import numpy as np

from mse.biology.equilibrium import unfished
from mse.biology.fishery import Benchmarks, Fishery
from mse.biology.harvest import fish_at
from mse.biology.life_history import LifeHistory
from mse.biology.population import Population, State, YearRecord
from mse.biology.renewal import next_year
from mse.errors import SettingError
from mse.inputs.draws import Draws
from mse.inputs.quantities import Quantity, interpolate
from mse.inputs.scenario import NO_SHIFTS, Projection
from mse.numerics.arrays import Booleans, Floats, dense, recent_mean, shares
from mse.numerics.series import autoregress, mean_one
from mse.observation.subject import Declared
from mse.operating.blueprint import Blueprint
from mse.operating.conditioning import FittedHistory, ImpossibleDraws, describe_fleets, fit_history
from mse.operating.eras import Era, lives, multipliers
from mse.operating.length_history import length_keys, take_lengths
from mse.operating.stated_past import initial_state, set_recruits

HISTORY_MAX_F = 5.0
_SSB0_RANGE = (0.1, 300.0)  # as multiples of the largest catch
_BISECTIONS, _DEPLETION_TOLERANCE = 20, 0.01
Allocation = tuple[float, ...] | None


class OperatingModel:
    """Its parameters, its recruitment deviations, and its past.

    A year is given by its position in `years`. `states[i]` is the stock at the start of year i,
    `history[i]` what happened in it, and `declared[i]` what the fleets said of it.
    """

    def __init__(
        self, blueprint: Blueprint, draws: Draws, projection: Projection | None = None
    ) -> None:
        projected_years = projection.years if projection else 0
        shifts = projection.shifts if projection else NO_SHIFTS
        self.blueprint = blueprint
        self.life = life = LifeHistory(blueprint.settings.stock, draws)
        self.history_length = blueprint.years.size
        self.years = blueprint.years[0] + np.arange(self.history_length + projected_years)
        self._populations: dict[object, Population] = {}
        self._fisheries: dict[object, tuple[Fishery, Benchmarks]] = {}

        fitted = (
            fit_history(blueprint, blueprint.assessment, life) if blueprint.assessment else None
        )
        split = describe_fleets(fitted.f, blueprint) if fitted else {}
        selectivity = {name: own.selectivity for name, own in split.items()}
        by_year = lives(life, shifts, self.years, self.history_length)
        eras = {
            own: Era.of(own, blueprint.settings.fleets, selectivity, self.years)
            for own in dict.fromkeys(by_year)
        }
        self.eras = [eras[own] for own in (*by_year, by_year[-1])]
        self.fleets, self.farms = self.eras[0].fleets, self.eras[0].farms
        self.r0 = fitted.r0 if fitted else life.population().r0
        self.sigma = self._recruitment_setting("sigma", fitted.sigma if fitted else None)
        self.rho = self._recruitment_setting("rho", fitted.rho if fitted else None)
        self.deviations = self._draw_deviations(fitted)
        self.deviations[:, :-1] *= multipliers(
            shifts, "recruitment", self.years, self.history_length, draws
        )

        self.states: list[State] = []
        self.history: list[YearRecord] = []
        self.declared: list[Declared] = []
        if fitted:
            self._replay(fitted, np.stack([fleet.f for fleet in split.values()], axis=2))
            recent_f = np.stack([fleet.recent_f for fleet in split.values()], axis=1)
        else:
            self._condition()
            fleet_f = np.stack([record.fleet_f for record in self.history], axis=1)
            recent_f = recent_mean(fleet_f, blueprint.history.recent_years)
        self.recent_f = np.where(recent_f.any(axis=1, keepdims=True), recent_f, 1.0)

    def population(self, year: int) -> Population:
        """The rates that hold in a year. The stock-recruit curve is the same in every era."""
        calendar, periods, era = int(self.years[0]) + year, self._periods(year), self.eras[year]
        if periods not in self._populations:
            exposure = np.stack([gear.exposure(calendar) for gear in era.fleets.values()], axis=2)
            self._populations[periods] = era.life.population(exposure)._replace(
                unfished_per_recruit=self.life.population().unfished_per_recruit
            )
        return self._populations[periods]._replace(r0=self.r0)

    def fishery(
        self, year: int, allocation: Allocation, max_f: float
    ) -> tuple[Fishery, Benchmarks]:
        """A year's fishery and its reference points, when the TAC is shared in this way."""
        key = self._periods(year), allocation, max_f
        if key not in self._fisheries:
            shares = None if allocation is None else dense(allocation) / sum(allocation)
            fishery = Fishery.of(self.population(year), self.recent_f, shares, max_f)
            self._fisheries[key] = fishery, fishery.benchmarks()
        return self._fisheries[key]

    def advance(self, year: int, state: State, record: YearRecord) -> State:
        """The state at the start of the next year."""
        return next_year(self.population(year), state, record, self.deviations[:, year + 1])

    def biomass(self, year: int, state: State) -> Floats:
        """Total biomass in tonnes."""
        return (state.numbers * self.eras[year].start_weight).reshape(self.r0.size, -1).sum(axis=1)

    def virgin_state(self) -> State:
        """The unfished equilibrium."""
        population = self.population(0)
        numbers = unfished(population).numbers * self.r0[:, None, None, None]
        lags = self.r0.size, self.life.recruitment_lag
        return State(numbers, dense(population.ssb0[:, None], lags))

    def _periods(self, year: int) -> tuple[object, ...]:
        calendar = int(self.years[0]) + year
        return self.eras[year], *(gear.period(calendar) for gear in self.fleets.values())

    def _recruitment_setting(self, name: str, fitted: Floats | None) -> Floats:
        given: Quantity | None = getattr(self.life.stock.recruitment, name)
        if given is None and fitted is not None:
            return fitted
        return self.life.draws.value(given or 0.0, f"stock.recruitment.{name}")

    def _draw_deviations(self, fitted: FittedHistory | None) -> Floats:
        """Multipliers by (replicate, year), up to the year after the last."""
        draws, start = self.life.draws, self.history_length if fitted else 0
        deviations = np.ones((draws.size, self.years.size + 1))
        if draws.streams is not None:
            shocks = draws.shocks(
                "recruitment", self.years[0] + np.arange(start, self.years.size + 1)
            )
            before = fitted.last_residual * self.sigma if fitted else None
            series = autoregress(shocks, self.sigma, self.rho, before)
            deviations[:, start:] = mean_one(series, self.sigma)
        return deviations

    def _condition(self) -> None:
        """Simulate the history, with R0 solved for its depletion if that is given."""
        wanted, missed = self.blueprint.history.depletion, np.zeros(self.r0.size, dtype=bool)
        if wanted is None:
            self._simulate()
        else:
            missed = self._solve_r0(self.life.draws.value(wanted, "history.depletion"))
        short = np.stack([record.capped > 0 for record in self.history], axis=1)
        if missed.any():
            problem = "no stock that supplies the catches ends at this depletion"
            reason = SettingError(problem, "widen or move the range", ("history", "depletion"))
            raise ImpossibleDraws(missed, reason)
        if short.any():
            problem = (
                f"the stock cannot supply the catch of {self.years[short.any(axis=0).argmax()]}"
            )
            fix = "raise stock.recruitment.r0, and check the units of the catch"
            key = (
                "history",
                "catch_at_length" if self.blueprint.history.catch is None else "catch",
            )
            raise ImpossibleDraws(np.asarray(short.any(axis=1)), SettingError(problem, fix, key))

    def _solve_r0(self, depletion: Floats) -> Booleans:
        """Bisect on log SSB0, by a fixed number of steps, and say which replicates missed."""
        per_recruit = self.population(0).unfished_per_recruit
        largest = np.max(dense(self.blueprint.real and self.blueprint.real.catch).sum(axis=1))
        low, high = (
            np.full(depletion.size, np.log(max(largest, 1e-9) * end)) for end in _SSB0_RANGE
        )
        for step in range(_BISECTIONS + 1):
            middle = 0.5 * (low + high) if step < _BISECTIONS else high
            self.r0 = np.exp(middle) / per_recruit
            self._simulate()
            short = np.any([record.capped for record in self.history], axis=0)
            excess = np.where(short, -1.0, self.history[-1].ssb / (np.exp(middle) * depletion) - 1)
            low, high = np.where(excess < 0, middle, low), np.where(excess < 0, high, middle)
        return np.abs(excess) > _DEPLETION_TOLERANCE

    def _simulate(self) -> None:
        """From the unfished equilibrium, through a history of F or of catches."""
        real, past = self.blueprint.real, self.blueprint.history
        self.states, self.history, self.declared = (
            [initial_state(self.life, past, self.virgin_state())],
            [],
            [],
        )
        catch = real.catch if real else None
        fleet_f = self._listed_f()
        for year in range(self.history_length):
            population, state = self.population(year), self.states[year]
            if real is not None and real.lengths is not None:
                record, declared = self._take_lengths(year, real.lengths.numbers[year])
            elif catch is None:
                record = fish_at(population, state.numbers, fleet_f[:, year])
                declared = self.farms.weigh(year, record)
            else:
                guess = self.history[-1].fleet_f if self.history else fleet_f[:, 0]
                wanted, plan = dense(catch[year], guess.shape), self.farms.plan(year)
                record, declared = self.farms.fish_for(
                    year, (population, state.numbers), wanted, HISTORY_MAX_F, guess, plan
                )
            self.history.append(record)
            self.declared.append(declared)
            self.states.append(self.advance(year, state, record))
            if recruits := past.recruits.get(int(self.years[0]) + year + 1):
                self.deviations[:, year + 1] *= set_recruits(self.states[-1], population, recruits)

    def _take_lengths(self, year: int, catch: Floats) -> tuple[YearRecord, Declared]:
        numbers, plan = self.states[year].numbers, self.farms.plan(year)
        excess = {place: own.net_excess for place, own in plan.items() if own.coverage < 1}
        taken = take_lengths(self.population(year), numbers, self._keys, catch, excess)
        record = fish_at(taken.population, numbers, taken.fleet_f)
        counts = record.catch_numbers.sum(axis=(2, 3, 4))
        declared = shares(taken.declared.reshape(*counts.shape, -1)) * counts[..., None]
        told = self.farms.declare(year, record, {place: declared[:, place] for place in excess})
        return record._replace(capped=dense(taken.short)), told

    @cached_property
    def _keys(self) -> Floats:
        real = self.blueprint.real
        assert real is not None and real.lengths is not None
        return length_keys(self.life, real.lengths.bins)

    def _listed_f(self) -> Floats:
        """F by (replicate, year, fleet); zero if the history is of catches."""
        draws, years = self.life.draws, self.blueprint.years
        f = np.zeros((draws.size, years.size, len(self.fleets)))
        for fleet, points in (self.blueprint.history.fishing_mortality or {}).items():
            for year, quantity in points.items():
                share = interpolate({other: float(other == year) for other in points}, years)
                value = draws.value(quantity, f"history.fishing_mortality.{fleet}.{year}")
                f[:, :, list(self.fleets).index(fleet)] += value[:, None] * share
        return f

    def _replay(self, fitted: FittedHistory, fleet_f: Floats) -> None:
        """Live each fitted year, then add the first simulated recruits."""
        lag = self.life.recruitment_lag
        ssb = np.pad(fitted.ssb, ((0, 0), (lag, 0)), mode="edge")
        for year in range(self.history_length):
            state = State(
                dense(fitted.numbers[:, year, None, None]), dense(ssb[:, year : year + lag])
            )
            self.states.append(state)
            self.history.append(fish_at(self.population(year), state.numbers, fleet_f[:, year]))
            self.declared.append(self.farms.declare(year, self.history[-1], {}))
        self.states.append(self.advance(year, self.states[-1], self.history[-1]))
