"""The data that an estimator or rule is given."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from types import MappingProxyType

import numpy as np

from mse.numerics.arrays import Floats, Integers, read_only
from mse.observation.logbooks import Logbooks

AGES, LENGTHS = frozenset({"age_composition"}), frozenset({"length_composition"})
EVERY_SAMPLE, NO_SAMPLES = AGES | LENGTHS, frozenset[str]()
"""The kinds of sample that need not be simulated if no procedure reads them."""

_Cut = Callable[[Floats], Floats]
_ASSUMED_OF_AN_INDEX = ("vulnerability", "errors", "yearly_weight")


@dataclass(frozen=True)
class Index:
    """An index of abundance, and what it is assumed to follow."""

    values: Floats  # (year), with NaN in a gap
    time: float  # fraction of the year
    unit: str  # biomass or numbers; for SSB it is biomass, and maturity is in `vulnerability`
    vulnerability: Floats | None = None  # (year, age): what each fish adds, its weight included
    sigma: float | None = None  # the stated or assumed error, on the log scale
    errors: Floats | None = None  # (year): a real series' stated error for each value
    fleet: str | None = None  # whose selectivity is part of `vulnerability`
    weight: Floats | None = None  # (age): `vulnerability` without that selectivity
    lengths: tuple[float, ...] | None = None  # of a length group: from, and below if it has an end
    yearly_weight: Floats | None = None  # (year, age): each year's own `weight`


@dataclass(frozen=True)
class Composition:
    """Yearly samples of one fleet's catch."""

    shares: Floats  # (year, bin); all zero in a year with no catch
    bins: Floats  # ages, or lower edges in cm
    sample_size: Floats  # (year): the effective number of fish; infinite if exact


@dataclass(frozen=True)
class CatchAtLength:
    """The fish caught, by length."""

    numbers: Floats  # (year, fleet, season, bin); in a block it leads with the replicate
    bins: Floats  # lower edges in cm
    times: Floats  # (season): when in the year its fish are taken to be caught
    selectivity: Floats | None = None  # (year, fleet, bin), assumed within an age; or else NaN


@dataclass(frozen=True)
class FarmRecords:
    """The records of a fleet that fishes for farms. In a block, each leads with the replicate."""

    catch_at_age: Floats  # (year, age): the count, shared as the weighed sample is
    catch: Floats  # (year): the count x the sample's mean weight, in tonnes
    harvested_number: Floats
    harvested_weight: Floats  # tonnes
    raised_number: Floats  # how many of its fish `Observations.catch_at_age` holds


