"""Reading the real data of a fishery from the tables that its settings name."""

from dataclasses import replace
from functools import partial

import numpy as np

from mse.biology.life_history import KG_PER_TONNE, LifeHistory
from mse.errors import KeyPath, SettingError, choose_from, warn
from mse.numerics.arrays import Floats, Integers
from mse.observation.real import FEWEST_INDEX_VALUES, RealData
from mse.observation.samplers.programme import read_programmes
from mse.settings.assessment import AssessmentSettings, DataFiles, RealIndex
from mse.settings.document import Document
from mse.settings.draws import Draws
from mse.settings.fleet import ages_by_fleet, check_fleets
from mse.settings.history import History
from mse.settings.keys import OpenYears
from mse.settings.stock import Stock
from mse.tables.account import figure
from mse.tables.catches import read_catch, read_catch_at_age
from mse.tables.indices import Series, read_indices
from mse.tables.length_classes import OPEN
from mse.tables.lengths import (
    LengthTable,
    read_age_samples,
    read_catch_at_length,
    read_length_samples,
)

_PRODUCTS_USUALLY = 1.3  # how far numbers times weights may be from the tonnes in most years
_PRODUCTS_EVER = 3.0  # and in any one
_GIANT = 1.3  # times the length that hardly any fish passes
_MATERIAL = 0.1  # of a year's catch


def read_real_data(
    settings: AssessmentSettings, document: Document, with_gaps: bool = False
) -> RealData:
    """The data of an assessment. With no `indices` section, every series in the table is used.

    `with_gaps` lets a fleet's tonnes be unknown in years that lie between known ones.
    """
    files, stock = settings.data, settings.stock
    lengths = gaps = None
    if files.catch_at_length is not None and stock is not None:
        file = document.table("data", "catch_at_length")
        lengths = read_catch_at_length(file, files.years, stock.seasons, tuple(settings.fleets))
        years, fleets, at_age = lengths.years, lengths.fleets, None
        with document.locating():
            catch: Floats | None = tonnes_at_length(lengths, stock, ("data", "catch_at_length"))
    elif not files.has_catch:
        (years, fleets), at_age = _measured_span(settings, document), None
        catch = np.zeros((years.size, len(fleets)))
    else:
        years, fleets, catch, at_age = _read_catches(settings, document, with_gaps)
    if catch is not None and np.isnan(catch).any():
        gaps, catch = 1.0 * np.isnan(catch), _bridged(catch)
    series = {}
    if files.indices:
        series = read_indices(document.table("data", "indices"), years, files.years)
    with document.locating():
        if settings.indices is None and series and (at_age is not None or lengths is not None):
            example = f"{{{next(iter(series))}: {{ages: [0, 3], unit: numbers}}}}"
            problem = "the ages that the indices follow are not given"
            raise SettingError(problem, f"describe each, as indices: {example}", ("indices",))
        definitions = _definitions(settings.indices, series, fleets)
    for name in sorted(series.keys() - definitions):
        table = document.table("data", "indices").written
        warn(f"the index '{name}' of {table} is not listed under 'indices', and is unused.")
    for name, index in definitions.items():
        if index.sigma is not None and series[name].errors is not None:
            warn(f"the sigma of index '{name}' is not used, since its table has a column 'se'.")
    chosen = {name: series[name] for name in definitions}
    real = RealData(years, fleets, catch, at_age, chosen, definitions, settings.fleets, lengths)
    return with_samples(replace(real, catch_gaps=gaps), files, document.section("data"), stock)


def with_samples(
    real: RealData, files: DataFiles | History, keys: Document, stock: Stock | None
) -> RealData:
    """With any tables of lengths, ages, kin or tags that a section names."""
    years, fleets = real.years, real.fleets
    real = replace(real, other_kinds=read_programmes(files, keys, years, stock))
    if files.length_samples is not None:
        measured = read_length_samples(keys.table("length_samples"), years, fleets)
        if stock is not None:
            with keys.locating():
                _lengths_at_age(measured, stock, ("length_samples",))
            _warn_of_giants(measured, stock, keys.table("length_samples").written)
        real = replace(real, length_samples=measured)
    if files.age_samples is not None and stock is not None:
        aged = read_age_samples(keys.table("age_samples"), years, fleets, stock.ages)
        is_last = np.diff(np.isnan(aged), append=np.isnan(aged[..., -1:]))
        real = replace(real, age_samples=np.nan_to_num(aged), pooled_ages=float(OPEN) * is_last)
    return real


