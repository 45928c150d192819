"""A report's numbers at age, its stock-recruit curve, and how its recruits are shared."""

import math
from typing import Any

import numpy as np

from mse.biology.population import STOCK_RECRUIT_CURVES
from mse.biology.recruitment import expected_recruits
from mse.biology.renewal import recruitment_lag
from mse.importers.imported import rounded
from mse.importers.ss3.age_table import AgeTable
from mse.importers.ss3.layout import Layout, labelled
from mse.importers.ss3.report import Report, along
from mse.importers.ss3.reported import reported_ssb, reported_ssb0
from mse.importers.ss3.variation import variation_settings
from mse.numerics.arrays import Floats, dense, shares

THOUSANDS = 1000.0
_RICKER, _BEVERTON_HOLT, _NO_CURVE, _HOCKEY_STICK, _FLAT_TOP, _ALPHA_BETA = 2, 3, 4, 5, 6, 10
_OTHERS = {7: "survival", 8: "Shepherd", 9: "Ricker power"}
_RECENT_YEARS = 20


def numbers_at_age(layout: Layout, moment: str = "B") -> Floats:
    """Fish by (area, year, season, group, class), at the start or the middle of each season."""
    rows = labelled(layout.report.table("NUMBERS_AT_AGE"))
    rows = rows[(rows["Era"] == "TIME") & (rows["Beg/Mid"] == moment)]
    found = np.stack(
        [layout.ours(layout.gather(rows[rows["Area"] == a + 1]))[:-1] for a in range(layout.areas)]
    )
    if moment == "B" and np.isnan(found).any():
        raise layout.report.lacks("whole table NUMBERS_AT_AGE", "NUMBERS_AT_AGE")
    ages = layout.exact_ages
    is_counted = (ages >= layout.ages[0]) & (
        ages * layout.steps < layout.reported_ages - 0.5 * (layout.steps > 1)
    )
    return THOUSANDS * found * is_counted


def recruits_of(layout: Layout, numbers: Floats) -> Floats:
    """By (year, sex, birth season, area)."""
    born = np.tile(layout.births, len(layout.sexes))
    found = np.moveaxis(numbers[:, :, born, np.arange(born.size), 0], 0, 2)
    return found.reshape(len(found), len(layout.sexes), len(layout.births), layout.areas)


def numbers_table(layout: Layout, numbers: Floats, is_whole: bool) -> str:
    """The first year's fish and each year's recruits; or, if it `is_whole`, each year's fish."""
    table = AgeTable(layout)
    is_recruit, is_start = (
        layout.exact_ages == layout.ages[0],
        np.arange(layout.seasons)[:, None, None] == 0,
    )
    for place, year in enumerate(layout.years.tolist()):
        wanted = is_recruit | (is_start & (is_whole or place == 0))
        for name, own in zip(layout.area_names, numbers[:, place], strict=True):
            table.add(
                np.where(wanted, own, np.nan), year, **({"area": name} if layout.areas > 1 else {})
            )
    return table.text(shorten=False)


def recruitment_settings(
    layout: Layout, recruits: Floats, spawning_time: float, notes: list[str]
) -> dict[str, Any]:
    """The curve of the report's benchmark, and its deviations."""
    report = layout.report
    unfished = report.value("Recr_[Uu]nfished", report.value("Recr_Virgin", _virgin(layout).sum()))
    found = _curve(report, notes) | {"r0": rounded(THOUSANDS * layout.steps * unfished)}
    by_step = recruits.sum(axis=(1, 3)).reshape(len(recruits), layout.steps, -1).sum(axis=2)
    found |= variation_settings(layout, by_step, _expected(layout, found, spawning_time), notes)
    recent = recruits[-_RECENT_YEARS:].sum(axis=1)
    for key, totals in (("area_sigma", recent.sum(axis=1)), ("season_sigma", recent.sum(axis=2))):
        if key not in found and (spread := _spread(totals)) > 0.01:
            found[key] = round(spread, 3)
            notes.append(
                f"{key} is the spread of the report's shares in its last {len(recent)} years"
            )
    if report.parameter("SR_regime", 0) or report.find(
        rf"\d+ SR_regime_(?!BLK\S*_{layout.reported_years[0] - 1} )"
    ):
        notes.append("the regime in recruitment goes on only as a part of rho and the multiplier")
    return found


