"""The true stock and fleets of a block of replicates: all that takes one year to the next."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from mse.biology.equilibrium import unfished
from mse.biology.life_history import LifeHistory
from mse.biology.population import Population, State, YearRecord
from mse.biology.renewal import next_year
from mse.numerics.arrays import Floats, Integers, dense
from mse.numerics.series import autoregress, mean_one
from mse.operating.regimes import Regime, lives, multipliers
from mse.settings.model import Fleet
from mse.settings.quantities import Quantity
from mse.settings.scenario import NO_SHIFTS, Projection


@dataclass(frozen=True, kw_only=True)
class Conditioning:
    """What a source of history settles before any year is lived, by replicate."""

    r0: Floats
    sigma: Floats | None = None  # with `rho`, used where the stock's settings leave them out
    rho: Floats | None = None
    fitted_years: int = 0  # the first years, whose recruits are not drawn
    last_residual: Floats | None = None  # of those years' recruitment, in standard deviations
    past_shocks: Floats | None = None  # (replicate, year), in place of the drawn ones
    selectivity: Mapping[str, Mapping[int, Floats]] = field(default_factory=dict)  # by fleet, year


class Dynamics:
    """Its parameters and its recruitment deviations. A year is given by its place in `years`."""

    def __init__(
        self,
        life: LifeHistory,
        fleets: Mapping[str, Fleet],
        past: Integers,
        projection: Projection | None,
        conditioning: Conditioning,
    ) -> None:
        projected_years = projection.years if projection else 0
        shifts = projection.shifts if projection else NO_SHIFTS
        self.life, self.history_length = life, past.size
        self.years = past[0] + np.arange(past.size + projected_years)
        self._populations: dict[object, Population] = {}

        by_year = lives(life, shifts, self.years, past.size)
        regimes = {
            own: Regime.of(own, fleets, conditioning.selectivity, self.years)
            for own in dict.fromkeys(by_year)
        }
        self.regimes = [regimes[own] for own in (*by_year, by_year[-1])]
        self.fleets, self.farms = self.regimes[0].fleets, self.regimes[0].farms

        self.fitted_selectivity = conditioning.selectivity
        self.r0, self.fitted_years = conditioning.r0, conditioning.fitted_years
        self.sigma = self._recruitment_setting("sigma", conditioning.sigma)
        self.rho = self._recruitment_setting("rho", conditioning.rho)
        self.deviations = self.draw_deviations(conditioning.last_residual, conditioning.past_shocks)
        self.deviations[:, :-1] *= multipliers(
            shifts, "recruitment", self.years, past.size, life.draws
        )

    def population(self, year: int, shifted: bool = True) -> Population:
        """The rates that hold in a year. The stock-recruit curve is the same in every era.

        Those that are not `shifted` are the year's fleets, with the traits of the history.
        """
        calendar, periods, regime = (
            int(self.years[0]) + year,
            self._periods(year, shifted),
            self.regimes[year if shifted else 0],
        )
        if periods not in self._populations:
            exposure = np.stack(
                [gear.exposure(calendar) for gear in regime.fleets.values()], axis=2
            )
            self._populations[periods] = regime.life.population(exposure)._replace(
                unfished_per_recruit=self.life.population().unfished_per_recruit
            )
        return self._populations[periods]._replace(r0=self.r0)

    def advance(self, year: int, state: State, record: YearRecord) -> State:
        """The state at the start of the next year."""
        return next_year(self.population(year), state, record, self.deviations[:, year + 1])

    def biomass(self, year: int, state: State) -> Floats:
        """Total biomass in tonnes."""
        return (
            (state.numbers * self.regimes[year].start_weight).reshape(self.r0.size, -1).sum(axis=1)
        )

    def virgin_state(self) -> State:
        """The unfished equilibrium."""
        population = self.population(0)
        numbers = unfished(population).numbers * self.r0[:, None, None, None]
        lags = self.r0.size, self.life.recruitment_lag
        return State(numbers, dense(population.ssb0[:, None], lags))

    def _periods(self, year: int, shifted: bool) -> tuple[object, ...]:
        calendar = int(self.years[0]) + year
        regime = self.regimes[year if shifted else 0]
        return regime, *(gear.period(calendar) for gear in self.fleets.values())

    def _recruitment_setting(self, name: str, fitted: Floats | None) -> Floats:
        given: Quantity | None = getattr(self.life.stock.recruitment, name)
        if given is None and fitted is not None:
            return fitted
        return self.life.draws.value(given or 0.0, f"stock.recruitment.{name}")

    def draw_deviations(self, last_residual: Floats | None, past_shocks: Floats | None) -> Floats:
        """Multipliers by (replicate, year), up to the year after the last."""
        draws, start = self.life.draws, self.fitted_years
        deviations = np.ones((draws.size, self.years.size + 1))
        if draws.streams is None and past_shocks is None:
            return deviations
        shocks = draws.shocks("recruitment", self.years[0] + np.arange(start, self.years.size + 1))
        if past_shocks is not None:
            shocks[:, : past_shocks.shape[1]] = past_shocks
        before = None if last_residual is None else last_residual * self.sigma
        series = autoregress(shocks, self.sigma, self.rho, before)
        deviations[:, start:] = mean_one(series, self.sigma)
        if draws.streams is None:
            deviations[:, self.history_length :] = 1.0
        return deviations
