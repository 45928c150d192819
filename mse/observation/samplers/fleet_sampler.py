"""One fleet's simulated ages or lengths: multinomial samples of its catch."""

import numpy as np

from mse.biology.gear import Gear
from mse.biology.population import YearRecord
from mse.numerics.arrays import Floats, dense, shares, total_over
from mse.numerics.compile import kernel
from mse.numerics.counts import dirichlet, multinomial
from mse.numerics.random import Generator
from mse.numerics.vectors import add_rows
from mse.observation.ageing import ageing_key
from mse.observation.mixing import Mixing
from mse.observation.true_stock import TrueStock
from mse.settings.observation import AgeSample, CompositionSample


class FleetSampler:
    """One fleet's ages or, given the lower edges of bins, its lengths."""

    def __init__(
        self, fleet: str, settings: CompositionSample, truth: TrueStock, edges: Floats | None
    ) -> None:
        self._truth, self._edges = truth, edges
        self.place = list(truth.fleets).index(fleet)
        self._keys: dict[object, Floats] = {}
        self._powers: dict[object, Floats] = {}
        life, span = truth.life, settings.years
        self.sampled = (truth.years >= span.first) & (truth.years <= span.last)
        self.sampled &= (truth.years - (span.first or truth.years[0])) % settings.every == 0
        name = f"observation.{'age' if edges is None else 'length'}_composition.{fleet}"
        self.bins = dense(life.ages) if edges is None else edges
        fish = np.round(life.draws.value(settings.sample_size, f"{name}.sample_size"))
        self.key, self.sample_sizes = name, dense(fish[:, None], (fish.size, truth.years.size))
        self._size, self._generators = life.draws.sampling(settings.sample_size, name, truth.years)
        self._effective = self._size
        self._clustering: tuple[Floats, Generator] | None = None
        if settings.effective_size is not None and not np.isinf(self._size[0]):
            effective = life.draws.value(settings.effective_size, f"{name}.effective_size")
            self._effective = np.minimum(effective, self._size)
            generators = life.draws.sampling(1.0, f"{name}/clustering", truth.years)[1]
            self._clustering = _concentration(self._size, effective), generators
        self._readings: Floats | None = None  # (replicate, true age, age read)
        if isinstance(settings, AgeSample) and settings.ageing_error != 0:
            cvs = life.draws.value(settings.ageing_error, f"{name}.ageing_error")
            self._readings = dense([ageing_key(life.ages, cv) for cv in cvs])

    def as_read(self, by_age: Floats) -> Floats:
        """Amounts by (replicate, true age), put under the ages that their fish are read as."""
        return by_age if self._readings is None else _binned(dense(by_age), self._readings)

    @property
    def misreads(self) -> bool:
        """Whether it has ageing error."""
        return self._readings is not None

    def expected(self, year: int, record: YearRecord) -> Floats:
        """Fish by (replicate, season, bin) in the year at this position. Ages have one season."""
        caught = record.catch_numbers[:, self.place] * self.sampled[year]
        size, seasons = caught.shape[:2]
        if self._edges is None:
            expected = self.as_read(total_over(caught.reshape(size, -1, caught.shape[-1]), 1))
        else:
            key = self._key(year).reshape(size * seasons, -1, self.bins.size)
            expected = _binned(caught.reshape(size * seasons, -1), key)
        return expected.reshape(size, -1, self.bins.size)

    def sample(self, year: int, record: YearRecord) -> Floats:
        """Shares, along the same axes."""
        expected = self.expected(year, record).reshape(size := len(record.f), -1)
        if self._clustering is not None:
            concentration, generators = self._clustering
            shapes = concentration[:, None] * shares(expected)
            expected = dirichlet(generators[:, year].copy(), dense(shapes))
        if np.isinf(self._size[0]):
            drawn = shares(expected)
        else:
            generators = self._generators[:, year].copy()
            drawn = multinomial(generators, self._size, expected)
            drawn /= self._size[:, None]
        return drawn.reshape(size, -1, self.bins.size)

    def length_sums(self, year: int, record: YearRecord) -> Floats:
        """The sums over the catch of length to the powers 0, 1 and 2, by (replicate, power)."""
        caught, gear = record.catch_numbers[:, self.place], self._truth.gears(year)[self.place]
        if gear not in self._powers:
            middles = self.bins + 0.5 * (self.bins[1] - self.bins[0])
            key = self._key(year).reshape(len(caught), -1, middles.size)
            self._powers[gear] = np.einsum("rkb,pb->rpk", key, middles ** np.arange(3)[:, None])
        return np.asarray(
            np.einsum("rk,rpk->rp", caught.reshape(len(caught), -1), self._powers[gear])
        )

    def mean_errors(self, years: list[int], spread: Floats, shocks: Floats) -> Floats:
        """Of a sample's mean by (replicate, year), from the sd of the catch and normal shocks."""
        return np.asarray(spread * shocks / np.sqrt(self._effective)[:, None])

    def _key(self, position: int) -> Floats:
        gear = self._truth.gears(position)[self.place]
        if gear not in self._keys:
            if position < self._truth.history_length:  # each past year is sampled only once
                self._keys.clear()
            self._keys[gear] = self._binning(gear)
        return self._keys[gear]

    def _binning(self, gear: Gear) -> Floats:
        """The lengths of the fish caught, by (replicate, season, group, age, bin)."""
        middles, life = self.bins + 0.5 * (self.bins[1] - self.bins[0]), gear.life
        selected = np.maximum(gear.at_length(middles), 1e-100)[:, None, None]
        parts = [shares(life.lengths(t).in_bins(self.bins) * selected) for t in life.mid_seasons]
        return dense(np.stack(parts, axis=1))


class MixedSampler(FleetSampler):
    """A sample of stocks that it does not tell apart: those that it names, or else all."""

    def __init__(
        self, fleet: str, settings: CompositionSample, mixing: Mixing, edges: Floats | None
    ) -> None:
        super().__init__(fleet, settings, next(iter(mixing.stocks.values())), edges)
        self._stocks = [
            (FleetSampler(fleet, settings, truth, edges), *mixing.places[name])
            for name, truth in mixing.stocks.items()
            if fleet in truth.fleets and name in (settings.stocks or mixing.stocks)
        ]

    def expected(self, year: int, record: YearRecord) -> Floats:
        caught = record.catch_numbers
        parts = (
            sampler.expected(year, record._replace(catch_numbers=caught[..., groups, :][:, fleets]))
            for sampler, fleets, groups in self._stocks
        )
        return dense(sum(parts))


def _concentration(fish: Floats, effective: Floats) -> Floats:
    """The Dirichlet's total, a, at which a sample varies as one of `effective` independent fish.

    A share's variance is p (1 - p) (fish + a) / (fish (1 + a)), and is to be p (1 - p) / effective.
    """
    return fish * (effective - 1) / np.maximum(fish - effective, 1e-6)


@kernel
def _binned(caught: Floats, key: Floats) -> Floats:
    """Fish in a bin = the sum over kinds of fish of those caught x their share in that bin."""
    size, _, bins = key.shape
    expected = np.zeros((size, bins))
    for row in range(size):
        add_rows(caught[row], key[row], expected[row], bins)
    return expected
