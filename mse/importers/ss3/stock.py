"""A report's biology, as the `stock` of an operating model."""

from itertools import product
from typing import Any

import numpy as np
import pandas as pd

from mse.importers.imported import first_and_last, rounded
from mse.importers.models.age_table import AgeTable
from mse.importers.ss3.layout import Layout
from mse.importers.ss3.report import along
from mse.numerics.arrays import Floats, dense, ratio
from mse.text.csv_text import to_csv

GROWTH = "(L_at_A|VonBert|Richards)"  # how the names of its parameters start
_TRAITS = "(L_at_A|VonBert|Richards|Age_K|CV_|SD_|Wtlen|Mat|Eggs|CohortGrow)"
_AS_WEIGHT = (0.7, 1.5)  # spawning output for each kg, at its highest
_SLIGHT = 5e-4  # of SSB


def stock_settings(
    layout: Layout, m: Floats, f: Floats, numbers: Floats, files: dict[str, str]
) -> dict[str, Any]:
    """All but recruitment and areas, from yearly rates of M and F. Tables are added to `files`."""
    report, (time, output, share) = layout.report, _spawning(layout, m, f, numbers)
    time = float(np.ceil(round(time * 1e6, 3)) / 1e6)  # never in the season before
    kg, after = layout.ours(_weights(layout)), int(layout.years[-1]) + 1
    stock: dict[str, Any] = {"ages": first_and_last(layout.ages) | {"plus_group": True}}
    stock |= {"seasons": layout.seasons} if layout.seasons > 1 else {}
    stock["spawning_time"] = time
    traits = {"natural_mortality": np.maximum(m, 1e-9), "weight": kg, "fecundity": output}
    for name, values in traits.items():
        table = AgeTable(layout)
        table.add_changes(values)
        stock[name], files[f"{name}.csv"] = f"{name}.csv", table.text()
        if table.is_by_year:
            stock["reference_years"] = {"first": after, "last": after}
    stock["maturity"] = [1] * layout.ages.size
    report.note("fecundity.csv includes maturity, so the key 'maturity' is 1 at every age")
    if "reference_years" in stock:
        report.note(
            "the biology changes by year. The reference points and the future take the report's"
            f" benchmark biology, which the tables hold under {after}"
        )
    per_kg = np.nanmax(ratio(output / share, kg, np.nan)[-1, int(time * layout.seasons), :, -3:])
    if not _AS_WEIGHT[0] < per_kg < _AS_WEIGHT[1]:
        report.note(
            f"spawning output is in eggs or some other unit than weight, {per_kg:.3g} for each kg"
            " of the oldest fish. SSB, SSB0 and SSBMSY are in the report's units, and not in tonnes"
        )
    if report.reads_weights:
        report.note("the model reads its weights from wtatage.ss, so it has no growth curve")
    else:
        files["lengths.csv"] = _lengths_table(layout)
        stock["growth"] = {"model": "list", "lengths": "lengths.csv", "cv": "lengths.csv"}
    return stock


def natural_mortality(layout: Layout) -> Floats:
    """M as a yearly rate, as reported. Before 3.30.20 there is no M by year."""
    table, found = layout.report.table("Natural_Mortality"), layout.last_biology("M").copy()
    if "Yr" in table:
        return layout.every_year(table, found)
    benchmark = layout.report.table("Natural_Mortality_Bmark")
    if len(benchmark) == found[-1, ..., 0].size:
        ordered = benchmark.sort_values(["Seas", "Sex", "Settlement"])
        found[-1] = along(ordered)[1].reshape(found.shape[1:])
    return found


def _weights(layout: Layout) -> Floats:
    """Kg at the start of each season, as reported."""
    found, rows = layout.last_biology("Wt_Beg"), layout.report.table("MEAN_BODY_WT")
    return found if rows.empty else layout.every_year(rows[along(rows)[1].any(axis=1)], found)


def _lengths_table(layout: Layout) -> str:
    """Lengths serve only for length samples and minimum sizes, since weights are listed."""
    report, sexes = layout.report, np.repeat(layout.sexes, len(layout.births)).tolist()
    if report.varies(GROWTH):
        report.note(
            "growth changes by year; the weights follow it, but the lengths are the last year's"
        )
    has_middle = "Len_Mid" in report.table("Biology_at_age_in_endyr")
    cells: dict[tuple[str, float], tuple[float, float]] = {}
    for part, later in (("Beg", 0.0), ("Mid", 0.5 / layout.seasons))[: 1 + has_middle]:
        mean, sd = (layout.ours(layout.last_biology(f"{of}_{part}"))[-1] for of in ("Len", "SD"))
        for at in sorted(np.ndindex(mean.shape), key=lambda at: at[2]):
            if (age := float(layout.exact_ages[at])) >= layout.first_age:
                cv = float(ratio(sd[at], mean[at]))
                cells.setdefault((sexes[at[1]], round(age + later, 4)), (mean[at], cv))
    rows = [(*labels, *rounded(values)) for labels, values in sorted(cells.items())]
    return to_csv(("sex", "age", "length", "cv"), rows)


def movement(layout: Layout, files: dict[str, str]) -> dict[str, dict[str, str]]:
    """Each area's `moves_to`. After its last season, the report moves fish by their new age."""
    report, names = layout.report, layout.area_names
    table, found = AgeTable(layout), {name: dict[str, str]() for name in names}
    if not report.find(r"MOVEMENT\b|\d+ MoveParm"):  # with no movement, no table is written
        return found
    for route, rows in report.needed("MOVEMENT").groupby(["Source_area", "Dest_area"]):
        shares = np.zeros(layout.reported_shape)
        shares[:, rows["Seas"].to_numpy(dtype=int) - 1] = along(rows)[1][:, None]
        shares[:, -1, :, :-1] = shares[:, -1, :, 1:]
        if route[0] != route[1] and shares.any():
            source, to = (names[int(area) - 1] for area in route)
            table.add_changes(layout.ours(shares), area=source, to=to)
            found[source][to] = "movement.csv"
    if table:
        files["movement.csv"] = table.text()
    return found