def _measured_span(
    settings: AssessmentSettings, document: Document
) -> tuple[Integers, tuple[str, ...]]:
    """The years and the fleets of a fishery that has lengths and no catch."""
    table, span = document.table("data", "length_samples"), settings.data.years
    years, fleets, *_ = read_length_samples(table, None, tuple(settings.fleets) or None)
    if not (is_used := (years >= span.first) & (years <= span.last)).any():
        fix = f"keep within {years[0]}-{years[-1]}"
        raise document.error(SettingError("no fish was measured then", fix, ("data", "years")))
    return years[is_used], fleets


def _bridged(catch: Floats) -> Floats:
    """Each fleet's gaps lie on the line between their neighbours."""
    years, is_known = np.arange(len(catch)), ~np.isnan(catch)
    pairs = zip(catch.T, is_known.T, strict=True)
    return np.column_stack([np.interp(years, years[known], each[known]) for each, known in pairs])


def _definitions(
    listed: dict[str, RealIndex] | None, series: dict[str, Series], fleets: tuple[str, ...]
) -> dict[str, RealIndex]:
    definitions = dict.fromkeys(series, RealIndex()) if listed is None else listed
    for name, index in definitions.items():
        key = ("data", "indices") if listed is None else ("indices", name)
        check_real_index(name, series, key)
        if index.fleet and index.fleet not in fleets:
            fix = choose_from(index.fleet, fleets)
            raise SettingError(f"there is no fleet '{index.fleet}'", fix, (*key, "fleet"))
    return definitions


def _lengths_at_age(table: LengthTable, stock: Stock, key: KeyPath) -> Floats:
    """The stock's at mid-year, which the table's must be like."""
    stock.require_growth(key)
    length = LifeHistory(stock, Draws()).lengths(0.5).mean[0, 0]
    commonest = table.bins[table.numbers.sum(axis=(0, 1, 2)).argmax()]
    if not 0.2 < (commonest + 0.5 * (table.bins[1] - table.bins[0])) / length.mean() < 3:
        fix = f"give lengths in cm; the stock's run from {length[0]:.0f} to {length[-1]:.0f}"
        raise SettingError("these lengths do not match the stock's growth", fix, key)
    return length


def _warn_of_giants(table: LengthTable, stock: Stock, file: str) -> None:
    lengths = LifeHistory(stock, Draws()).lengths(1.0)
    most = _GIANT * (lengths.mean + 3 * lengths.sd).max()
    if (giants := np.argwhere(table.numbers * (table.bins > most))).size:
        year, _, _, place = giants[giants[:, 3].argmax()]
        warn(
            f"{file} has a fish of {table.bins[place]:g} cm in {table.years[year]}, but hardly any"
            f" grow past {most / _GIANT:.0f} cm. Correct it, or check the stock's growth."
        )


def tonnes_at_length(table: LengthTable, stock: Stock, key: KeyPath) -> Floats:
    """Tonnes by (year, fleet), with each fish at the middle of its bin."""
    length, middles = _lengths_at_age(table, stock, key), table.bins + 0.5 * np.diff(table.bins[:2])
    weight = LifeHistory(stock, Draws()).weight(0.5)[0, 0]
    power, level = np.polyfit(np.log(length[weight > 0]), np.log(weight[weight > 0]), 1)
    return (table.numbers * np.exp(level) * middles**power).sum(axis=(2, 3)) / KG_PER_TONNE


