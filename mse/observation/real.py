"""Real data, read from the tables that an assessment names."""

from dataclasses import dataclass

import numpy as np

from mse.biology.assumed import unfished_mix
from mse.biology.life_history import KG_PER_TONNE, LifeHistory
from mse.errors import KeyPath, SettingError, choose_from, warn
from mse.inputs.assessment import AssessmentSettings, RealIndex
from mse.inputs.document import Document
from mse.inputs.observation import IndexDefinition
from mse.inputs.series import Series, read_catch, read_catch_at_age, read_indices
from mse.numerics.arrays import Floats, Integers, dense
from mse.observation.data import Index, Observations

FEWEST_INDEX_VALUES = 3


@dataclass(frozen=True)
class RealData:
    """The tables of a fishery, over one span of years."""

    years: Integers
    fleets: tuple[str, ...]
    catch: Floats | None  # (year, fleet)
    catch_at_age: Floats | None  # (year, age)
    indices: dict[str, Series]
    definitions: dict[str, RealIndex]

    def stated_errors(self, name: str, length: int) -> Floats | None:
        """An index's errors for `length` years. Gaps and later years take their mean."""
        errors = self.indices[name].errors if name in self.indices else None
        if errors is None:
            sigma = self.definitions[name].sigma if name in self.definitions else None
            return None if sigma is None else np.full(length, sigma)
        padded = np.pad(errors, (0, length - errors.size), constant_values=np.nan)
        return np.nan_to_num(padded, nan=float(np.nanmean(errors)))

    def observations(self, life: LifeHistory | None, replicate: int = 0) -> Observations:
        """A block of one replicate. Weights come from that replicate of `life`."""
        catch, indices = self.catch, {}
        if catch is None:
            assert life is not None
            assert self.catch_at_age is not None
            weight = (unfished_mix(life).sum(axis=2) * life.weight(0.5))[replicate].sum(axis=0)
            catch = (self.catch_at_age * weight).sum(axis=1, keepdims=True) / KG_PER_TONNE
        for name, series in self.indices.items():
            index, assumed = self.definitions[name], None
            if life is not None:
                by_sex = index_weight(index, life)[:, :, None] * unfished_mix(life)
                assumed = dense(
                    by_sex[replicate].sum(axis=(0, 1)), (self.years.size, life.ages.size)
                )
            # With no ages, an index follows the year's starting biomass unless it says otherwise.
            time = index.time if life or "time" in index.model_fields_set else 0.0
            errors = self.stated_errors(name, self.years.size)
            indices[name] = Index(
                series.values[None], time, index.unit, assumed, index.sigma, errors
            )
        at_age = None if self.catch_at_age is None else self.catch_at_age[None]
        data = Observations(self.years, self.fleets, catch[None], at_age, indices)
        return data.until(int(self.years[-1]))


def index_weight(index: IndexDefinition, life: LifeHistory) -> Floats:
    """What a fish adds to an index before any selectivity, by (replicate, sex, age)."""
    first, last = index.ages or (life.ages[0], life.ages[-1])
    weight = life.weight(index.time)
    each = weight if index.unit == "biomass" else np.ones_like(weight)
    return each * ((life.ages >= first) & (life.ages <= last))


def read_real_data(settings: AssessmentSettings, document: Document) -> RealData:
    """The data of an assessment. With no `indices` section, every series in the table is used."""
    files, catch, at_age = settings.data, None, None
    fleets: tuple[str, ...] = ("all",)
    if files.catch_at_age is not None and settings.stock is not None:
        file = document.file("data", "catch_at_age")
        years, at_age = read_catch_at_age(file, settings.stock.ages, files.years)
    else:
        years, fleets, catch = read_catch(document.file("data", "catch"), files.years)

    series = (
        read_indices(document.file("data", "indices"), years, files.years) if files.indices else {}
    )
    definitions = settings.indices
    if definitions is None and series and at_age is not None:
        fix = (
            f"describe each, as indices: {{{next(iter(series))}: {{ages: [0, 3], unit: numbers}}}}"
        )
        problem = "the ages that the indices follow are not given"
        raise document.error(SettingError(problem, fix, ("indices",)))
    with document.locating():
        for name in series if definitions is None else definitions:
            key = ("data", "indices") if definitions is None else ("indices", name)
            check_real_index(name, series, key)
    for name in sorted(series.keys() - (series if definitions is None else definitions)):
        warn(f"the index '{name}' of {files.indices} is not listed under 'indices', and is unused.")
    if definitions is None:
        definitions = dict.fromkeys(series, RealIndex())
    return RealData(years, fleets, catch, at_age, {n: series[n] for n in definitions}, definitions)


def check_real_index(name: str, series: dict[str, Series], key: KeyPath) -> None:
    """Refuse an index that the table lacks, or that is too short to say anything."""
    if name not in series:
        raise SettingError(f"the table has no index '{name}'", choose_from(name, series), key)
    count = np.count_nonzero(~np.isnan(series[name].values))
    if count < FEWEST_INDEX_VALUES:
        problem = f"index '{name}' has {count} values in the years of the catch"
        raise SettingError(problem, f"give it {FEWEST_INDEX_VALUES} or more, or leave it out", key)
