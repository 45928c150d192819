"""An operating model from a Stock Synthesis 3.30 Report.sso.

It takes the first year's numbers, each year's recruits, F and biology, and the report's benchmark
for the future. Our own equations then live the history, so their results check the import.
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from mse.errors import InputError
from mse.importers.imported import Imported, add_indices, rounded, safe_name
from mse.importers.ss3.fleet_settings import fleet_settings, with_benchmark_f
from mse.importers.ss3.fleets import (
    Fleet,
    definitions,
    grouped,
    merged,
    read_fleet,
    uses_pope,
)
from mse.importers.ss3.indices import read_indices
from mse.importers.ss3.layout import UNDATED, Layout
from mse.importers.ss3.pope import as_rates
from mse.importers.ss3.recruits import (
    numbers_at_age,
    numbers_table,
    recruit_shares,
    recruitment_settings,
    recruits_of,
)
from mse.importers.ss3.report import Report
from mse.importers.ss3.reported import (
    Reported,
    likely_causes,
    reported_msy,
    reported_ssb,
    reported_ssb0,
)
from mse.importers.ss3.scenario import Start, starting_scenario
from mse.importers.ss3.spawning import spawning
from mse.importers.ss3.stock import movement, natural_mortality, stock_settings
from mse.numerics.arrays import Floats, ratio

Groups = Mapping[str, Sequence[str]]
_LEFT = (
    "parameter uncertainty, the forecast and the composition data are not carried over",
    "the settings of scenario.yaml are assumed, to start you off",
)


def import_ss3(
    file: Path, first_year: int | None = None, groups: Groups | None = None
) -> tuple[Imported, Reported]:
    """`model.yaml` with its tables, and a scenario; and the results that they should give."""
    report = Report(file)
    try:
        return _import(Layout.read(report, first_year), groups or {})
    except InputError:
        raise
    except (KeyError, IndexError, ValueError) as error:
        problem = f"the report is cut short or laid out in an unknown way ({error!r})"
        fix = "run a recent Stock Synthesis 3.30, with the detailed output set to 1 in starter.ss"
        raise InputError(problem, fix, file) from None


def _import(layout: Layout, groups: Groups) -> tuple[Imported, Reported]:
    report, result = layout.report, Imported(notes=list(_LEFT))
    _note_calendar(layout, result.notes)
    defined = definitions(report)
    fleets = {own.name: read_fleet(layout, number, own.area) for number, own in defined.items()}
    fleets = as_rates(layout, fleets) if uses_pope(report) else fleets
    numbers = numbers_at_age(layout)
    stock = _stock(layout, numbers, fleets, result)

    series = read_indices(layout, defined, stock["spawning_time"], result.notes)
    indices = {name: own.observed for name, own in series.items()}
    described = add_indices(result, indices, layout.years.tolist())
    fleets = with_benchmark_f(fleets, result.notes)
    fleets = _fleets_kept(layout, fleets, groups, {own.get("fleet") for own in described.values()})
    settings, recent_f = fleet_settings(layout, fleets, result)
    is_whole = report.varies("MoveParm")
    result.tables["numbers.csv"] = numbers_table(layout, numbers, is_whole)
    if is_whole:
        result.notes.append(
            "movement changes by year; the past has the report's numbers, and the future the"
            " last year's movement"
        )

    name = safe_name(report.file.resolve().parent.name)
    model: dict[str, Any] = {"format": 1, "name": name}
    if any("retention" in own for own in settings.values()):
        model["tac_limits"] = "dead_catch"
        result.notes.append(
            "a TAC limits the dead catch; set tac_limits to landings if that is wrong"
        )
    history = {
        "years": {"first": int(layout.years[0]), "last": int(layout.years[-1])},
        "at_age": {"numbers": "numbers.csv", "f": "f.csv"},
        "recent_f": recent_f,
        **({"indices": "indices.csv"} if described else {}),
    }
    model |= {"stock": stock, "fleets": settings, "history": history}
    main = max(fleets, key=lambda name: fleets[name].tonnes[-1, 1])
    years, unfitted = (
        range(*(layout.years[[0, -1]] + [0, 1])),
        [n for n in described if not series[n].is_fitted],
    )
    start = Start(years, {name: indices[name] for name in described}, unfitted, main)
    scenario = starting_scenario(name, start, result.notes)
    result.documents = {"model.yaml": model, "scenario.yaml": scenario}
    return result, Reported(
        ssb=reported_ssb(layout),
        recruits=recruits_of(layout, numbers).sum(axis=(1, 2, 3)),
        dead_catch={name: own.tonnes[:, 1] for name, own in fleets.items() if own.tonnes.any()},
        landings={n: own.tonnes[:, 2] for n, own in fleets.items() if "retention" in settings[n]},
        indices={name: series[name].expected for name in described if series[name].expected},
        ssb0=reported_ssb0(layout, result.notes),
        msy=reported_msy(layout, result.notes),
        ssb_msy=report.value("SSB_MSY", 0),
        causes=likely_causes(layout),
        start=start,
    )


def _note_calendar(layout: Layout, notes: list[str]) -> None:
    span = layout.reported_years
    if layout.steps > 1:
        notes.append(
            f"the report's time steps {span[0]}-{span[-1]} are taken {layout.steps} to a year, as"
            " the seasons of our years. SSB is that of the first, and all of a year's recruits"
            " come from it"
        )
    elif span[0] < 1000:
        notes.append(
            "the report's time steps have no dates, and each is taken to be a year, as it says"
        )
    if layout.steps == 1 and 1800 <= span[0] != layout.first_year:
        notes.append(
            f"the report starts in {span[0]}, and that year is now called {layout.first_year}"
        )
    if layout.first_year == UNDATED != span[0]:
        notes.append(f"the years are numbered from {UNDATED}; --first-year gives the real one")


def _stock(
    layout: Layout, numbers: Floats, fleets: dict[str, Fleet], result: Imported
) -> dict[str, Any]:
    mortality = _mortality(layout, numbers, fleets)
    z, mix = mortality.copy(), ratio(numbers, numbers.sum(axis=0))
    z[:-1] += layout.seasons * sum(own.f[:-1] * mix[own.area] for own in fleets.values())
    stock = stock_settings(layout, mortality, spawning(layout, z, numbers, result.notes), result)
    female, by_season, by_area = recruit_shares(layout)
    stock["recruitment"] = recruitment_settings(
        layout, recruits_of(layout, numbers), stock["spawning_time"], result.notes
    )
    if len(layout.sexes) > 1:
        stock["sexes"] = {"female_share": rounded(female)}
    if any(layout.births):
        stock["birth_seasons"] = rounded(
            np.where(np.isin(range(layout.seasons), layout.births), by_season.clip(1e-9), 0)
        )
    if layout.first_age == 0 and 0 < stock["spawning_time"] <= layout.births[-1] / layout.seasons:
        result.notes.append(
            "future recruits come from the SSB of the year before, and not of their own year"
        )
    if layout.areas > 1:
        moves = movement(layout, result)
        stock["areas"] = {
            name: {"recruitment_share": rounded(share), "moves_to": moves[name]}
            for name, share in zip(layout.area_names, by_area, strict=True)
        }
    return stock


def _mortality(layout: Layout, numbers: Floats, fleets: dict[str, Fleet]) -> Floats:
    """M as an array of ours. Where the report does not list its changes, the numbers show them."""
    report, found = layout.report, layout.ours(natural_mortality(layout))
    if "Yr" in report.table("Natural_Mortality") or not report.varies("NatM"):
        return found
    z = 2 * np.log(ratio(numbers, numbers_at_age(layout, "M"), 1.0))
    for fleet in () if uses_pope(report) else fleets.values():
        z[fleet.area] -= fleet.f[:-1]
    implied = layout.seasons * ratio((z * numbers).sum(axis=0), numbers.sum(axis=0), np.nan)
    is_changed = np.abs(implied - found[:-1]) > 1e-3
    return np.concatenate([np.where(is_changed, implied.round(4), found[:-1]), found[-1:]])


def _fleets_kept(
    layout: Layout, fleets: dict[str, Fleet], groups: Groups, followed: set[str | None]
) -> dict[str, Fleet]:
    """Those that fish, merged as asked. A merged one stays, with no F, if an index follows it."""
    members = grouped(fleets, groups, layout.area_names)
    found = {name: merged([fleets[own] for own in parts]) for name, parts in members.items()}
    for name, fleet in fleets.items():
        if any(name in parts for parts in members.values()):
            fleet = replace(fleet, f=0 * fleet.f, tonnes=0 * fleet.tonnes)
        if fleet.f[:-1].any() or name in followed:
            found[name] = fleet
    return found
