"""A history from any assessment program's tables of numbers and F at age."""

from dataclasses import replace
from functools import cached_property, partial

import numpy as np

from mse.biology.life_history import LifeHistory
from mse.biology.population import State, YearRecord
from mse.biology.recruitment import expected_recruits
from mse.errors import SettingError, warn
from mse.numerics.arrays import Floats, Integers, dense, ratio, recent_mean
from mse.observation.real import RealData
from mse.operating.dynamics import Conditioning, Dynamics
from mse.operating.history.age_tables import f_at_age, numbers_at_age
from mse.operating.history.fitted_recruits import Evidence
from mse.operating.history.source import Living, Past, Source, check_future_farms
from mse.operating.history.table_errors import quantities
from mse.operating.history.tabled import Tabled
from mse.settings.document import Document
from mse.settings.draws import Draws
from mse.settings.plugins import Plugins
from mse.settings.varying import by_year_alone
from mse.tables.account import figure
from mse.tables.correlations import read_correlations

_MOST_MISMATCH = 0.02  # the usual gap between stated numbers and survivors, on the log scale
_SLIP = 5.0  # times the survivors, at which one number is taken for a slip
_NEGLIGIBLE = 1e-4  # a share of all the fish, below which a gap does not matter


class AtAge(Source):
    """The stock lives each year at the table's F. Stated numbers replace the survivors."""

    name = "at_age"
    fits_recruitment = True
    follows_gear = False

    def read(self, document: Document, plugins: Plugins) -> RealData:
        given, settings, correlations = self.history.at_age, self.settings, None
        assert given is not None
        stock, years, every = settings.stock, self.years, range(given.iterations + 1)
        self._numbers = dense(
            [numbers_at_age(given.numbers.iteration(i), stock, years) for i in every]
        )
        self._f = dense(
            [f_at_age(given.f.iteration(i), stock, settings.fleets, years) for i in every]
        )
        if given.errors and given.errors.correlations:
            table = document.table("history", "at_age", "errors", "correlations")
            correlations = read_correlations(table, quantities(self.years))
        with document.locating():
            check_future_farms(settings, self.span.last)
            for name in ("ssb", "recruits") if given.errors else ():
                if not by_year_alone(getattr(given.errors, name)).keys() & set(self.years.tolist()):
                    key = "history", "at_age", "errors", name
                    raise SettingError("none of these years is in the history", "check them", key)
            self._tables = self._tabled(np.zeros(1, dtype=np.int64), Draws(), correlations)
            self._note_mismatch()
        return self.with_data(document, np.full(self._tables.apical.shape[1:], np.nan))

    @property
    def rejects_draws(self) -> bool:
        curve = self.settings.stock.recruitment
        return curve is not None and curve.r0 is None

    @cached_property
    def evidence(self) -> Evidence:
        """Tables do not say what data they were fitted to, so only their recruits can show it."""
        life, curve = LifeHistory(self.settings.stock, Draws()), self.settings.stock.recruitment
        assert curve is not None
        return Evidence.of(curve, self.years, self._tables.refit(self, life)[1]).unless_smoothed()

    def remarks(self) -> dict[str, str]:
        return self.evidence.remarks()

    def condition(self, life: LifeHistory) -> tuple[Conditioning, Living]:
        tables, count = self._tables, len(self._f) - 1
        if count and (rows := life.draws.iterations(count)).any():
            tables = self._tabled(rows, life.draws.undrawn())
        past, recruits = tables.refit(self, life)
        found = self.evidence.conditioning(life, recruits, is_drawn=self.history.uncertainty)
        return replace(found, selectivity=tables.selectivity), partial(self._live, tables, past)

    def _tabled(self, rows: Integers, draws: Draws, correlations: Floats | None = None) -> Tabled:
        """Some iterations, of which 0 is the base case."""
        numbers, f, fleets = self._numbers[rows], self._f[rows], self.settings.fleets
        curves = {name: self._fitted(name, f[:, :, :, place]) for place, name in enumerate(fleets)}
        return Tabled.read(self.settings, self.years, numbers, f, curves, correlations, draws)

    def _live(self, tables: Tabled, past: Past, dynamics: Dynamics) -> Past:
        """Its recruits set the deviations, and each fleet's recent F moves as its past F did."""
        states, following = past.states[:-1], past.states[0]
        for year, (state, record) in enumerate(zip(states, past.records, strict=True)):
            if year > 0:
                dynamics.set_recruits(year, following, state.numbers[..., 0])
                _from_the_true_ssb(dynamics, year, state, record)
            following = dynamics.advance(year, state, record)
        declared = [dynamics.regimes[y].farms.declare(y, r, {}) for y, r in enumerate(past.records)]
        times = ratio(past.recent_f, self._recent(tables.apical), 1.0)
        recent_f = times * self._recent(tables.f).sum(axis=1).max(axis=(2, 3, 4))
        return Past([*states, following], past.records, declared, dense(recent_f), times)

    def _recent(self, f: Floats) -> Floats:
        """The mean over the second axis, in the last years that have any."""
        by_year = dense(f).reshape(*f.shape[:2], -1)
        return recent_mean(by_year, self.history.recent_years).reshape(f[:, 0].shape)

    def _fitted(self, name: str, f: Floats) -> dict[int, Floats]:
        """A fleet's F by year and then its recent mean, unless it states a past curve."""
        fleet = self.settings.fleets[name]
        first = min(fleet.periods(name), default=self.span.last + 1)
        if first <= self.span.first:
            return {}
        if first <= self.span.last or fleet.retention is not None:
            problem = f"there is no selectivity for {self.span.first}"
            later = f", or after {self.span.last}" if fleet.retention is None else ""
            fix = f"start it in {self.span.first}{later}"
            raise SettingError(problem, fix, ("fleets", name, "selectivity"))
        is_fished = np.asarray(f.any(axis=(2, 3, 4, 5), keepdims=True))
        if not is_fished.any(axis=1).all():
            fix = "remove it, or give it a selectivity from the first year"
            raise SettingError("the table has no F for this fleet", fix, ("fleets", name))
        usual = self._recent(f)
        by_year = [
            np.where(fished, f[:, year], usual) if fished.any() else usual
            for year, fished in enumerate(is_fished.swapaxes(0, 1))
        ]
        return dict(enumerate([*by_year, usual], self.span.first))

    def _note_mismatch(self) -> None:
        """Assessments differ in how they fill a plus group, so a slight mismatch must be usual."""
        both = self._tables.survivors_and_stated
        ours, theirs = (fish[0, 1:].sum(axis=2)[..., 1:] for fish in both)
        matters = np.abs(theirs - ours) > _NEGLIGIBLE * ours.sum(axis=(1, 2), keepdims=True)
        ratios = ratio(theirs, ours, 1.0)
        logs = np.log(ratios[(ratios != 1) & (ratios > 0)])
        if logs.size and (usual := np.median(np.abs(logs))) > _MOST_MISMATCH:
            self.doubts.append(
                f"in history.at_age, the numbers are typically {usual:.0%} from the"
                " survivors of the year before. Check that M is the assessment's, that F is of all"
                " fleets, and that the fish are counted at the start of the year. If the assessment"
                " has process error, as SAM does, that is the cause, and the projection has none."
            )
        elif (slips := np.argwhere(((ratios > _SLIP) | (ratios < 1 / _SLIP)) * matters)).size:
            step, group, older = slips[0]
            year, age = self.years[step + 1], self.settings.stock.ages.first + older + 1
            warn(
                f"in history.at_age, the number at age {age} in {year} is"
                f" {figure(ratios[step, group, older])} times the survivors of the year before."
                f" Check it, and the number, F and M of age {age - 1} in {year - 1}."
            )


def _from_the_true_ssb(dynamics: Dynamics, year: int, state: State, record: YearRecord) -> None:
    """Recruits of their own year's SSB deviate from the curve at that SSB, and not as foreseen."""
    if dynamics.life.spawner_lag != dynamics.life.recruitment_lag:
        stock = dynamics.idle_population(year)
        spawners = dense((record.ssb / stock.unfished_per_recruit)[:, None])
        expected = expected_recruits(spawners, stock.r0, stock.steepness, stock.curve)[:, 0]
        dynamics.deviations[:, year] = ratio(state.numbers[..., 0].sum(axis=(1, 2)), expected, 1.0)
