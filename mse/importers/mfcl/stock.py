"""A run's biology and its fish, as the `stock` and the numbers of an operating model."""

from typing import Any

import numpy as np

from mse.importers.imported import first_and_last, rounded
from mse.importers.mfcl.fishing import Fishing
from mse.importers.mfcl.layout import Layout
from mse.importers.models.age_table import AgeTable
from mse.numerics.arrays import Floats, dense, ratio, shares
from mse.text.csv_text import to_csv

_TRACE = 1e-9  # of the recruits, so that every season has some


def numbers_at_age(layout: Layout, fishing: Fishing) -> Floats:
    """By (area, year, season, group, class), once they have moved.

    Our classes divide a quarterly run's plus group. It starts in the youngest of them, and in later
    years they are NaN, so that they hold the survivors.
    """
    last = layout.run.ages - 1
    found = np.stack([layout.ours(fishing.numbers[:, :, area]) for area in range(layout.areas)])
    found *= layout.is_born & (layout.reported_ages <= last)
    if layout.steps > 1:
        found[:, 1:, layout.reported_ages >= last] = np.nan
    return found


def stock_settings(layout: Layout, recruits: Floats, files: dict[str, str]) -> dict[str, Any]:
    """All but the stock-recruit curve, from the usual recruits by (birth season, area)."""
    run = layout.run
    stock: dict[str, Any] = {"ages": first_and_last(layout.ages) | {"plus_group": True}}
    stock |= {"seasons": layout.seasons} if layout.seasons > 1 else {}
    if layout.steps > 1:
        stock["birth_seasons"] = rounded(shares(recruits.sum(axis=1)).clip(min=_TRACE))
        stock |= {"spawns_each_season": True, "spawning_time": rounded(0.5 - 0.5 / layout.steps)}
    traits = {"natural_mortality": run.m * run.steps, "weight": run.kg, "maturity": run.maturity}
    if (most := run.maturity.max()) > 1:  # it may stand for any spawning output
        traits |= {"maturity": run.maturity / most, "fecundity": run.kg * most}
    for name, by_age in traits.items():
        stock[name] = f"{name}.csv" if layout.steps > 1 else rounded(by_age)
        if layout.steps > 1:
            files[stock[name]] = table_by_age(layout, name, by_age)
    files["lengths.csv"], middle = _lengths_table(layout), rounded(0.5 / layout.seasons)
    stock["growth"] = {
        "model": "list",
        "lengths": "lengths.csv",
        "cv": "lengths.csv",
        "time": middle,
    }
    if layout.areas > 1:
        stock["areas"] = _areas(layout, recruits, files)
    return stock


def table_by_age(layout: Layout, column: str, by_age: Floats) -> str:
    """One value for each of the run's age classes."""
    count = layout.reported_ages.max() + 1
    ages = layout.first_age + np.arange(count) / layout.steps
    values = by_age[np.arange(count).clip(max=by_age.size - 1)]
    return to_csv(("age", column), zip(ages.round(4), rounded(values), strict=True))


def _lengths_table(layout: Layout) -> str:
    """By age as a season starts, the lengths on its date of fishing."""
    run, rows = layout.run, []
    length, sd, _ = run.grown(layout.part_months / 12)
    for age, part in np.ndindex(layout.reported_ages.max() + 1, layout.parts):
        at, exact = (part, min(age, run.ages - 1)), (age * layout.parts + part) / layout.seasons
        rows.append(
            (round(layout.first_age + exact, 4), *rounded([length[at], sd[at] / length[at]]))
        )
    return to_csv(("age", "length", "cv"), rows)


def _areas(layout: Layout, recruits: Floats, files: dict[str, str]) -> dict[str, Any]:
    """The run's fish move as a season starts. Ours do as the one before ends, at their age then."""
    names, table = layout.area_names, AgeTable(layout)
    moves, ageing = np.roll(layout.moves, -1, axis=0), slice(layout.parts - 1, None, layout.parts)
    moves[ageing, :-1] = moves[ageing, 1:]
    by_season = shares(recruits + _TRACE * recruits.sum())
    found: dict[str, Any] = {}
    for source, name in enumerate(names):
        share = "recruitment_shares.csv" if layout.steps > 1 else rounded(by_season[0, source])
        found[name] = {"recruitment_share": share, "moves_to": {}}
        for to, other in enumerate(names):
            if to != source and moves[..., source, to].any():
                table.add_changes(layout.constant(moves[..., source, to]), area=name, to=other)
                found[name]["moves_to"][other] = "movement.csv"
    if table:
        files["movement.csv"] = table.text()
    if layout.steps > 1:
        rows = [(s + 1, names[a], rounded(share)) for (s, a), share in np.ndenumerate(by_season)]
        files["recruitment_shares.csv"] = to_csv(("season", "area", "recruitment_share"), rows)
    return found


def twin_start(layout: Layout) -> Floats:
    """By the run's age classes, the first period's fish without fishing, over those with it.

    The report lists only their biomass. So we undo the F of the first periods, at which such a run
    starts, and adjust that F and the recruits to give the report's adult and total biomass.
    """
    from scipy.optimize import least_squares

    run = layout.run
    first = slice(max(run.age_flag(95), 1))
    f = ratio((run.f * run.numbers)[first].sum(axis=1), run.numbers[first].sum(axis=1)).mean(axis=0)
    so_far, tonnes = f.cumsum() - f, run.numbers[0].sum(axis=0) * run.kg / 1000
    adult, total = run.unfished("Adult"), run.unfished("Total")
    if adult is None or total is None:
        return dense(np.exp(so_far * (run.age_flag(94) == 2)))

    def times(trial: Floats) -> Floats:
        return dense(np.exp(trial[0] + trial[1] * so_far))

    def gaps(trial: Floats) -> Floats:
        ours = tonnes * times(trial)
        held = 1e-3 * (trial - start)  # where the two biomasses cannot tell them apart
        return np.r_[np.log([ours @ run.maturity / adult[0], ours.sum() / total[0]]), held]

    start = dense([0.0, run.age_flag(94) == 2])
    return times(least_squares(gaps, start).x)
