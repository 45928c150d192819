"""Gene tags: young fish are genotyped and released, and their cohort is scanned a year later.

matches ~ binomial(scanned, released / (q x the cohort's number at the start of its first year))
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from mse.errors import SettingError
from mse.numerics.arrays import Booleans, Floats, Integers, dense, ratio
from mse.numerics.counts import dirichlet, multinomial
from mse.observation.data import Observations
from mse.observation.history import SampledHistory
from mse.observation.record import Fixed, Observed, Reading, Tally
from mse.observation.samplers.programme import Programme
from mse.observation.true_stock import Declared
from mse.settings.model import ModelSettings
from mse.settings.programmes import GeneTagSampling
from mse.settings.quantities import extremes
from mse.settings.stock import Stock
from mse.tables.matches import read_gene_tags
from mse.tables.table import Table

_COUNTS = ("released", "scanned", "matches")


@dataclass(frozen=True)
class GeneTags(Tally):
    """Each cohort's counts stand in the year of its scan, which is that after its release."""

    released: Observed[Floats]
    scanned: Observed[Floats]
    matches: Observed[Floats]
    age: Fixed[int]  # at release

    @property
    def seen(self) -> Booleans:
        return self.scanned > 0

    @property
    def index(self) -> Floats:
        """The estimated number of each cohort, by year of release; NaN if it had no match."""
        return ratio(self.released * self.scanned, self.matches, np.nan)[..., 1:]

    @property
    def totals(self) -> dict[str, tuple[Floats, Floats]]:
        return {"gene_tagging": (self.matches, self.released * self.scanned)}


class GeneTagging(Programme):
    """Its state is the fish of the tagged age that the samples can reach, by (replicate, year)."""

    name, tables = "gene_tagging", ("gene_tagging",)
    settings: GeneTagSampling | None
    state: Floats

    def __init__(self, history: SampledHistory) -> None:
        super().__init__(history)
        settings, years = self.settings, history.truth.years
        self.simulated = np.r_[False, self.simulated[:-1]]
        self._age: int = settings.age if settings else self.real.tally.age  # type: ignore[union-attr]
        self.state, self._q = np.zeros(history.shape), np.ones(history.shape)
        if settings is not None:
            since = np.maximum(years - years[history.truth.history_length - 1], 0)
            creep = (1 + self.drawn("creep", settings.creep)[:, None]) ** since
            self._q = self.drawn("q", settings.q)[:, None] * creep

    @classmethod
    def read(cls, tables: Mapping[str, Table], years: Integers, stock: Stock) -> Reading:
        rows = read_gene_tags(tables[cls.name], years, stock.ages)
        released, scanned, matches = counts = np.zeros((3, 1, years.size))
        counts[:, 0, rows["year"].astype(int) + 1 - years[0]] = [rows[name] for name in _COUNTS]
        return Reading(GeneTags(released, scanned, matches, int(rows["age"][0])))

    @classmethod
    def check(cls, settings: GeneTagSampling, real: Reading | None, model: ModelSettings) -> None:
        ages = model.stock.ages
        if not ages.first <= settings.age < ages.last:
            problem = f"no cohort of the stock can be tagged at age {settings.age}"
            raise SettingError(problem, f"give {ages.first} to {ages.last - 1}", ("age",))
        if real is not None and real.tally.age != settings.age:
            problem = f"the real tags were released at age {real.tally.age}"
            raise SettingError(problem, "give that age", ("age",))
        scans = [settings.scanned, *([settings.extra.scanned] if settings.extra else [])]
        if 1 < settings.overdispersion >= min(round(extremes(size)[0]) for size in scans):
            fix = "keep it below the number of fish scanned"
            raise SettingError("no sample can vary this much", fix, ("overdispersion",))

    def blank(self) -> GeneTags:
        released, scanned, matches = counts = np.zeros((3, *self.history.shape))
        if self.real is not None:
            real = [getattr(self.real.tally, name) for name in _COUNTS]
            counts[:, :, : self.history.truth.history_length] = real
        return GeneTags(released, scanned, matches, self._age)

    def observe(self, data: Observations, year: int, declared: Declared) -> None:
        settings, place = self.settings, self._age - self.history.truth.life.stock.ages.first
        cohort = declared.record.numbers[:, 0, :, :, place].sum(axis=(1, 2))
        self.state[:, year] = self._q[:, year] * cohort
        if settings is None or not self.simulated[year] or self.is_real(year):
            return
        released = self.drawn("released", settings.released).round()
        scanned = self.drawn("scanned", settings.scanned).round()
        tagged = released / np.maximum(self.state[:, year - 1], released)
        matches = self._scan("scans", year, scanned, tagged, settings.overdispersion)
        if (extra := settings.extra) is not None:
            more, is_short = (
                self.drawn("extra.scanned", extra.scanned).round(),
                matches < extra.below,
            )
            matches += is_short * self._scan("extra", year, more, tagged, settings.overdispersion)
            scanned += is_short * more
        tags = data.other_kinds[self.name]
        tags.released[:, year], tags.scanned[:, year] = released, scanned
        tags.matches[:, year] = matches

    def _scan(self, stream: str, year: int, fish: Floats, tagged: Floats, spread: float) -> Floats:
        """A beta-binomial whose parameters sum to (n - f) / (f - 1) has f times the variance."""
        if (generators := self.generators(stream, year)) is None:
            return fish * tagged
        weights = np.column_stack([tagged, 1 - tagged])
        if spread > 1:
            weights = dirichlet(generators, weights * ((fish - spread) / (spread - 1))[:, None])
        return dense(multinomial(generators, fish, weights)[:, 0])

    def real_totals(self) -> Iterator[tuple[str, float, Floats]]:
        assert self.real is not None
        real = self.real.tally
        trials = (real.released * real.scanned)[:, 1:]
        expected = ratio(trials, self.state[:, : trials.shape[1]]).sum(axis=1)
        yield "gene-tag matches", real.matches.sum(), expected
