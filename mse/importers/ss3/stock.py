"""The `stock` of an operating model, from a report."""

from typing import Any, NamedTuple

import numpy as np

from mse.importers.imported import Imported, rounded
from mse.importers.ss3.age_table import AgeTable
from mse.importers.ss3.layout import Layout, filled, labelled
from mse.importers.ss3.report import along
from mse.numerics.arrays import Floats, ratio
from mse.text.csv_text import to_csv

_AS_WEIGHT = (0.7, 1.5)  # spawning output for each kg, at its highest


class Spawning(NamedTuple):
    """How a stock's SSB is made up."""

    time: float  # of the year
    output: Floats  # of each fish, as an array of ours
    share: float  # that of the females in a model of one sex, if the output includes it; or 1


def at_age_in_last_year(layout: Layout, column: str) -> Floats:
    """A column of the report's biology at age, as reported, and the same in every year."""
    rows = labelled(layout.report.needed("Biology_at_age_in_endyr")).assign(
        Yr=layout.reported_years[0]
    )
    keys = ["Yr", "Seas", "Morph"]
    if column not in rows:
        raise layout.report.lacks(
            f"column {column} in its biology at age", "Biology_at_age_in_endyr"
        )
    table = rows.pivot_table(column, keys, "int_Age", dropna=False).reset_index()
    if table.shape[1] != len(keys) + layout.reported_ages or table.isna().any(axis=None):
        raise layout.report.lacks("whole table Biology_at_age_in_endyr", "Biology_at_age_in_endyr")
    found = filled(layout.gather(table))
    if np.isnan(found).any():
        raise layout.report.lacks("whole table Biology_at_age_in_endyr", "Biology_at_age_in_endyr")
    return found


def natural_mortality(layout: Layout) -> Floats:
    """M as a yearly rate, as reported. Before 3.30.20 there is no M by year."""
    report, table = layout.report, layout.report.table("Natural_Mortality")
    found = at_age_in_last_year(layout, "M")
    if "Yr" in table:
        return laid_over(found, filled(layout.gather(table)))
    benchmark = report.table("Natural_Mortality_Bmark")
    if len(benchmark) == found[-1, ..., 0].size:
        ordered = benchmark.sort_values(["Seas", "Sex", "Settlement"])
        found[-1] = along(ordered)[1].reshape(found.shape[1:])
    return found


def reads_weights(layout: Layout) -> bool:
    """Whether weights and fecundity come from wtatage.ss, and not from growth."""
    report = layout.report
    return bool(
        report.value(r"Empirical_wt_at_age\(0,1\)", 0) or report.find("as read from wtatage")
    )


def weights(layout: Layout) -> Floats:
    """Kg at the start of each season, as reported."""
    found, rows = at_age_in_last_year(layout, "Wt_Beg"), layout.report.table("MEAN_BODY_WT")
    return (
        found
        if rows.empty
        else laid_over(found, filled(layout.gather(rows[along(rows)[1].any(axis=1)])))
    )


