"""An operating model from a Stock Synthesis 3.30 Report.sso.

It takes the first year's numbers, each year's recruits, F and biology, and the report's benchmark
for the future. Our own equations then live the history, so their results check the import.
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from mse.importers.imported import Imported, Proof, rounded, safe_name
from mse.importers.importer import Options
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
    Settlement,
    numbers_at_age,
    numbers_table,
    read_settlement,
    recruitment_settings,
    recruits_of,
    virgin_recruits,
)
from mse.importers.ss3.report import Report
from mse.importers.ss3.reported import (
    likely_causes,
    reported_msy,
    reported_ssb,
)
from mse.importers.ss3.scenario import Start
from mse.importers.ss3.spawning import spawning
from mse.importers.ss3.stock import movement, natural_mortality, stock_settings
from mse.importers.ss3.stock_recruit import Curve, read_curves
from mse.numerics.arrays import Floats, ratio

Groups = Mapping[str, Sequence[str]]
_LEFT = (
    "parameter uncertainty, the forecast and the composition data are not carried over",
    "the settings of scenario.yaml are assumed, to start you off",
)


def import_report(file: Path, options: Options) -> tuple[Imported, Start]:
    """`model.yaml` with its tables; and what `add_scenario` needs to finish it."""
    report, result = Report(file), Imported(notes=list(_LEFT))
    layout = Layout.read(report, options.first_year)
    _note_calendar(layout, result.notes)
    defined = definitions(report)
    fleets = {own.name: read_fleet(layout, number, own.area) for number, own in defined.items()}
    if not any(fleet.fishes for fleet in fleets.values()):
        raise report.refuse("no fleet with a catch")
    fleets = with_benchmark_f(
        as_rates(layout, fleets) if uses_pope(report) else fleets, result.notes
    )
    _note_bycatch(
        {own.name: fleets[own.name] for own in defined.values() if own.is_bycatch},
        fleets,
        result.notes,
    )
    numbers, settled = numbers_at_age(layout), read_settlement(layout)
    curve, benchmark = read_curves(report, virgin_recruits(layout).sum(), result.notes)
    stock = _stock(layout, numbers, fleets, curve, settled, result)

    series = read_indices(layout, defined, stock["spawning_time"], result.notes)
    indices = {name: own.observed for name, own in series.items()}
    followed = {index.settings.get("fleet") for index in indices.values()}
    fleets = _fleets_kept(layout, fleets, options.groups or {}, followed)
    settings, recent_f = fleet_settings(layout, fleets, result)
    is_whole = report.varies("MoveParm")
    result.tables["numbers.csv"] = numbers_table(layout, numbers, is_whole)
    if is_whole:
        result.notes.append(
            "movement changes by year; the past has the report's numbers, and the future the"
            " last year's movement"
        )

    model: dict[str, Any] = {"format": 1, "name": safe_name(file.resolve().parent.name)}
    if any("retention" in own for own in settings.values()):
        model["tac_limits"] = "dead_catch"
        result.notes.append(
            "a TAC limits the dead catch; set tac_limits to landings if that is wrong"
        )
    fishing = {name: fleet for name, fleet in fleets.items() if fleet.fishes}
    model |= {"stock": stock, "fleets": {name: settings.pop(name) for name in fishing}}
    model |= {"surveys": settings} if settings else {}
    model["history"] = {
        "years": {"first": int(layout.years[0]), "last": int(layout.years[-1])},
        "at_age": {"numbers": "numbers.csv", "f": "f.csv"},
        "recent_f": recent_f,
    }
    result.documents["model.yaml"] = model
    fitted, stated = (own.settings(settled.fish) for own in (curve, benchmark))
    result.proof = Proof(
        ssb=reported_ssb(layout),
        causes=likely_causes(layout),
        recruits=recruits_of(layout, numbers).sum(axis=(1, 2, 3)),
        dead_catch={name: own.tonnes[:, 1] for name, own in fishing.items() if own.tonnes.any()},
        landings={
            n: own.tonnes[:, 2] for n, own in fishing.items() if "retention" in model["fleets"][n]
        },
        indices={name: own.expected for name, own in series.items() if own.expected},
        ssb0=benchmark.ssb0,
        msy=reported_msy(layout, result.notes),
        ssb_msy=report.value("SSB_MSY", 0) or None,
        benchmark_curve={key: value for key, value in stated.items() if value != fitted[key]},
    )
    return result, Start(
        range(*(layout.years[[0, -1]] + [0, 1])),
        indices,
        {name for name, own in series.items() if own.is_fitted},
        max(fishing, key=lambda name: fishing[name].tonnes[-1, 1]),
    )


def _note_bycatch(bycatch: dict[str, Fleet], fleets: dict[str, Fleet], notes: list[str]) -> None:
    """The report does not say whether such a fleet's F is fixed, or moves with the others'."""
    if names := [name for name, fleet in bycatch.items() if fleet.fishes]:
        part, whole = (
            sum(own.tonnes[-1, 1] for own in some.values()) for some in (bycatch, fleets)
        )
        notes.append(
            f"the bycatch of {', '.join(names)}, {ratio(part, whole):.0%} of the last year's dead"
            " catch, SHARES THE TAC here, so a cut or a closure reduces it too. If it is not under"
            " the TAC, give it a catch of its own in each procedure, as with 'tacs: {directed: {},"
            f" bycatch: {{fleets: [{', '.join(names)}], rule: {{model: constant_catch, catch:"
            " current}}}'"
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
    layout: Layout,
    numbers: Floats,
    fleets: dict[str, Fleet],
    curve: Curve,
    settled: Settlement,
    result: Imported,
) -> dict[str, Any]:
    mortality, mix = _mortality(layout, numbers, fleets), ratio(numbers, numbers.sum(axis=0))
    mix = np.concatenate([mix, mix[:, -1:]], axis=1)
    f = layout.seasons * np.sum([own.f * mix[own.area] for own in fleets.values()], axis=0)
    spawned = spawning(layout, mortality, f, numbers, result.notes)
    stock = stock_settings(layout, mortality, spawned, result)
    stock["recruitment"] = recruitment_settings(
        layout, curve, settled, recruits_of(layout, numbers), stock["spawning_time"], result.notes
    )
    if len(layout.sexes) > 1:
        stock["sexes"] = {"female_share": rounded(settled.female)}
    if any(layout.births):
        stock["birth_seasons"] = rounded(
            np.where(np.isin(range(layout.seasons), layout.births), settled.by_season.clip(1e-9), 0)
        )
    if layout.areas > 1:
        moves = movement(layout, result)
        stock["areas"] = {
            name: {"recruitment_share": rounded(share), "moves_to": moves[name]}
            for name, share in zip(layout.area_names, settled.by_area, strict=True)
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
    """Those that fish, merged as asked. A merged one stays as a survey, if an index follows it."""
    members = grouped(fleets, groups, layout.area_names)
    found = {name: merged([fleets[own] for own in parts]) for name, parts in members.items()}
    for name, fleet in fleets.items():
        if any(name in parts for parts in members.values()):
            fleet = replace(fleet, f=0 * fleet.f, tonnes=0 * fleet.tonnes)
        if fleet.fishes or name in followed:
            found[name] = fleet
    return found
