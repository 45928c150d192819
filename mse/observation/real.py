"""Real data, read from the tables that an assessment names."""

from dataclasses import dataclass, field, replace

import numpy as np

from mse.biology.fleet import FleetGear
from mse.biology.life_history import KG_PER_TONNE, LifeHistory
from mse.errors import KeyPath, SettingError, choose_from, warn
from mse.inputs.assessment import AssessmentSettings, RealIndex
from mse.inputs.document import Document
from mse.inputs.draws import Draws
from mse.inputs.keys import OpenYears
from mse.inputs.length_tables import LengthTable, read_age_samples, read_catch_at_length
from mse.inputs.model import Fleet, ages_by_fleet, check_fleets
from mse.inputs.observation import IndexDefinition
from mse.inputs.series import Series, read_catch, read_catch_at_age, read_indices
from mse.inputs.stock import Stock
from mse.numerics.arrays import Floats, Integers, dense, ratio, shares
from mse.observation.data import CatchAtLength, Composition, Index, Observations

FEWEST_INDEX_VALUES = 3


@dataclass(frozen=True)
class RealData:
    """The tables of a fishery, over one span of years."""

    years: Integers
    fleets: tuple[str, ...]
    catch: Floats | None  # (year, fleet)
    fleet_at_age: Floats | None  # (year, fleet, age), in fish; zero in a year that has no ages
    indices: dict[str, Series]
    definitions: dict[str, RealIndex]
    gear: dict[str, Fleet] = field(default_factory=dict)
    lengths: LengthTable | None = None
    age_samples: Floats | None = None  # (year, fleet, age)

    def stated_errors(self, name: str, length: int) -> Floats | None:
        """An index's errors for `length` years. Gaps and later years take their mean."""
        errors = self.indices[name].errors if name in self.indices else None
        if errors is None:
            sigma = self.definitions[name].sigma if name in self.definitions else None
            return None if sigma is None else np.full(length, sigma)
        padded = np.pad(errors, (0, length - errors.size), constant_values=np.nan)
        return np.nan_to_num(padded, nan=float(np.nanmean(errors)))

    def catches(self, weight: Floats) -> tuple[Floats, Floats | None]:
        """Tonnes by (year, fleet) and fish by (year, fleet, age), given kg by age.

        If both were read, the fish are scaled to the tonnes.
        """
        if self.fleet_at_age is None:
            return dense(self.catch), None
        implied = (self.fleet_at_age * weight).sum(axis=2) / KG_PER_TONNE
        if self.catch is None:
            return implied, self.fleet_at_age
        return self.catch, self.fleet_at_age * ratio(self.catch, implied)[..., None]

    def observations(self, life: LifeHistory | None, replicate: int = 0) -> Observations:
        """A block of one replicate. Weights come from that replicate of `life`."""
        if life is None:
            # With no ages, an index follows the starting biomass unless it says otherwise.
            indices = {
                name: self._index(name, index.time * ("time" in index.model_fields_set))
                for name, index in self.definitions.items()
            }
            data = Observations(self.years, self.fleets, dense(self.catch)[None], None, indices)
            return data.until(int(self.years[-1]))

        mix = life.unfished_mix[replicate]
        catch, fish = self.catches(
            (mix.sum(axis=1) * life.catch_weight(0.5)[replicate]).sum(axis=0)
        )
        selectivity = np.full((self.years.size, len(self.fleets), life.ages.size), np.nan)
        for name, settings in self.gear.items():
            if settings.selectivity is not None:
                gear = FleetGear(name, settings, life, {})
                selectivity[:, self.fleets.index(name)] = gear.pooled(self.years, mix, replicate)
            if settings.ages is not None:
                beyond = (life.ages < settings.ages[0]) | (life.ages > settings.ages[1])
                selectivity[:, self.fleets.index(name), beyond] = 0.0
        indices = {}
        for name, index in self.definitions.items():
            weight = (index_weight(index, life)[replicate] * mix.sum(axis=1)).sum(axis=0)
            seen = selectivity[:, self.fleets.index(index.fleet)] if index.fleet else 1.0
            assumed = dense(weight * seen, (self.years.size, life.ages.size))
            indices[name] = replace(
                self._index(name, index.time), vulnerability=assumed, weight=weight
            )
        samples, at_age = {}, None
        if fish is not None:
            census = np.full((1, self.years.size), np.inf)
            samples = {
                name: Composition(shares(fish[None, :, fleet]), dense(life.ages), census)
                for fleet, name in enumerate(self.fleets)
            }
            at_age = fish.sum(axis=1)[None] if np.all(fish.any(axis=2) == (catch > 0)) else None
        for fleet, name in enumerate(self.fleets if self.age_samples is not None else ()):
            if (aged := dense(self.age_samples)[None, :, fleet]).any():
                samples[name] = Composition(shares(aged), dense(life.ages), aged.sum(axis=2))
        lengths = None
        if self.lengths is not None:  # each season's catch is taken to fall on its first day
            times = np.arange(life.stock.seasons) / life.stock.seasons
            lengths = CatchAtLength(self.lengths.numbers[None], self.lengths.bins, dense(times))
        data = Observations(
            self.years, self.fleets, catch[None], at_age, indices, samples, {}, selectivity, lengths
        )
        return data.until(int(self.years[-1]))

    def _index(self, name: str, time: float) -> Index:
        own, errors = self.definitions[name], self.stated_errors(name, self.years.size)
        return Index(
            self.indices[name].values[None],
            time,
            own.unit,
            None,
            own.sigma,
            errors,
            own.fleet,
            lengths=tuple(own.lengths) if own.lengths else None,
        )


