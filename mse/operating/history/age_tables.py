"""An assessment's tables of numbers and F at age, as arrays over a model's groups and areas."""

from collections.abc import Mapping, Sequence

import numpy as np

from mse.biology.age_classes import AgeClasses
from mse.errors import choose_from, warn
from mse.numerics.arrays import Floats, Integers, dense, shares
from mse.settings.fleet import Fleet
from mse.settings.stock import Stock
from mse.tables.account import figure
from mse.tables.by_age import Values

_FEWEST_FISH = 1000  # numbers that add up to less are likely to be in some other unit


def f_at_age(table: Values, stock: Stock, fleets: Mapping[str, Fleet], years: Integers) -> Floats:
    """F by (year, season, fleet, group, area, age). A fleet, season or area with no row has none.

    Without a column for them, a fleet's F is spread by its own `seasons` and `areas`.
    """
    classes = AgeClasses(stock)
    _check(table, stock, {"fleet": list(fleets)}, years)
    shape = len(classes.groups), max(len(stock.areas), 1), classes.ages.size
    found = np.zeros((years.size, stock.seasons, len(fleets), *shape))
    for year, of_year in enumerate(table.of("year", label) for label in years.tolist()):
        for place, of_fleet in _parts(of_year, "fleet", list(fleets)):
            fleet = list(fleets.values())[place]
            timing = shares(dense(fleet.seasons or [1.0] * stock.seasons))
            reach = dense([(fleet.areas or {n: 1.0}).get(n, 0.0) for n in stock.areas] or [1.0])
            for season, of_season in _parts(of_fleet, "season", range(1, stock.seasons + 1)):
                time = (season + 0.5) / stock.seasons
                for area, rows in _parts(of_season, "area", list(stock.areas) or [""]):
                    f = dense([classes.look_up(rows, group, time) for group in classes.groups])
                    f *= 1.0 if "season" in table.labels else timing[season]
                    f *= 1.0 if "area" in table.labels else reach[area] / reach.max()
                    found[year, season, place, :, area] = f * classes.present(time)
    return found


def numbers_at_age(table: Values, stock: Stock, years: Integers) -> Floats:
    """The fish that start each year, by (year, group, area, age); NaN where the table is silent.

    Recruits are counted at the start of their birth season.
    """
    classes, areas = AgeClasses(stock), list(stock.areas) or [""]
    _check(table, stock, {"sex": list(stock.sex_names), "area": areas}, years)
    classes.check_oldest(table)
    found = np.full((years.size, len(classes.groups), len(areas), classes.ages.size), np.nan)
    for year, of_year in enumerate(table.of("year", label) for label in years.tolist()):
        for area, of_area in _parts(of_year, "area", areas):
            for place, group in enumerate(classes.groups):
                rows = classes.part(of_area, "sex", group.sex)
                by_season = rows.by("season") if "season" in rows.labels else {1: rows}
                for season, ages in ((0, slice(None)), (group.born, slice(1))):
                    if season + 1 in by_season:
                        time = (season + 0.5) / stock.seasons
                        matched = classes.match(by_season[season + 1], group, time)
                        found[year, place, area, ages] = matched[ages]
    _fill_in(found, table, classes, years)
    if (most := np.nansum(found, axis=(1, 2, 3)).max()) < _FEWEST_FISH:
        warn(
            f"the stock never has more than {figure(most)} fish. If its numbers are in another"
            " unit, state that beside the file's name, as {file: numbers.csv, unit: millions}."
        )
    return found


def _fill_in(found: Floats, table: Values, classes: AgeClasses, years: Integers) -> None:
    """The first year needs every age, and each year its recruits. An area with no row has none."""
    ages = dense([classes.at_season(group, 0.0) for group in classes.groups])
    listed = table.labels["age"]
    is_beyond = (ages > listed.max()) & (ages > classes.ages[-1] - 1) & np.any(listed % 1)
    is_lacking = np.isnan(found[0]).all(axis=1) & ~is_beyond
    if (lacking := ages[:, 1:][is_lacking[:, 1:]]).size:
        fix = "give the numbers at every age at the start of the history"
        raise table.error(f"there are no numbers at age {lacking[0]:.3g} in {years[0]}", fix)
    if (gaps := np.argwhere(np.isnan(found[..., 0]).all(axis=2))).size:
        year, place = gaps[0]
        season = f" in season {classes.groups[place].born + 1}" * (classes.seasons > 1)
        fix = f"give the numbers at age {classes.ages[0]}{season} in every year"
        raise table.error(f"there are no recruits for {years[year]}", fix)
    found[0], found[..., 0] = np.nan_to_num(found[0]), np.nan_to_num(found[..., 0])


def _check(table: Values, stock: Stock, needed: Mapping[str, list[str]], years: Integers) -> None:
    """A column is `needed` where the model has several of its kind."""
    columns = ["year", "age", *(name for name, labels in needed.items() if len(labels) > 1)]
    for name in columns + ["season"] * stock.has_late_births:
        if name not in table.labels:
            raise table.error(f"the table does not say the {name}", f"add a column '{name}'")
    if absent := set(years.tolist()) - table.by("year").keys():
        raise table.error(f"there is no row for {min(absent)}", "add it, or change history.years")


def _parts(table: Values, name: str, known: Sequence[str | int]) -> list[tuple[int, Values]]:
    """The rows under each label, with its place. With no such column, they serve for every one."""
    if name not in table.labels:
        return [(place, table) for place in range(len(known))]
    for label, rows in table.by(name).items():
        if label not in known:
            fix = choose_from(label, filter(None, map(str, known)))
            raise rows.error(f"the model has no {name} '{label}'", fix, 0)
    return [(known.index(label), rows) for label, rows in table.by(name).items()]