def _spawning(layout: Layout, m: Floats, f: Floats, numbers: Floats) -> tuple[float, Floats, float]:
    """The time of year; each fish's output; and any share of females that the output includes."""
    report, seasons, (elapsed, share) = layout.report, layout.seasons, _virgin_spawning(layout)
    output, z = share * layout.ours(fecundity(layout)), m + f
    season, stated = stated_time(layout)
    spawners = numbers.sum(axis=0)[:, season] * output[:-1, season]
    time = min(season / seasons + elapsed, 0.99)
    if elapsed > 1 / seasons or (stated is not None and elapsed > stated + 1e-6):
        time = _time_of_like_fishing((f[-1] * spawners[-1]).sum(axis=(1, 2)), season, elapsed, time)
        passed = _passed(time, season, seasons)
        z[-1] = m[-1]
        output *= np.exp(np.tensordot(passed, z, (0, 1)) - elapsed * z[:, season])[:, None]
        report.note(
            f"the report's SSB is of the fish that would survive {elapsed:.2f} years from the"
            f" start of season {season + 1}, which is longer than its spawning month implies."
            " The model follows it"
        )
    if share < 1:
        cause = "the report's SSB is of females alone"
        report.note(f"{cause}, so fecundity is multiplied by {share:g}")
    if layout.first_age == 0 and spawners[..., 0].sum() > _SLIGHT * spawners.sum():
        output[1:-1, :, layout.born >= season, 0] = 0.0  # not yet there, but for the benchmark
    return time, output, share


def _passed(time: float, season: int, seasons: int) -> Floats:
    """The years spent in each season, from the start of one until a time of year."""
    starts = np.arange(seasons) / seasons
    return np.clip(time - starts, 0, 1 / seasons) * (np.arange(seasons) >= season)


def _time_of_like_fishing(f: Floats, season: int, elapsed: float, otherwise: float) -> float:
    """When the future's F by season has killed as many spawners as `elapsed` years of one season's.

    Fecundity can make up for a difference in M, but not for one in F, whose level is not known.
    """
    if not f[season:].any():
        return otherwise
    times = np.linspace(season / f.size + 1e-3, 0.99, 1000)
    gaps = dense([abs(_passed(time, season, f.size) @ f - elapsed * f[season]) for time in times])
    return float(times[gaps.argmin()])


def fecundity(layout: Layout) -> Floats:
    """Each fish's spawning output, maturity included, as reported. It is alike in all seasons."""
    rows, found = layout.report.needed("AGE_SELEX"), layout.last_biology("Mat*Fecund")
    rows = rows[rows["Factor"] == "Fecund"]
    if (rows := rows[along(rows)[1].any(axis=1)]).empty:  # some releases leave a year's row at 0
        return found
    by_year = layout.every_year(rows, found)[:, int(rows["Seas"].iloc[0]) - 1, None]
    if not (layout.report.reads_weights or layout.report.varies(_TRAITS)):
        by_year = by_year[:1]  # some releases write over the last year's
    return dense(by_year, found.shape)


def stated_time(layout: Layout) -> tuple[int, float | None]:
    """The season from 0, and the years from its start. Release 3.30.11 has only the season."""
    report, seasons = layout.report, layout.seasons
    elapsed: float | None = None
    if report.find("Spawn_seas"):
        season = report.value("Spawn_seas") - 1
        share = report.value("Spawn_timing_in_season", 0)  # before 3.30.23
        elapsed = report.value(r"spawntiming as frac\. of year", share / seasons)
    elif report.find("Spawn_month"):
        season, elapsed = divmod((report.value("Spawn_month") - 1) / 12 + 1e-9, 1 / seasons)
        elapsed = round(elapsed, 8)
    else:
        rows = report.table("AGE_SELEX")
        season = rows["Seas"][rows["Factor"] == "Fecund"].min() - 1
    if not (0 <= season < layout.reported_seasons and 0 <= (elapsed or 0) <= 1):
        raise report.lacks("DEFINITIONS", "time of spawning within its seasons")
    return int(season), elapsed


def _virgin_spawning(layout: Layout) -> tuple[float, float]:
    """The years of mortality behind the report's virgin SSB, and the share of spawners in it.

    The report states neither. Some releases take the share of the season for a share of the year,
    and a model of one sex counts only its FracFemale if it has `Nsexes = -1`.
    """
    from scipy.optimize import brentq

    report, (season, stated) = layout.report, stated_time(layout)
    rows = layout.numbers("VIRG")
    rows = rows[rows["Seas"] == season + 1]
    morph = layout.morphs.index.get_indexer(pd.Index(rows["Morph"]))
    spawners = along(rows)[1] * fecundity(layout)[0, season, morph]
    m, ssb0 = natural_mortality(layout)[0, season, morph], report.positive("SSB_Virgin")

    def excess(time: float, share: float = 1.0) -> float:
        return float(share * (spawners * np.exp(-m * time)).sum() / ssb0 - 1)

    if stated is None:
        return float(brentq(excess, 0, 1)) if excess(0) > 1e-4 and excess(1) < 0 else 0.0, 1.0
    female = report.parameter(r"FracFemale\S*", 1) if len(layout.sexes) == 1 else 1.0
    choices = product((stated, stated * layout.reported_seasons), (1.0, female))
    return min(choices, key=lambda choice: abs(excess(*choice)))