def stock_settings(
    layout: Layout, mortality: Floats, spawning: Spawning, result: Imported
) -> dict[str, Any]:
    """All but recruitment and areas. Its tables go into `result`."""
    (time, output, share), kg = spawning, layout.ours(weights(layout))
    stock: dict[str, Any] = {
        "ages": {"first": int(layout.ages[0]), "last": int(layout.ages[-1]), "plus_group": True}
    }
    stock |= {"seasons": layout.seasons} if layout.seasons > 1 else {}
    stock["spawning_time"] = float(
        np.ceil(round(time * 1e6, 3)) / 1e6
    )  # never in the season before
    season = int(stock["spawning_time"] * layout.seasons)
    for name, values in (
        ("natural_mortality", np.maximum(mortality, 1e-9)),
        ("weight", kg),
        ("fecundity", output),
    ):
        table = AgeTable(layout)
        table.add_changes(values)
        stock[name], result.tables[f"{name}.csv"] = f"{name}.csv", table.text()
        if table.is_by_year:
            after = int(layout.years[-1]) + 1
            stock["reference_years"] = {"first": after, "last": after}
    stock["maturity"] = [1] * layout.ages.size
    result.notes.append("fecundity.csv includes maturity, so the key 'maturity' is 1 at every age")
    if "reference_years" in stock:
        result.notes.append(
            "the biology changes by year. The reference points and the future take the report's"
            f" benchmark biology, which the tables hold under {after}"
        )
    each = float(np.nanmax(ratio(output / share, kg, np.nan)[-1, season, ..., -3:]))
    if not _AS_WEIGHT[0] < each < _AS_WEIGHT[1]:
        result.notes.append(
            f"spawning output is in eggs or some other unit than weight, {each:.3g} for each kg of"
            " the oldest fish. SSB, SSB0 and SSBMSY are in the report's units, and not in tonnes"
        )
    return stock | _growth(layout, result)


def _growth(layout: Layout, result: Imported) -> dict[str, Any]:
    """Lengths serve only for length samples and minimum sizes, since weights are listed."""
    report = layout.report
    if reads_weights(layout):
        result.notes.append(
            "the model reads its weights from wtatage.ss, so it has no growth curve"
        )
        return {}
    if report.varies("(L_at_A|VonBert|Richards)"):
        result.notes.append(
            "growth changes by year; the weights follow it, but the lengths are the last year's"
        )
    has_middle = "Len_Mid" in report.table("Biology_at_age_in_endyr")
    cells: dict[tuple[str, float], tuple[float, float]] = {}
    for part, later in (("Beg", 0.0), ("Mid", 0.5 / layout.seasons))[: 1 + has_middle]:
        mean, sd = (
            layout.ours(at_age_in_last_year(layout, f"{own}_{part}"))[-1] for own in ("Len", "SD")
        )
        for at in sorted(np.ndindex(mean.shape), key=lambda at: at[2]):
            if (age := layout.exact_ages[at]) >= layout.ages[0]:
                sex = layout.sexes[at[1] // len(layout.births)]
                cv = float(ratio(sd[at], mean[at]))
                cells.setdefault((sex, round(float(age) + later, 4)), (mean[at], cv))
    rows = [(*key, *rounded(own)) for key, own in sorted(cells.items())]
    result.tables["lengths.csv"] = to_csv(("sex", "age", "length", "cv"), rows)
    return {"growth": {"model": "list", "lengths": "lengths.csv", "cv": "lengths.csv"}}


def movement(layout: Layout, result: Imported) -> dict[str, dict[str, str]]:
    """Each area's `moves_to`. After its last season, the report moves fish by their new age."""
    report, names = layout.report, layout.area_names
    table, found = AgeTable(layout), {name: dict[str, str]() for name in names}
    if not report.find(r"MOVEMENT\b|\d+ MoveParm"):  # with no movement, no table is written
        return found
    rows = report.needed("MOVEMENT")
    for (source, to), own in rows[rows["Source_area"] != rows["Dest_area"]].groupby(
        ["Source_area", "Dest_area"]
    ):
        shares = np.zeros(
            (
                len(layout.reported_years) + 1,
                layout.reported_seasons,
                len(layout.morphs),
                layout.reported_ages,
            )
        )
        shares[:, own["Seas"].to_numpy(dtype=int) - 1] = along(own)[1][:, None]
        shares[:, -1, :, :-1] = shares[:, -1, :, 1:]
        if shares.any():
            route = {"area": names[int(source) - 1], "to": names[int(to) - 1]}
            table.add_changes(layout.ours(shares), **route)
            found[route["area"]][route["to"]] = "movement.csv"
    if table:
        result.tables["movement.csv"] = table.text()
    return found


def laid_over(usual: Floats, own: Floats) -> Floats:
    """The second, wherever it has a value."""
    return np.where(np.isnan(own), usual, own)