def _read_catches(
    settings: AssessmentSettings, document: Document, with_gaps: bool
) -> tuple[Integers, tuple[str, ...], Floats | None, Floats | None]:
    """Years, fleets, tonnes and fish. Beside tonnes, the catch at age may cover fewer years."""
    files, named, catch, fish = settings.data, tuple(settings.fleets), None, None
    if files.catch is not None:
        table = document.table("data", "catch")
        read = partial(read_catch, keeps_gaps=True) if with_gaps else read_catch
        years, fleets, catch = read(table, files.years, named or None)
    if files.catch_at_age is None or settings.stock is None:
        return years, fleets, catch, None

    span, ages = files.years if catch is None else OpenYears(), settings.stock.ages
    table = document.table("data", "catch_at_age")
    aged_years, aged_fleets, fish = read_catch_at_age(table, ages, span)
    with document.locating():
        if aged_fleets == ("all",) and named:
            aged_fleets, fish = named, fish * ages_by_fleet(settings.fleets, ages)
        elif any(fleet.ages for fleet in settings.fleets.values()):
            fix = "remove the fleets' ages"
            raise SettingError("the table is already by fleet", fix, ("fleets",))
        check_fleets(named, aged_fleets, ("fleets",))
        if catch is None:
            return aged_years, aged_fleets, None, fish
        if set(aged_fleets) != set(fleets) or not np.isin(aged_years, years).any():
            fix = f"give both tables the same fleets ({', '.join(fleets)}), and years in common"
            raise SettingError("this does not match the catch", fix, ("data", "catch_at_age"))
        spread, order = np.zeros((*catch.shape, ages.count)), [*map(aged_fleets.index, fleets)]
        spread[np.isin(years, aged_years)] = fish[np.isin(aged_years, years)][:, order]
        unscaled = RealData(years, fleets, None, spread, {}, {}, settings.fleets)
        implied = unscaled.observations(LifeHistory(settings.stock, Draws())).fleet_catch[0]
    _check_sum_of_products(years, fleets, catch, implied, document)
    return years, fleets, catch, spread


def _check_sum_of_products(
    years: Integers, fleets: tuple[str, ...], catch: Floats, implied: Floats, document: Document
) -> None:
    """The numbers will be scaled to the tonnes, which would hide a wrong unit in either."""
    if not (both := (implied > 0) & (catch > 0)).any():
        return
    tonnes, numbers = (document.table("data", key) for key in ("catch", "catch_at_age"))
    factors = implied[both] / catch[both]
    usual, start = float(np.median(factors)), f"in {numbers.written}, numbers times weights are"
    if not 1 / _PRODUCTS_USUALLY < usual < _PRODUCTS_USUALLY:
        fix = "Check stock.weight and the units of both tables"
        if 0.5 < 1000 * usual < 2:
            fix = (
                f"If the catch is in kg, read it with {tonnes.with_keys(unit='kg')}; if the numbers"
                f" are in thousands, with {numbers.with_keys(unit='thousands')}"
            )
        elif 0.5 < usual / 1000 < 2:
            fix = (
                f"If the catch is in thousands of tonnes, read it with"
                f" {tonnes.with_keys(unit='1000 t')}; and give weights in kg, not in grams"
            )
        warn(
            f"{start} {figure(usual)} times the tonnes of {tonnes.written},"
            f" and are scaled to match. {fix}."
        )
        return
    material = np.abs(implied / usual - catch) > _MATERIAL * catch.sum(axis=1, keepdims=True)
    if (off := np.abs(np.log(factors / usual)) * material[both]).max() > np.log(_PRODUCTS_EVER):
        year, fleet = (places[off.argmax()] for places in np.nonzero(both))
        which = f" for '{fleets[fleet]}'" * (len(fleets) > 1)
        warn(
            f"{start} {figure(factors[off.argmax()])} times the tonnes of {tonnes.written} in"
            f" {years[year]}{which}, and are scaled to match. Check both tables for that year."
        )


def check_real_index(name: str, series: dict[str, Series], key: KeyPath) -> None:
    """Refuse an index that the table lacks, or that is too short to say anything."""
    if name not in series:
        raise SettingError(f"the table has no index '{name}'", choose_from(name, series), key)
    count = np.count_nonzero(~np.isnan(series[name].values))
    if count < FEWEST_INDEX_VALUES:
        problem = f"index '{name}' has {count} values in the years of the catch"
        raise SettingError(problem, f"give it {FEWEST_INDEX_VALUES} or more, or leave it out", key)
