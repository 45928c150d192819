"""An assessment's tables: lived as they are, refitted under another biology, or drawn about."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from mse.biology.equilibrium import unfished
from mse.biology.fleet import Fitted
from mse.biology.harvest import fish_at, fish_for
from mse.biology.life_history import LifeHistory
from mse.biology.population import Population, YearRecord
from mse.biology.recruitment import fit_r0, pair_with_recruits
from mse.errors import SettingError
from mse.numerics.arrays import Booleans, Floats, Integers, dense, ratio, recent_mean
from mse.observation.index_signal import IndexSignal
from mse.observation.true_stock import Declared
from mse.operating.dynamics import Conditioning, Dynamics
from mse.operating.history.fitted_recruits import Recruits, fit_curve
from mse.operating.history.following import Course, follow, harvest_shares
from mse.operating.history.linear import Pooled, Series
from mse.operating.history.source import FishYear, ImpossibleDraws, Past, Source, relive, state_of
from mse.operating.history.table_errors import JointErrors
from mse.settings.draws import Draws
from mse.settings.history import History
from mse.settings.model import ModelSettings

_KEY = ("history", "at_age")
_SAME = 1e-6  # the relative change in a catch that calls for no refit
_COHORT_SD = 0.15  # of what another biology does to one cohort, beside what it does to all
_MEAN_AGE_SD = 0.15  # of the log of a year's, which stands in for the assessment's samples
_SSB_SD = 0.02  # within which a history follows its drawn SSB
_LEAST_COHORT_SD = 0.05
_MOST_F = 20.0
_LEAST_WEIGHT = 1e-15  # tonnes, so that a fleet which lands nothing still kills its fish


@dataclass(frozen=True)
class Tabled:
    """The tables, and the history that they give under the biology that they were fitted with.

    Their first axis has one entry, or else the iteration of each replicate of a block.
    """

    history: History
    numbers: Floats  # (replicate, year, group, area, age); NaN where the table is silent
    f: Floats  # (replicate, year, season, fleet, group, area, age)
    selectivity: Fitted
    correlations: Floats | None
    original: Dynamics

    @classmethod
    def read(
        cls,
        settings: ModelSettings,
        years: Integers,
        numbers: Floats,
        f: Floats,
        selectivity: Fitted,
        correlations: Floats | None,
        draws: Draws,
    ) -> "Tabled":
        """A `fitted_with` whose stock has another shape cannot have had these tables."""
        assert settings.history is not None
        assert settings.history.at_age is not None
        life = LifeHistory(settings.stock, draws)
        if given := settings.history.at_age.fitted_with:
            other = LifeHistory(given.stock, draws)
            if (other.unfished_mix.shape, given.stock.seasons) == (
                life.unfished_mix.shape,
                f.shape[2],
            ):
                fleets = {
                    name: given.fleets.get(name, now) for name, now in settings.fleets.items()
                }
                life, settings = (
                    other,
                    settings.model_copy(update={"stock": given.stock, "fleets": fleets}),
                )
        assert settings.history is not None
        start = Conditioning(r0=np.ones(len(f)), fitted_years=years.size, selectivity=selectivity)
        original = Dynamics(life, settings, years, None, start)
        return cls(settings.history, numbers, f, selectivity, correlations, original)

    @cached_property
    def apical(self) -> Floats:
        """F by (replicate, year, fleet)."""
        return dense(self.f.sum(axis=2).max(axis=(3, 4, 5)))

    @property
    def survivors_and_stated(self) -> tuple[Floats, Floats]:
        """The original's numbers, before and after the table's replace them."""
        past, survivors = self._original
        return survivors, _numbers(past)

    def refit(self, source: Source, life: LifeHistory) -> tuple[Past, Recruits]:
        """A block's history. It takes the original's catch, times any multiplier."""
        dynamics, streams = source.bare_dynamics(life, self.selectivity), life.draws.streams
        catch = _stacked(self._original[0], "catch") * source.catch_multipliers(life)
        past, errors = self._as_tabled(dynamics)[0], np.zeros((life.draws.size, 1))
        is_same = np.isclose(_stacked(past, "catch"), catch, _SAME, 0).all(axis=(1, 2))
        if not is_same.all():
            numbers, failed = self._under_its_biology(source, dynamics, catch, past)
            past = self._retaken(dynamics, catch, past, numbers, ~np.asarray(is_same), failed)
        r0 = self._r0(life, past)
        if self.history.uncertainty and streams is not None:
            errors, years = self._errors.drawn(streams), self.f.shape[1]
            ssb = Series.of_ssb(dynamics, _SSB_SD)
            first = np.repeat(errors[:, :1], self.numbers.shape[4] - 1, axis=1)
            course = self._course(past).changed(np.hstack([first, errors[:, years:-1]]))
            sd = np.r_[np.full(first.shape[1], self._errors.sd[0]), self._errors.sd[years:-1]]
            targets = [(ssb, ssb.of(past.records) + errors[:, :years])]
            fish, sd = self._fishing(catch, dynamics), sd.clip(min=_LEAST_COHORT_SD)
            numbers, failed = follow(dynamics, fish, course, targets, sd)
            past = self._retaken(dynamics, catch, past, numbers, np.ones_like(failed), failed)
        r0 = r0 * np.exp(errors[:, -1])
        return past, fit_curve(life, _stacked(past, "ssb"), _recruits(past), _KEY, r0=r0)

    @cached_property
    def _original(self) -> tuple[Past, Floats]:
        return self._as_tabled(self.original)

    @cached_property
    def _errors(self) -> JointErrors:
        assert self.history.at_age is not None
        assert self.history.at_age.errors is not None
        past, ssb = self._original[0], Series.of_ssb(self.original, _SSB_SD)
        slopes = Pooled.of(self.original, past.records, self._course(past).harvest, [ssb]).slopes(0)
        return JointErrors.of(
            self.history.at_age.errors, self.original.years, self.correlations, slopes
        )

    def _as_tabled(self, dynamics: Dynamics) -> tuple[Past, Floats]:
        """At the table's F; and the survivors, before any are replaced."""
        size, survivors = dynamics.r0.size, np.nan_to_num(self.numbers)
        states = [state_of(dynamics, dense(self.numbers[:, 0], (size, *self.numbers.shape[2:])))]
        records, apical = [], dense(self.apical, (size, *self.apical.shape[1:]))
        for year, stated in enumerate(self.numbers.swapaxes(0, 1)):
            survivors[:, year] = (numbers := states[year].numbers)[: len(stated)]
            numbers[:] = np.where(np.isnan(stated), numbers, stated)
            fleet_f = dense(apical[:, year])
            records.append(fish_at(self._population(dynamics, year), numbers, fleet_f))
            states.append(dynamics.advance(year, states[year], records[year]))
        return Past(states, records, [], recent_mean(apical, self.history.recent_years)), survivors

    def _population(self, dynamics: Dynamics, year: int) -> Population:
        f, apical = self.f[:, year], self.apical[:, year, None, :, None, None, None]
        return dynamics.idle_population(year)._replace(
            exposure=dense(ratio(f, apical), (dynamics.r0.size, *f.shape[1:])),
            catch_weight=dynamics.fleets_in(year).catch_weight(int(dynamics.years[year])),
        )

    def _fishing(self, catch: Floats, dynamics: Dynamics) -> FishYear:
        """Each fleet keeps the table's pattern of F, at whatever level takes its catch."""

        def fish(year: int, numbers: Floats, guess: Floats) -> tuple[YearRecord, Declared]:
            usual, killed = self._population(dynamics, year), self._original[0].records[year]
            wanted = catch[:, year] + _LEAST_WEIGHT * killed.catch_numbers.sum(axis=(2, 3, 4))
            population = usual._replace(catch_weight=usual.catch_weight + _LEAST_WEIGHT)
            guess = np.where(guess > 0, guess, self.apical[:, year]) * (self.apical[:, year] > 0)
            record = fish_for(population, numbers, wanted, _MOST_F, guess)
            return record._replace(catch=record.catch * (catch[:, year] > 0)), Declared(record, {})

        return fish

    def _course(self, past: Past) -> Course:
        """A history as it stands. Where the table replaces the survivors, it does so in ratio."""
        numbers, (survivors, stated) = _numbers(past), self.survivors_and_stated
        years = range(stated.shape[1])
        weights = [self.original.idle_population(year).catch_weight[:, :, 0] for year in years]
        killed = _stacked(past, "catch_numbers").sum(axis=2) * np.stack(weights, axis=1)
        harvest = harvest_shares(killed.sum(axis=(2, 3)), numbers.sum(axis=(2, 3)))
        return Course(numbers[:, 0], numbers[..., 0], harvest, ratio(stated, survivors, 1.0))

    def _under_its_biology(
        self, source: Source, dynamics: Dynamics, catch: Floats, tabled: Past
    ) -> tuple[Floats, Booleans]:
        """The numbers that follow the real indices and the catch's mean age as the original does.

        The first year's fish start from the original's, as another M would have left them. F
        starts from the table's, at which this biology has the history `tabled`.
        """
        past, size = self._original[0], dynamics.r0.size
        ours, theirs = (
            unfished(each.idle_population(0)).numbers for each in (dynamics, self.original)
        )
        numbers, recruits, _, kept = self._course(past)
        taken = ratio(_stacked(tabled, "catch").sum(axis=2), catch.sum(axis=2), 1.0)
        harvest = self._course(tabled).harvest * taken[..., None]
        recruits = dense(recruits, (size, *recruits.shape[1:]))
        course = Course(numbers * ratio(ours, theirs, 1.0), recruits, harvest, kept)
        fished = np.flatnonzero(self.apical.any(axis=2).all(axis=0))
        mean_age = Series.of_mean_age(fished, _MEAN_AGE_SD)
        targets = [(mean_age, mean_age.of(past.records))]
        for index in source.real_indices:
            signal, original = (
                IndexSignal(index.name, index.settings, each) for each in (dynamics, self.original)
            )
            targets.append((index.series(signal), index.series(original).of(past.records)))
        return follow(dynamics, self._fishing(catch, dynamics), course, targets, _COHORT_SD)

    def _retaken(
        self,
        dynamics: Dynamics,
        catch: Floats,
        past: Past,
        numbers: Floats,
        rows: Booleans,
        failed: Booleans,
    ) -> Past:
        """The history with these numbers in some rows."""
        if (failed & rows).any():
            fix = "narrow the change in the biology or the catch, or supply a fit for each level"
            reason = SettingError("the tables cannot be refitted to their own catch", fix, _KEY)
            raise ImpossibleDraws(failed & rows, reason)

        def either(year: int, fish: Floats, guess: Floats) -> tuple[YearRecord, Declared]:
            record, told = self._fishing(catch, dynamics)(year, fish, guess)
            for new, old in zip(record, past.records[year], strict=True):
                new[~rows] = old[~rows]
            return record, told

        numbers[~rows] = _numbers(past)[~rows]
        return relive(either, numbers, self.history.recent_years, dynamics)

    def _r0(self, life: LifeHistory, past: Past) -> Floats:
        """A stated R0 that is the original's moves as the R0 that fits the recruits does."""
        curve, before = life.stock.recruitment, self.original.life.stock.recruitment
        if curve is None or curve.r0 is None:
            return fit_curve(life, _stacked(past, "ssb"), _recruits(past), _KEY).r0
        is_fixed = isinstance(curve.r0, int | float) or getattr(curve.r0, "is_by_iteration", False)
        if before is None or curve.r0 != before.r0 or not is_fixed:
            return life.population().r0
        (now, level), (then, old) = (
            _fitted_r0(life, past),
            _fitted_r0(self.original.life, self._original[0]),
        )
        return life.population().r0 * np.where(np.isnan(now / then), level / old, now / then)


def _fitted_r0(life: LifeHistory, past: Past) -> tuple[Floats, Floats]:
    """It is NaN if no curve of this steepness fits. Also gives all the recruits."""
    population, recruits = life.population(), _recruits(past)
    pairs = pair_with_recruits(population, life.spawner_lag, _stacked(past, "ssb"), recruits)
    return fit_r0(*pairs, population.steepness, population.curve), recruits.sum(axis=1)


def _stacked(past: Past, name: str) -> Floats:
    return dense(np.stack([getattr(record, name) for record in past.records], axis=1))


def _numbers(past: Past) -> Floats:
    return np.stack([state.numbers for state in past.states[:-1]], axis=1)


def _recruits(past: Past) -> Floats:
    return dense(_numbers(past)[..., 0].sum(axis=(2, 3)))
