"""Close kin: juveniles are compared with adults for parents, and with each other for siblings."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from itertools import compress
from typing import NamedTuple

import numpy as np

from mse.errors import SettingError, choose_from
from mse.numerics.arrays import Booleans, Floats, Integers, dense, ratio, shares
from mse.numerics.counts import binomial, multinomial
from mse.observation.data import EVERY_SAMPLE, Observations
from mse.observation.design import Design
from mse.observation.history import SampledHistory
from mse.observation.kinship import Kinship
from mse.observation.record import Observed, Reading, Tally
from mse.observation.samplers.programme import Programme
from mse.observation.true_stock import Declared
from mse.settings.model import ModelSettings
from mse.settings.programmes import CloseKinSampling
from mse.settings.stock import Stock
from mse.tables.matches import PARENTS, SIBLINGS, Columns, read_half_siblings, read_parent_offspring
from mse.tables.table import Table


@dataclass(frozen=True)
class KinPairs(Tally):
    """Comparisons and the pairs among them, by the year in which the later fish was sampled.

    The next axis is the years from then back to the birth of the juvenile, or of the younger one.
    """

    parent_comparisons: Observed[Floats]  # (year, years back, the adult's age at that birth)
    parent_pairs: Observed[Floats]
    sibling_comparisons: Observed[Floats]  # (year, years back, years between the births - 1)
    sibling_pairs: Observed[Floats]
    detected: Observed[Floats]  # the same: the share of true half siblings that is accepted

    @property
    def seen(self) -> Booleans:
        parents, siblings = self.parent_comparisons, self.sibling_comparisons
        return np.asarray(parents.any(axis=(-2, -1)) | siblings.any(axis=(-2, -1)))

    @property
    def totals(self) -> dict[str, tuple[Floats, Floats]]:
        """Comparisons for half siblings count as far as a true pair would be detected."""
        tables = {
            "parent_offspring": (self.parent_pairs, self.parent_comparisons),
            "half_siblings": (self.sibling_pairs, self.sibling_comparisons * self.detected),
        }
        return {
            key: (pairs.sum(axis=(-2, -1)), compared.sum(axis=(-2, -1)))
            for key, (pairs, compared) in tables.items()
        }


class _Genotyped(NamedTuple):
    """The true chances, and the fish that have been sampled so far."""

    kinship: Kinship
    juveniles: Floats  # (replicate, year of birth)
    adults: Floats  # (replicate, year, group, age)


class CloseKin(Programme):
    """Each new fish is compared with all the earlier ones, and each comparison is drawn once."""

    name, tables = "close_kin", ("parent_offspring", "half_siblings")
    settings: CloseKinSampling | None
    state: _Genotyped

    def __init__(self, history: SampledHistory) -> None:
        super().__init__(history)
        life, settings, (size, years) = history.truth.life, self.settings, history.shape
        self._back = self._gaps = 0  # years from a juvenile's birth to its sample; and to a sibling
        if settings is not None:
            self._back = settings.juveniles.age - life.stock.ages.first + life.spawner_lag
            self._gaps = settings.half_siblings.max_gap if settings.half_siblings else 0
        gaps = max(self._gaps, self.real.tally.sibling_pairs.shape[3] if self.real else 0)
        juveniles, adults = np.zeros((size, years)), np.zeros((size, years, *life.shape[1:]))
        self.state = _Genotyped(Kinship(life, years, gaps), juveniles, adults)
        if self.real is not None and settings is not None:
            usual = self.drawn("juveniles.sample_size", settings.juveniles.sample_size)
            self._add_real_fish(self.real.rows, usual)

    @classmethod
    def is_wanted(cls, design: Design, samples: frozenset[str]) -> bool:
        return super().is_wanted(design, samples) and samples == EVERY_SAMPLE

    @classmethod
    def read(cls, tables: Mapping[str, Table], years: Integers, stock: Stock) -> Reading:
        ages = stock.ages
        parents, siblings = (dict.fromkeys(names, np.zeros(0)) for names in (PARENTS, SIBLINGS))
        if "parent_offspring" in tables:
            parents = read_parent_offspring(tables["parent_offspring"], years, ages)
        if "half_siblings" in tables:
            siblings = read_half_siblings(tables["half_siblings"], years)

        date, born = np.maximum(parents["juvenile_year"], parents["adult_year"]), parents["cohort"]
        age_then = np.minimum(parents["adult_age"] - (parents["adult_year"] - born), ages.last)
        cells = date - years[0], date - born, age_then - ages.first
        found = _summed(
            cells, (years.size, 0, ages.count), parents["comparisons"], parents["pairs"]
        )
        date, born = siblings["juvenile_year"], siblings["later_cohort"]
        cells = date - years[0], date - born, born - siblings["cohort"] - 1
        counts = siblings["comparisons"], siblings["pairs"]
        compared, pairs, accepted = _summed(
            cells, (years.size, 0, 0), *counts, siblings["detected"] * counts[0]
        )
        tally = KinPairs(found[0], found[1], compared, pairs, ratio(accepted, compared))
        return Reading(tally, (parents, siblings))

    @classmethod
    def check(cls, settings: CloseKinSampling, real: Reading | None, model: ModelSettings) -> None:
        model.stock.ages.check_range([settings.juveniles.age] * 2, ("juveniles", "age"))
        if settings.juveniles.age == model.stock.ages.last:
            fix = "give an age below the stock's last"
            raise SettingError("these fish are no juveniles", fix, ("juveniles", "age"))
        if settings.adults and (fleet := settings.adults.fleet) not in model.fleets:
            fix = choose_from(fleet, model.fleets)
            raise SettingError(f"there is no fleet '{fleet}'", fix, ("adults", "fleet"))

    @property
    def tables_tested(self) -> tuple[str, ...]:
        settings, real = self.settings, self.real and self.real.tally
        parents = (settings and settings.adults) or (real and real.parent_comparisons.any())
        siblings = self._gaps or (real and real.sibling_comparisons.any())
        return tuple(compress(self.tables, (parents, siblings)))

    def blank(self) -> KinPairs:
        ages, real = self.history.truth.life.ages.size, self.real and self.real.tally
        has_adults = self.settings is not None and self.settings.adults is not None

        def room(name: str, *classes: int) -> Floats:
            known = getattr(real, name) if real else np.zeros((1, 0, 0, 0))
            found = np.zeros((*self.history.shape, *np.maximum(classes, known.shape[2:])))
            found[:, *map(slice, known.shape[1:])] = known
            return found

        of_parents = (has_adults * max(ages, self._back + 1), ages)
        of_siblings = (self._back + 1, self._gaps)
        return KinPairs(
            *(room(name, *of_parents) for name in ("parent_comparisons", "parent_pairs")),
            *(room(n, *of_siblings) for n in ("sibling_comparisons", "sibling_pairs", "detected")),
        )

    def observe(self, data: Observations, year: int, declared: Declared) -> None:
        truth, settings = self.history.truth, self.settings
        self.state.kinship.live(year, truth.fleets_in(year).life, declared.record)
        if settings is None or not self.simulated[year] or self.is_real(year):
            return
        tally, born = data.other_kinds[self.name], year - self._back
        new = self.drawn("juveniles.sample_size", settings.juveniles.sample_size).round()
        if born >= 0:
            self.state.juveniles[:, born] += new
        if settings.adults is not None:
            caught = declared.record.catch_numbers[:, data.fleets.index(settings.adults.fleet)]
            size = self.drawn("adults.sample_size", settings.adults.sample_size).round()
            self._sample_adults(year, caught.sum(axis=1), size)
            self._find_parents(tally, year, new)
        if settings.half_siblings is not None and born > 0:
            earlier = self.state.juveniles[:, :born][:, ::-1][:, : self._gaps]
            cell = np.s_[:, year, self._back, : earlier.shape[1]]
            tally.sibling_comparisons[cell] = compared = new[:, None] * earlier
            detected = settings.half_siblings.detected
            tally.detected[cell] = detected * (compared > 0)
            chance = detected * self._sibling_bias * self.state.kinship.sibling[:, born]
            found = self._draw("half_siblings", year, compared, chance[:, : earlier.shape[1]])
            tally.sibling_pairs[cell] = found

    @property
    def _sibling_bias(self) -> Floats:
        siblings = self.settings and self.settings.half_siblings
        return self.drawn("half_siblings.q", siblings.q if siblings else 1.0)[:, None]

    def _sample_adults(self, year: int, caught: Floats, size: Floats) -> None:
        """From the fish caught by (replicate, group, age). A year with no catch has none."""
        weights = dense(caught.reshape(len(caught), -1))
        if (generators := self.generators("adults", year)) is None:
            sample = size[:, None] * shares(weights)
        else:
            sample = multinomial(generators, size, weights)
        self.state.adults[:, year] = sample.reshape(caught.shape)

    def _find_parents(self, tally: KinPairs, year: int, new: Floats) -> None:
        """This year's adults against every cohort, and its `new` juveniles against older adults."""
        kinship, juveniles, adults = self.state
        compared, ages = tally.parent_comparisons[:, year], adults.shape[3]
        expected, latest = np.zeros(compared.shape), year - self._back
        meetings = [(born, year, juveniles[:, born]) for born in range(year)]
        meetings += [(latest, killed, new) for killed in range(latest + 1, year) if latest >= 0]
        for born, killed, young in meetings:
            if (gap := killed - born) < ages and young.any():
                pairings = young[:, None, None] * adults[:, killed, :, gap:]
                cell = np.s_[:, year - born, : ages - gap]
                compared[cell] += pairings.sum(axis=1)
                expected[cell] += (pairings * kinship.parent[:, born, :, : ages - gap]).sum(axis=1)
        tally.parent_pairs[:, year] = self._draw(
            "parents", year, compared, ratio(expected, compared)
        )

    def _draw(self, stream: str, year: int, comparisons: Floats, chances: Floats) -> Floats:
        chances = np.minimum(chances, 1.0)
        if (generators := self.generators(stream, year)) is None:
            return comparisons * chances
        flat = (dense(part.reshape(len(part), -1)) for part in (comparisons, chances))
        return binomial(generators, *flat).reshape(comparisons.shape)

    def _add_real_fish(self, rows: tuple[Columns, ...], usual: Floats) -> None:
        """Recover the real samples, since each number of comparisons is the product of two.

        It is least squares on the log scale. Parents alone cannot show how the product is split,
        and then the juveniles' geometric mean is the `usual` size, that of the scenario.
        """
        (parents, siblings), truth = rows, self.history.truth
        first, ages = truth.years[0], truth.life.stock.ages
        keys = ("cohort", "adult_year", "adult_age"), ("cohort", "later_cohort")
        (with_adults, logs), (with_young, more_logs) = map(_pooled, (parents, siblings), keys)
        samples, sample = np.unique(with_adults[:, 1:], axis=0, return_inverse=True)
        cohorts = np.union1d(with_adults[:, 0], with_young)
        young = 1.0 * (with_adults[:, :1] == cohorts)
        mean = shares(1.0 * (np.arange(len(samples))[:, None] == sample.ravel()))
        two_young = (with_young[..., None] == cohorts).sum(axis=1)
        design = np.vstack([young - (mean @ young)[sample.ravel()], two_young])
        wanted = np.r_[logs - (mean @ logs)[sample.ravel()], more_logs]
        inverse = np.linalg.pinv(design, 1e-9)
        cells = samples[:, 0] - first, np.minimum(samples[:, 1], ages.last) - ages.first
        for size in np.unique(usual):
            found = np.log(size) + inverse @ (wanted - np.log(size) * design.sum(axis=1))
            adults = np.zeros((truth.years.size, ages.count))
            np.add.at(adults, cells, np.exp(mean @ (logs - young @ found)).round())
            self.state.juveniles[np.ix_(usual == size, cohorts - first)] = np.exp(found).round()
            self.state.adults[usual == size] = adults[:, None]
        self.state.adults[:] *= self._mix[:, None]

    @property
    def _mix(self) -> Floats:
        """The groups' shares among real adults, by (replicate, group, age): as if unfished."""
        return self.history.truth.life.unfished_mix.sum(axis=2)

    def real_totals(self) -> Iterator[tuple[str, float, Floats]]:
        assert self.real is not None
        real, kinship = self.real.tally, self.state.kinship
        parent = (kinship.parent * self._mix[:, None]).sum(axis=2)
        sibling = kinship.sibling * self._sibling_bias[..., None]
        for what, trials, pairs, chances in (
            ("parent-offspring", real.parent_comparisons, real.parent_pairs, parent),
            ("half-sibling", real.sibling_comparisons * real.detected, real.sibling_pairs, sibling),
        ):
            trials = by_cohort(trials)
            expected = trials * chances[:, : trials.shape[1], : trials.shape[2]]
            yield f"{what} pairs", pairs.sum(), expected.sum(axis=(1, 2))


def by_cohort(counts: Floats) -> Floats:
    """A block's counts by (year, years back, class), added up by (year of birth, class)."""
    size, years, backs, classes = counts.shape
    found = np.zeros((size, years, classes))
    for back in range(min(backs, years)):
        found[:, : years - back] += counts[:, back:, back]
    return found


def _summed(cells: tuple[Floats, ...], least: tuple[int, ...], *columns: Floats) -> list[Floats]:
    """Each column as a block of one, with its rows added into their cells."""
    places = tuple(axis.astype(int) for axis in cells)
    shape = np.maximum(least, [axis.max(initial=-1) + 1 for axis in places])
    found = [np.zeros((1, *shape)) for _ in columns]
    for total, column in zip(found, columns, strict=True):
        np.add.at(total[0], places, column)
    return found


def _pooled(rows: Columns, keys: tuple[str, ...]) -> tuple[Integers, Floats]:
    """The distinct values of some columns that have comparisons, and the log of their number."""
    used = rows["comparisons"] > 0
    labels = np.column_stack([rows[key][used] for key in keys]).astype(np.int64)
    distinct, place = np.unique(labels, axis=0, return_inverse=True)
    return distinct, np.log(np.bincount(place.ravel(), rows["comparisons"][used]))