def recruit_shares(layout: Layout) -> tuple[float, Floats, Floats]:
    """The share of females, and the benchmark's shares by birth season and by area."""
    virgin, rows = _virgin(layout), layout.report.table("RECRUITMENT_DIST_Bmark")
    female = float(virgin[: len(virgin) // len(layout.sexes)].sum() / virgin.sum())
    found = virgin.reshape(len(layout.sexes), -1, layout.areas).sum(axis=0)
    if len(rows) and rows.iloc[:, -1].sum() > 0:
        seasons = sorted({*layout.morphs["BirthSeas"]})
        found = np.zeros(found.shape)
        for season, area, share in zip(rows["Seas"], rows["Area"], rows.iloc[:, -1], strict=True):
            found[seasons.index(season), int(area) - 1] += share
    by_season = np.zeros(layout.seasons)
    by_season[layout.births] = found.sum(axis=1)
    return female, shares(by_season), shares(found.sum(axis=0))


def _expected(layout: Layout, curve: dict[str, Any], spawning_time: float) -> Floats:
    """The recruits of our curve by year, and NaN where their spawners lived before the history."""
    r0, lag = curve["r0"], recruitment_lag(layout.first_age, spawning_time)
    steepness = curve.get("steepness") or 0.2 / curve["breakpoint"]
    spawners = r0 * reported_ssb(layout) / reported_ssb0(layout, [])
    kind = STOCK_RECRUIT_CURVES.index(curve["model"])
    found = expected_recruits(dense(spawners[None]), dense([r0]), dense([steepness]), kind)[0]
    return np.concatenate([np.full(lag, np.nan), found])[: found.size]


def _virgin(layout: Layout) -> Floats:
    """Thousands of recruits, by (morph, area)."""
    rows = labelled(layout.report.table("NUMBERS_AT_AGE"))
    rows = rows[
        (rows["Era"] == "VIRG") & (rows["Beg/Mid"] == "B") & (rows["Seas"] == rows["BirthSeas"])
    ]
    found = np.zeros((len(layout.morphs), layout.areas))
    found[layout.morphs.index.get_indexer(rows["Morph"]), rows["Area"].to_numpy(dtype=int) - 1] = (
        along(rows)[1][:, layout.first_age]
    )
    return found


def _spread(totals: Floats) -> float:
    """The log sd that would give shares by (year, kind) their variation."""
    logs = np.log(totals[:, (totals > 0).all(axis=0)])
    if min(logs.shape) < 2:
        return 0.0
    logs = logs - logs.mean(axis=1, keepdims=True)
    return float(np.sqrt(logs.var(axis=0, ddof=1).sum() / (logs.shape[1] - 1)))


def _curve(report: Report, notes: list[str]) -> dict[str, Any]:
    named = report.find(r"SPAWN_RECRUIT.*Function:[ \t]*(\d+)|(\d+) # SR_Function")
    if named is None:
        raise report.lacks("table SPAWN_RECRUIT", "SPAWN_RECRUIT")
    function = int(named[1] or named[2])
    if function == _RICKER:
        return {
            "model": "ricker",
            "steepness": rounded(0.2 * math.exp(0.8 * report.parameter(r"SR_Ricker\w*"))),
        }
    if function == _NO_CURVE:
        notes.append("the report has no stock-recruit curve, so the steepness is 1")
        return {"model": "beverton_holt", "steepness": 1.0}
    if function == _HOCKEY_STICK:
        if report.parameter(r"SR_hockey_min\w*", 0) > 0:
            notes.append("the hockey stick falls to no recruits, and not to the report's floor")
        return {"model": "hockey_stick", "breakpoint": report.parameter(r"SR_hockey_infl\w*")}
    if function == _ALPHA_BETA:
        return {
            "model": "beverton_holt",
            "steepness": report.value(r"steepness\w*", None, "SPAWN_RECRUIT"),
        }
    if function not in (_BEVERTON_HOLT, _FLAT_TOP):
        raise report.refuse(
            f"stock-recruit function {function} ({_OTHERS.get(function, 'unknown')})"
        )
    model = "flat_top" if function == _FLAT_TOP else "beverton_holt"
    return {"model": model, "steepness": report.parameter(r"SR_BH_(?:flat_)?steep")}