@dataclass(frozen=True)
class Observations:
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

    years: Integers
    fleets: tuple[str, ...]
    fleet_catch: Floats  # (year, fleet), reported tonnes
    catch_at_age: Floats | None = None  # (year, age): fish caught by all fleets
    indices: Mapping[str, Index] = field(default_factory=dict)
    age_composition: Mapping[str, Composition] = field(default_factory=dict)
    length_composition: Mapping[str, Composition] = field(default_factory=dict)
    selectivity: Floats | None = None  # (year, fleet, age), as assumed; NaN where it is not
    catch_at_length: CatchAtLength | None = None
    farms: Mapping[str, FarmRecords] = field(default_factory=dict)
    logbooks: Mapping[str, Logbooks] = field(default_factory=dict)
    timing: Floats | None = None  # (year, fleet, season, age): each season's share of a fleet's F
    assessed_years: int = 0  # the first years, whose real catch at age gave their `selectivity`
    catch_weight: Floats | None = None  # as `timing`: kg for each fish killed, if not the stock's

    @property
    def catch(self) -> Floats:
        """Reported tonnes by year, all fleets together."""
        return self.fleet_catch.sum(axis=-1)

    def until(self, year: int) -> "Observations":
        """A block's data up to and including `year`."""
        count = max(year - int(self.years[0]) + 1, 0)
        return self._cut(lambda values: values[:, :count], count)

    def take(self, rows: Integers | int) -> "Observations":
        """Some replicates of a block; a single number drops the replicate axis."""
        return self._cut(lambda values: values[rows], self.years.size)

    def assuming(self, other: "Observations") -> "Observations":
        """These data, with what `other` assumes of the fleets and indices."""
        indices = {n: replace(other.indices[n], values=i.values) for n, i in self.indices.items()}
        lengths = self.catch_at_length
        if lengths is not None and other.catch_at_length is not None:
            lengths = replace(lengths, selectivity=other.catch_at_length.selectivity)
        return replace(
            self,
            indices=indices,
            selectivity=other.selectivity,
            timing=other.timing,
            catch_weight=other.catch_weight,
            assessed_years=other.assessed_years,
            catch_at_length=lengths,
        )

    def longer(self, extra: int) -> "Observations":
        """A block with more years, in which nothing is caught or seen. What is assumed lasts."""
        count = self.years.size + extra

        def lasting(values: Floats | None) -> Floats | None:
            return None if values is None else values[np.minimum(np.arange(count), len(values) - 1)]

        def padded(values: Floats) -> Floats:
            return np.pad(values, [(0, extra * (axis == 1)) for axis in range(values.ndim)])

        indices = {
            name: replace(own, **{key: lasting(getattr(own, key)) for key in _ASSUMED_OF_AN_INDEX})  # type: ignore[arg-type]
            for name, own in self.indices.items()
        }
        lengths = self.catch_at_length
        found = replace(
            self,
            years=self.years[0] + np.arange(count),
            indices=indices,
            selectivity=lasting(self.selectivity),
            timing=lasting(self.timing),
            catch_weight=lasting(self.catch_weight),
            catch_at_length=lengths and replace(lengths, selectivity=lasting(lengths.selectivity)),
        )._cut(padded, count, lambda values: values)
        for own in found.indices.values():
            own.values[:, self.years.size :] = np.nan
        return found

    def keeping(self, samples: frozenset[str]) -> "Observations":
        """Without the other kinds of sample, and what is raised from them."""
        data = self if samples >= AGES else replace(self, age_composition={}, catch_at_age=None)
        if not samples >= LENGTHS:
            data = replace(data, length_composition={}, catch_at_length=None)
        return data

    def copy(self) -> "Observations":
        """A writable copy, for an observer to fill."""
        return self._cut(np.copy, self.years.size, lambda values: values)

    def _cut(self, cut: _Cut, count: int, protect: _Cut = read_only) -> "Observations":
        def part(values: Floats) -> Floats:
            return protect(cut(values))

        def yearly(values: Floats | None) -> Floats | None:
            return None if values is None else read_only(values[:count])

        def index(old: Index) -> Index:
            assumed, errors = yearly(old.vulnerability), yearly(old.errors)
            weight = None if old.weight is None else read_only(old.weight)
            values = part(old.values)
            return replace(
                old,
                values=values,
                vulnerability=assumed,
                errors=errors,
                weight=weight,
                yearly_weight=yearly(old.yearly_weight),
            )

        def samples(old: Mapping[str, Composition]) -> Mapping[str, Composition]:
            return MappingProxyType(
                {
                    fleet: Composition(part(c.shares), read_only(c.bins), part(c.sample_size))
                    for fleet, c in old.items()
                }
            )

        def books(old: Logbooks) -> Logbooks:
            area, days, catch = map(part, (old.area, old.days, old.catch))
            return Logbooks(
                area, days, catch, read_only(old.size_class), read_only(old.season), old.areas
            )

        lengths = self.catch_at_length
        if lengths is not None:
            lengths = CatchAtLength(
                part(lengths.numbers),
                read_only(lengths.bins),
                read_only(lengths.times),
                yearly(lengths.selectivity),
            )
        return Observations(
            years=read_only(self.years[:count]),
            fleets=self.fleets,
            catch_at_length=lengths,
            farms=MappingProxyType(
                {name: FarmRecords(*map(part, vars(f).values())) for name, f in self.farms.items()}
            ),
            logbooks=MappingProxyType({name: books(old) for name, old in self.logbooks.items()}),
            fleet_catch=part(self.fleet_catch),
            catch_at_age=None if self.catch_at_age is None else part(self.catch_at_age),
            indices=MappingProxyType({name: index(old) for name, old in self.indices.items()}),
            age_composition=samples(self.age_composition),
            length_composition=samples(self.length_composition),
            selectivity=yearly(self.selectivity),
            timing=yearly(self.timing),
            catch_weight=yearly(self.catch_weight),
            assessed_years=self.assessed_years,
        )