def index_weight(index: IndexDefinition, life: LifeHistory) -> Floats:
    """What a fish adds to an index before any selectivity, by (replicate, sex, age)."""
    first, last = index.ages or (life.ages[0], life.ages[-1])
    weight = life.weight(index.time)
    each = weight if index.unit == "biomass" else np.ones_like(weight)
    if index.lengths is not None:
        edges = np.r_[-1.0, index.lengths]
        by_sex = [
            life.lengths(sex, index.time).in_bins(edges)[..., 1] for sex in life.stock.sex_names
        ]
        each = each * np.stack(by_sex, axis=1)
    return each * ((life.ages >= first) & (life.ages <= last))


def read_real_data(settings: AssessmentSettings, document: Document) -> RealData:
    """The data of an assessment. With no `indices` section, every series in the table is used."""
    files, stock, lengths, samples = settings.data, settings.stock, None, None
    if files.catch_at_length is not None and stock is not None:
        file = document.file("data", "catch_at_length")
        lengths = read_catch_at_length(file, files.years, stock.seasons, tuple(settings.fleets))
        years, fleets, at_age = lengths.years, lengths.fleets, None
        with document.locating():
            catch: Floats | None = tonnes_at_length(lengths, stock, ("data", "catch_at_length"))
    else:
        years, fleets, catch, at_age = _read_catches(settings, document)
    if files.age_samples is not None and stock is not None:
        samples = read_age_samples(document.file("data", "age_samples"), years, fleets, stock.ages)
    series = (
        read_indices(document.file("data", "indices"), years, files.years) if files.indices else {}
    )
    definitions = settings.indices
    if definitions is None and series and (at_age is not None or lengths is not None):
        fix = (
            f"describe each, as indices: {{{next(iter(series))}: {{ages: [0, 3], unit: numbers}}}}"
        )
        problem = "the ages that the indices follow are not given"
        raise document.error(SettingError(problem, fix, ("indices",)))
    with document.locating():
        for name in series if definitions is None else definitions:
            key = ("data", "indices") if definitions is None else ("indices", name)
            check_real_index(name, series, key)
            if definitions and (fleet := definitions[name].fleet) and fleet not in fleets:
                raise SettingError(
                    f"there is no fleet '{fleet}'", choose_from(fleet, fleets), (*key, "fleet")
                )
    for name in sorted(series.keys() - (series if definitions is None else definitions)):
        warn(f"the index '{name}' of {files.indices} is not listed under 'indices', and is unused.")
    if definitions is None:
        definitions = dict.fromkeys(series, RealIndex())
    for name, index in definitions.items():
        if index.sigma is not None and series[name].errors is not None:
            warn(f"the sigma of index '{name}' is not used, since its table has a column 'se'.")
    chosen = {name: series[name] for name in definitions}
    return RealData(
        years, fleets, catch, at_age, chosen, definitions, settings.fleets, lengths, samples
    )


