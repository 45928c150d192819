"""The true stock and fleets of a block of replicates: all that takes one year to the next."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from mse.biology.equilibrium import equilibrium, unfished
from mse.biology.fleet import Fitted, Fleets
from mse.biology.gear import Gear
from mse.biology.harvest import fish_at
from mse.biology.life_history import LifeHistory
from mse.biology.population import Population, State, YearRecord
from mse.biology.renewal import next_year, renew
from mse.biology.variation import FleetVariation
from mse.errors import SettingError
from mse.numerics.arrays import Floats, Integers, dense, ratio, weighted_sum
from mse.operating.deviations import ShareDeviations, lognormal_deviations
from mse.operating.regimes import Regime, lives
from mse.operating.shifts import multipliers
from mse.settings.model import ModelSettings
from mse.settings.quantities import Quantity
from mse.settings.scenario import Projection
from mse.settings.shifts import NO_SHIFTS

_MOST_KEPT = 10_000_000  # values of exposure


@dataclass(frozen=True, kw_only=True)
class Conditioning:
    """What a source of history settles before any year is lived, by replicate."""

    r0: Floats
    life: LifeHistory | None = None  # with a stock-recruit curve that was fitted to the history
    sigma: Floats | SettingError | None = None  # or why the history cannot tell it
    rho: Floats | None = None
    multiplier: Floats | None = None  # these three serve where the stock's settings have none
    fitted_years: int = 0  # the first years, whose recruits are not drawn
    last_residual: Floats | None = None  # of those years' recruitment, in standard deviations
    past_shocks: Floats | None = None  # (replicate, year), in place of the drawn ones
    selectivity: Fitted = field(default_factory=dict)
    weights: Fitted = field(default_factory=dict)  # as `Fleets.fitted_weights`
    spreads: Fitted = field(default_factory=dict)  # as `Fleets.spreads`


class Dynamics:
    """Its parameters and its recruitment deviations. A year is given by its place in `years`.

    `life` and `reference` have the traits of the reference years, on which the stock-recruit curve
    rests in every year.
    """

    def __init__(
        self,
        life: LifeHistory,
        settings: ModelSettings,
        past: Integers,
        projection: Projection | None,
        conditioning: Conditioning,
    ) -> None:
        projected_years = projection.years if projection else 0
        shifts = projection.shifts if projection else NO_SHIFTS
        self.life, self.fleets, self.history_length = life, settings.fleets, past.size
        self.years = past[0] + np.arange(past.size + projected_years)
        self._populations: dict[object, Population] = {}
        self._idle: dict[LifeHistory, Population] = {}

        self.fitted_selectivity, self.spreads = conditioning.selectivity, conditioning.spreads
        self.fitted_weights = conditioning.weights or _weights_beside_lengths(settings, past)
        by_year = lives(life, shifts, self.years, past.size)
        fleets = Fleets(
            self.fleets,
            life,
            self.fitted_selectivity,
            settings.tac_limits,
            fitted_weights=self.fitted_weights,
            surveys=settings.surveys,
            spreads=conditioning.spreads,
        )
        after = by_year[-1] if projected_years else life.in_year(int(past[-1]) + 1, int(past[-1]))
        regimes = {
            traits: Regime(replace(fleets, life=traits), self.years)
            for traits in dict.fromkeys([life, *by_year, after])
        }
        self.regimes = [regimes[traits] for traits in (*by_year, after)]
        self.reference = [regimes[life]] * len(self.regimes)

        self.r0, self.fitted_years = conditioning.r0, conditioning.fitted_years
        self.variation = FleetVariation(self.fleets, life, self.years, self.fitted_years)
        sigma, curve = conditioning.sigma, life.stock.recruitment
        if isinstance(sigma, SettingError):
            if curve and curve.sigma is None and (projection or "hockey_stick" in curve.models):
                raise sigma
            sigma = None
        self.sigma = self._recruitment_setting("sigma", sigma)
        self.rho = self._recruitment_setting("rho", conditioning.rho)
        self.multiplier = self._recruitment_setting("multiplier", conditioning.multiplier, 1.0)
        self.deviations = self.draw_deviations(conditioning.last_residual, conditioning.past_shocks)
        shift = multipliers(shifts, "recruitment", self.years, past.size, life.draws)
        self.recruitment_shift = shift
        self.deviations[:, :-1] *= shift
        self.deviations[:, past.size :] *= self.multiplier[:, None]
        self._share_deviations = ShareDeviations(life, self.years[0] + np.arange(len(self.regimes)))
        self.stated_shares: dict[int, Floats] = {}  # in place of those, by year

    def fleets_in(self, year: int) -> Fleets:
        """The fleets, with the stock's traits of that year."""
        return self.regimes[year].fleets

    def gears(self, year: int) -> Sequence[Gear]:
        """Each fleet's gear in a year."""
        return self.regimes[year].fleets.gears(int(self.years[0]) + year)

    def population(self, year: int) -> Population:
        """The rates that hold in a year."""
        usual = self.usual_population(year, self.regimes[year])
        return usual._replace(exposure=self.variation.applied(usual.exposure, year))

    def usual_population(self, year: int, regime: Regime) -> Population:
        """A year's fleets under a regime, with no random change in their selectivity."""
        calendar = int(self.years[0]) + year
        if (gears := regime.fleets.gears(calendar)) not in self._populations:
            found = regime.fleets.population(calendar)
            if len(self._populations) * found.exposure.size > _MOST_KEPT:
                self._populations.clear()
            self._populations[gears] = found
        self._populations[gears] = found = self._on_the_curve(self._populations[gears])
        return found

    def idle_population(self, year: int) -> Population:
        """A year's rates, with one idle fleet in place of the model's."""
        life = self.regimes[year].life
        self._idle[life] = found = self._on_the_curve(self._idle.get(life) or life.population())
        return found

    def advance(self, year: int, state: State, record: YearRecord) -> State:
        """The state at the start of the next year."""
        entering = self.idle_population(year + 1)
        if (shares := self.recruit_shares(year + 1)) is not entering.recruit_share:
            entering = entering._replace(recruit_share=shares)
        deviation = self.deviations[:, year + 1]
        following = next_year(entering, state, record, deviation)
        if self.life.spawner_lag == self.life.recruitment_lag:
            return following
        # The next year's F is not known yet, so its SSB is foreseen at this year's.
        coming, fleet_f = self.idle_population(year + 1), record.fleet_f[:, :1]
        if record.fleet_f.any():  # the unfished twin has one idle fleet in place of the model's
            coming = self.usual_population(year + 1, self.regimes[year + 1])
            fleet_f = record.fleet_f
        ssb = fish_at(coming, following.numbers, fleet_f).ssb
        return renew(entering, state.past_ssb, record.survivors, ssb, deviation)

    def set_recruits(self, year: int, state: State, recruits: Floats) -> None:
        """Put these, by (replicate, group, area), in place of a year's own, and keep the change."""
        total = recruits.sum(axis=(1, 2))
        before = state.numbers[..., 0].sum(axis=(1, 2)) / self.recruit_shares(year).sum(axis=(1, 2))
        self.deviations[:, year] *= ratio(total, before, 1.0)
        state.numbers[..., 0] = recruits
        shares = ratio(recruits, total[:, None, None])
        self.stated_shares[year] = dense(shares, state.numbers.shape[:3])

    def recruit_shares(self, year: int) -> Floats:
        """By (replicate, group, area). They add to one, but for any deviations by season."""
        if year in self.stated_shares:
            return self.stated_shares[year]
        return self._share_deviations.applied(self.idle_population(year).recruit_share, year)

    def biomass(self, year: int, state: State) -> Floats:
        """Total biomass in tonnes."""
        weight = self.regimes[year].start_weight
        return weighted_sum(state.numbers.reshape(weight.shape), weight)

    def steady_state(self, fleet_f: Floats | None = None) -> State:
        """The equilibrium under the first year's traits, unfished or at F by (replicate, fleet)."""
        if fleet_f is not None:
            found = equilibrium(self.usual_population(0, self.regimes[0]), fleet_f)
        else:
            found = unfished(self.idle_population(0))
            if self.regimes[0].life is self.life:
                found = found._replace(recruits=self.r0)
        past_ssb = dense(found.ssb[:, None], (self.r0.size, self.life.recruitment_lag))
        return State(found.numbers * found.recruits[:, None, None, None], past_ssb)

    def draw_deviations(self, last_residual: Floats | None, past_shocks: Floats | None) -> Floats:
        """Multipliers by (replicate, year), up to the year after the last."""
        draws, start, curve = self.life.draws, self.fitted_years, self.life.stock.recruitment
        deviations = np.ones((draws.size, self.years.size + 1))
        if draws.streams is None and past_shocks is None:
            return deviations
        shocks = draws.shocks("recruitment", self.years[0] + np.arange(start, self.years.size + 1))
        if past_shocks is not None:
            shocks[:, : past_shocks.shape[1]] = past_shocks
        before = None if last_residual is None else last_residual * self.sigma
        deviations[:, start:] = lognormal_deviations(shocks, self.sigma, self.rho, before, curve)
        if draws.streams is None:
            deviations[:, self.history_length :] = 1.0
        return deviations

    def _on_the_curve(self, population: Population) -> Population:
        per_recruit = self.life.population().unfished_per_recruit
        if population.r0 is self.r0 and population.unfished_per_recruit is per_recruit:
            return population
        return population._replace(r0=self.r0, unfished_per_recruit=per_recruit)

    def _recruitment_setting(self, name: str, fitted: Floats | None, usual: float = 0.0) -> Floats:
        given: Quantity | None = getattr(self.life.stock.recruitment, name)
        if given is None and fitted is not None:
            return fitted
        return self.life.draws.value(given or usual, f"stock.recruitment.{name}")


def _weights_beside_lengths(settings: ModelSettings, past: Integers) -> Fitted:
    """A recorded catch at length owes nothing to the fleets' curves, so they do not weigh it."""
    history = settings.history
    if history is None or history.source != "catch_at_length" or settings.stock.weigh_by_length:
        return {}
    return dict.fromkeys(settings.fleets, dict.fromkeys(past.tolist(), np.ones((1, 1))))
