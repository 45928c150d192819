"""The data that an estimator or rule is given."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np

from mse.numerics.arrays import Floats, Integers, ratio, read_only
from mse.observation.logbooks import Logbooks
from mse.observation.record import Assumed, AssumedByYear, Fixed, Observed, Record

AGES, LENGTHS = frozenset({"age_composition"}), frozenset({"length_composition"})
EVERY_SAMPLE, NO_SAMPLES = AGES | LENGTHS, frozenset[str]()
"""The kinds of sample that need not be simulated if no procedure reads them."""


@dataclass(frozen=True)
class Index(Record):
    """An index of abundance, and what it is assumed to follow."""

    gap = np.nan

    values: Observed[Floats]  # (year), with NaN in a gap
    time: Assumed[float]  # fraction of the year
    unit: Assumed[str]  # biomass or numbers; for SSB it is biomass, of the mature fish
    vulnerability: AssumedByYear[Floats | None] = None  # (year, age): what each fish adds
    sigma: Assumed[float | None] = None  # the stated or assumed error, on the log scale
    errors: AssumedByYear[Floats | None] = None  # a real series' stated error for each value
    fleet: Assumed[str | None] = None  # whose selectivity is part of `vulnerability`
    lengths: Assumed[tuple[float, ...] | None] = None  # of a length group: from, and perhaps below
    yearly_weight: AssumedByYear[Floats | None] = None  # `vulnerability` over that selectivity


@dataclass(frozen=True)
class Composition(Record):
    """Yearly samples of one fleet's catch."""

    shares: Observed[Floats]  # (year, bin); all zero in a year with no catch
    bins: Fixed[Floats]  # ages, or lower edges in cm
    sample_size: Observed[Floats]  # (year): the effective number of fish; infinite if exact
    selectivity: AssumedByYear[Floats | None] = None  # (year, bin) of lengths, within an age
    # (year, bin): how many further bins a real sample pools into this one; if negative, below it
    pooled: Observed[Floats | None] = None


@dataclass(frozen=True)
class CatchAtLength(Record):
    """The fish caught, by length."""

    numbers: Observed[Floats]  # (year, fleet, season, bin)
    bins: Fixed[Floats]  # lower edges in cm
    times: Fixed[Floats]  # (season): when in the year its fish are taken to be caught
    selectivity: AssumedByYear[Floats | None] = None  # (year, fleet, bin), within an age; or NaN


@dataclass(frozen=True)
class FarmRecords(Record):
    """The records of a fleet that fishes for farms."""

    catch_at_age: Observed[Floats]  # (year, age): the count, shared as the weighed sample is
    catch: Observed[Floats]  # (year): the count x the sample's mean weight, in tonnes
    harvested_number: Observed[Floats]
    harvested_weight: Observed[Floats]  # tonnes
    raised_number: Observed[Floats]  # how many of its fish `Observations.catch_at_age` holds


@dataclass(frozen=True)
class Observations(Record):
    """Everything observed of a fishery, read-only.

    The shapes shown are for one replicate. In a block, the catches, an index's `values` and a
    composition's `shares` and `sample_size` lead with the replicate.

    Attributes:
        years: The years of the data.
        fleets: The fleets' names.
        fleet_catch: Reported tonnes by (year, fleet).
        catch_at_age: The fish caught by (year, age), or None.
        indices: Each index by name, with its `values` by year and NaN in a gap.
        age_composition: Each sampled fleet's `shares` by (year, age).
        length_composition: The same by length.

    Examples:
        >>> def recent_catch(case):
        ...     return case.data.catch[-3:].mean()
    """

    years: AssumedByYear[Integers]
    fleets: Fixed[tuple[str, ...]]
    fleet_catch: Observed[Floats]  # (year, fleet), reported tonnes
    catch_at_age: Observed[Floats | None] = None  # (year, age): fish caught by all fleets
    indices: Observed[Mapping[str, Index]] = field(default_factory=dict)
    age_composition: Observed[Mapping[str, Composition]] = field(default_factory=dict)
    length_composition: Observed[Mapping[str, Composition]] = field(default_factory=dict)
    selectivity: AssumedByYear[Floats | None] = None  # (year, fleet, age); NaN where not known
    catch_at_length: Observed[CatchAtLength | None] = None
    farms: Observed[Mapping[str, FarmRecords]] = field(default_factory=dict)
    logbooks: Observed[Mapping[str, Logbooks]] = field(default_factory=dict)
    timing: AssumedByYear[Floats | None] = None  # (year, fleet, season, age): shares of a fleet's F
    assessed_years: Assumed[int] = 0  # the first years, whose real catch at age gave `selectivity`
    catch_weight: AssumedByYear[Floats | None] = None  # as `timing`: kg a fish, if not the stock's
    limited: AssumedByYear[Floats | None] = None  # as `selectivity`: what a size limit leaves of F
    catch_gaps: AssumedByYear[Floats | None] = None  # (year, fleet): 1 if the catch is a guess
    other_kinds: Observed[Mapping[str, Any]] = field(default_factory=dict)  # records, by sampler

    @property
    def catch(self) -> Floats:
        """Reported tonnes by year, all fleets together."""
        return self.fleet_catch.sum(axis=-1)

    def until(self, year: int) -> Self:
        """A block's data up to and including `year`."""
        return self.first_years(max(year - int(self.years[0]) + 1, 0))

    def longer(self, extra: int) -> Self:
        years = read_only(self.years[0] + np.arange(self.years.size + extra))
        return replace(super().longer(extra), years=years)

    def with_index_values(self, indices: Mapping[str, Index]) -> Self:
        """With the values of these indices, cut to its years or filled with gaps."""
        fitted = {
            name: replace(index, values=read_only(filled_to(indices[name].values, self.years.size)))
            for name, index in self.indices.items()
        }
        return replace(self, indices=fitted)

    def selecting(self, curves: Floats) -> Self:
        """With a selectivity among fish of one age, by (year, fleet, bin), for all its lengths."""
        samples = {
            name: replace(sample, selectivity=curves[:, self.fleets.index(name)])
            for name, sample in self.length_composition.items()
        }
        lengths = self.catch_at_length and replace(self.catch_at_length, selectivity=curves)
        return replace(self, length_composition=samples, catch_at_length=lengths)

    def keeping(self, samples: frozenset[str]) -> "Observations":
        """Without the other kinds of sample, and what is raised from them."""
        data = self if samples >= AGES else replace(self, age_composition={}, catch_at_age=None)
        if not samples >= LENGTHS:
            data = replace(data, length_composition={}, catch_at_length=None)
        return data


def mean_length(fish: Floats, bins: Floats) -> Floats:
    """Of numbers or shares by (..., bin), each at its bin's middle; NaN where there are none."""
    return ratio(fish @ (bins + 0.5 * (bins[1] - bins[0])), fish.sum(axis=-1), np.nan)


def filled_to(values: Floats, years: int) -> Floats:
    """Values by (replicate, year), cut to so many years or filled with NaN."""
    lacking = max(years - values.shape[1], 0)
    return np.pad(values[:, :years], ((0, 0), (0, lacking)), constant_values=np.nan)
