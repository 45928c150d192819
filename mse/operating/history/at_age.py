"""A history from any assessment program's tables of numbers and F at age."""

from dataclasses import replace
from functools import cached_property, partial

import numpy as np

from mse.biology.harvest import fish_at
from mse.biology.life_history import LifeHistory
from mse.biology.population import State, YearRecord
from mse.errors import SettingError, warn
from mse.numerics.arrays import Floats, dense, ratio, recent_mean
from mse.observation.real import RealData
from mse.operating.dynamics import Conditioning, Dynamics
from mse.operating.history.age_tables import f_at_age, numbers_at_age
from mse.operating.history.fitted_recruits import Evidence, Recruits, fit_curve
from mse.operating.history.source import Living, Source, as_fitted, check_future_farms
from mse.operating.history.stated import state_of
from mse.settings.document import Document
from mse.settings.draws import Draws
from mse.settings.plugins import Plugins
from mse.tables.account import figure

_KEY = ("history", "at_age")
_MOST_MISMATCH = 0.02  # the usual gap between stated numbers and survivors, on the log scale
_SLIP = 5.0  # times the survivors, at which one number is taken for a slip
_NEGLIGIBLE = 1e-4  # a share of all the fish, below which a gap does not matter


class AtAge(Source):
    """The stock lives each year at the table's F. Stated numbers replace the survivors."""

    name = "at_age"
    fits_recruitment = True
    follows_gear = False

    def read(self, document: Document, plugins: Plugins) -> RealData:
        given, settings = self.history.at_age, self.settings
        assert given is not None
        self._numbers = numbers_at_age(given.numbers, settings.stock, self.years)
        self._f = f_at_age(given.f, settings.stock, settings.fleets, self.years)
        self._apical = self._f.sum(axis=1).max(axis=(2, 3, 4))
        with document.locating():
            check_future_farms(settings, self.span.last)
            self._selectivity = {name: self._fitted(name) for name in settings.fleets}
            self._note_mismatch(LifeHistory(settings.stock, Draws()))
        return self.with_indices(document, np.full(self._apical.shape, np.nan))

    @property
    def rejects_draws(self) -> bool:
        curve = self.settings.stock.recruitment
        return curve is not None and curve.r0 is None

    @cached_property
    def evidence(self) -> Evidence:
        """Tables do not say what data they were fitted to, so only their recruits can show it."""
        life, curve = LifeHistory(self.settings.stock, Draws()), self.settings.stock.recruitment
        assert curve is not None
        base = self._recruits(life, self._live(life)[1])
        return Evidence.of(curve, self.years, base).unless_smoothed()

    def remarks(self) -> dict[str, str]:
        return self.evidence.remarks()

    def condition(self, life: LifeHistory) -> tuple[Conditioning, Living]:
        states, records, _ = self._live(life)
        found = self.evidence.conditioning(life, self._recruits(life, records), is_drawn=False)
        recent_f = self._recent(self._f).sum(axis=0).max(axis=(1, 2, 3))
        live = partial(as_fitted, states, records, dense(recent_f, records[0].fleet_f.shape))
        return replace(found, selectivity=self._selectivity), live

    def _recruits(self, life: LifeHistory, records: list[YearRecord]) -> Recruits:
        ssb = np.stack([record.ssb for record in records], axis=1)
        return fit_curve(life, ssb, dense(self._numbers[..., 0].sum(axis=(1, 2)), ssb.shape), _KEY)

    def _live(self, life: LifeHistory) -> tuple[list[State], list[YearRecord], list[Floats]]:
        """Also, for each later year, stated numbers over survivors, and whether that matters."""
        size, count = life.draws.size, self.years.size
        start = Conditioning(r0=np.ones(size), fitted_years=count, selectivity=self._selectivity)
        dynamics = Dynamics(life, self.settings, self.years, None, start)
        states = [state_of(dynamics, dense(self._numbers[0], (size, *self._numbers.shape[1:])))]
        records, mismatches = list[YearRecord](), []
        for year in range(count):
            stated, f, apical = self._numbers[year], self._f[year], self._apical[year]
            if year > 0:
                state = dynamics.advance(year - 1, states[-1], records[-1])
                numbers = np.where(np.isnan(stated), state.numbers, stated)
                ours, theirs = (fish[0].sum(axis=1)[:, 1:] for fish in (state.numbers, numbers))
                matters = np.abs(theirs - ours) > _NEGLIGIBLE * ours.sum()
                mismatches.append(np.stack([ratio(theirs, ours, 1.0), matters]))
                states.append(state._replace(numbers=numbers))
            population = dynamics.idle_population(year)._replace(
                exposure=dense(ratio(f, apical[:, None, None, None]), (size, *f.shape)),
                catch_weight=dynamics.fleets_in(year).catch_weight(int(self.years[year])),
            )
            fleet_f = dense(apical, (size, apical.size))
            records.append(fish_at(population, states[-1].numbers, fleet_f))
        return states, records, mismatches

    def _recent(self, f: Floats) -> Floats:
        """The mean over the first axis, in the last years that have any."""
        return recent_mean(f.reshape(1, len(f), -1), self.history.recent_years).reshape(f.shape[1:])

    def _fitted(self, name: str) -> dict[int, Floats]:
        """A fleet's F by year and then its recent mean, unless it states a past curve."""
        fleet, f = self.settings.fleets[name], self._f[:, :, list(self.settings.fleets).index(name)]
        first = min(fleet.periods(name), default=self.span.last + 1)
        if first <= self.span.first:
            return {}
        if first <= self.span.last or fleet.retention is not None:
            problem = f"there is no selectivity for {self.span.first}"
            later = f", or after {self.span.last}" if fleet.retention is None else ""
            fix = f"start it in {self.span.first}{later}"
            raise SettingError(problem, fix, ("fleets", name, "selectivity"))
        if not f.any():
            fix = "remove it, or give it a selectivity from the first year"
            raise SettingError("the table has no F for this fleet", fix, ("fleets", name))
        usual = self._recent(f)[None]
        by_year = [of_year[None] if of_year.any() else usual for of_year in f]
        return dict(enumerate([*by_year, usual], self.span.first))

    def _note_mismatch(self, life: LifeHistory) -> None:
        """Assessments differ in how they fill a plus group, so a slight mismatch must be usual."""
        if not (mismatches := self._live(life)[2]):
            return
        ratios, matters = np.stack(mismatches, axis=1)
        logs = np.log(ratios[(ratios != 1) & (ratios > 0)])
        if logs.size and (usual := np.median(np.abs(logs))) > _MOST_MISMATCH:
            self.doubts.append(
                f"in history.at_age, the numbers are typically {usual:.0%} from the"
                " survivors of the year before. Check that M is the assessment's, that F is of all"
                " fleets, and that the fish are counted at the start of the year."
            )
        elif (slips := np.argwhere(((ratios > _SLIP) | (ratios < 1 / _SLIP)) * matters)).size:
            step, group, older = slips[0]
            year, age = self.years[step + 1], life.ages[older + 1]
            warn(
                f"in history.at_age, the number at age {age} in {year} is"
                f" {figure(ratios[step, group, older])} times the survivors of the year before."
                f" Check it, and the number, F and M of age {age - 1} in {year - 1}."
            )