def tonnes_at_length(table: LengthTable, stock: Stock, key: KeyPath) -> Floats:
    """Tonnes by (year, fleet), with each fish at the middle of its bin."""
    stock.require_growth(key)
    life, middles = LifeHistory(stock, Draws()), table.bins + 0.5 * (table.bins[1] - table.bins[0])
    length, weight = life.lengths(stock.sex_names[0], 0.5).mean[0], life.weight(0.5)[0, 0]
    if not 0.2 < middles[table.numbers.sum(axis=(0, 1, 2)).argmax()] / length.mean() < 3:
        fix = f"give lengths in cm; the stock's run from {length[0]:.0f} to {length[-1]:.0f}"
        raise SettingError("these lengths do not match the stock's growth", fix, key)
    power, level = np.polyfit(np.log(length[weight > 0]), np.log(weight[weight > 0]), 1)
    return (table.numbers * np.exp(level) * middles**power).sum(axis=(2, 3)) / KG_PER_TONNE


def _read_catches(
    settings: AssessmentSettings, document: Document
) -> tuple[Integers, tuple[str, ...], Floats | None, Floats | None]:
    """Years, fleets, tonnes and fish. Beside tonnes, the catch at age may cover fewer years."""
    files, named, catch, fish = settings.data, tuple(settings.fleets), None, None
    if files.catch is not None:
        years, fleets, catch = read_catch(
            document.file("data", "catch"), files.years, named or None
        )
    if files.catch_at_age is None or settings.stock is None:
        return years, fleets, catch, None

    span, ages = files.years if catch is None else OpenYears(), settings.stock.ages
    aged_years, aged_fleets, fish = read_catch_at_age(
        document.file("data", "catch_at_age"), ages, span
    )
    with document.locating():
        if aged_fleets == ("all",) and named:
            aged_fleets, fish = named, fish * ages_by_fleet(settings.fleets, ages)
        elif any(fleet.ages for fleet in settings.fleets.values()):
            raise SettingError(
                "the table is already by fleet", "remove the fleets' ages", ("fleets",)
            )
        check_fleets(named, aged_fleets, ("fleets",))
        if catch is None:
            return aged_years, aged_fleets, None, fish
        if set(aged_fleets) != set(fleets) or not np.isin(aged_years, years).any():
            fix = f"give both tables the same fleets ({', '.join(fleets)}), and years in common"
            raise SettingError("this does not match the catch", fix, ("data", "catch_at_age"))
    spread = np.zeros((years.size, len(fleets), ages.count))
    spread[np.isin(years, aged_years)] = fish[np.isin(aged_years, years)][
        :, [aged_fleets.index(f) for f in fleets]
    ]
    return years, fleets, catch, spread


def check_real_index(name: str, series: dict[str, Series], key: KeyPath) -> None:
    """Refuse an index that the table lacks, or that is too short to say anything."""
    if name not in series:
        raise SettingError(f"the table has no index '{name}'", choose_from(name, series), key)
    count = np.count_nonzero(~np.isnan(series[name].values))
    if count < FEWEST_INDEX_VALUES:
        problem = f"index '{name}' has {count} values in the years of the catch"
        raise SettingError(problem, f"give it {FEWEST_INDEX_VALUES} or more, or leave it out", key)
