"""An operating model from one run of MULTIFAN-CL.

Each year starts with the run's numbers, and is lived at the F that takes the run's catch. So what
checks the import is that our survivors are the run's, and that our unfished twin is too.
"""

import math
from pathlib import Path
from typing import Any

import numpy as np

from mse.biology.reference_points import HIGHEST_F
from mse.importers.imported import Imported, Proof, first_and_last, safe_name
from mse.importers.importer import Options
from mse.importers.mfcl import inferring
from mse.importers.mfcl.data import lengths_table, read_indices
from mse.importers.mfcl.fishing import Fishing, fish, stated_blocks
from mse.importers.mfcl.fleets import read_fleets
from mse.importers.mfcl.frq import Frq, read_frq
from mse.importers.mfcl.layout import Layout
from mse.importers.mfcl.recruitment import Curve, fitted_years, read_curves, recruitment_settings
from mse.importers.mfcl.run import Run
from mse.importers.mfcl.stock import numbers_at_age, stock_settings, table_by_age, twin_start
from mse.importers.models.fleet_settings import fleet_settings
from mse.importers.models.fleets import DEAD, RECENT_YEARS, group_of, regrouped
from mse.importers.models.recruits import numbers_table, recruits_of
from mse.importers.models.scenario import Start
from mse.numerics.arrays import Booleans, Floats
from mse.settings.scenario import Projection
from mse.tables.account import listed

_ROOM_FOR_F = 5  # times the highest recent F
_STATUS = {"relative_to": "unfished", "limit": 0.2, "statistics": {"dynamic_depletion": {}}}
_MONTHS = "January February March April May June July August September October November December"


def import_report(file: Path, options: Options) -> tuple[Imported, Start]:
    """`model.yaml` with its tables; and what `add_scenario` needs to finish it."""
    run, files = Run(file), dict[str, str]()
    frq = read_frq(run)
    layout, in_tonnes, fishing = _rebuilt(run, frq)
    _note_losses(layout, frq, in_tonnes)

    numbers, ssb = numbers_at_age(layout, fishing), layout.by_year(run.ssb).mean(axis=1)
    recruits = recruits_of(layout, numbers)
    stock = stock_settings(layout, recruits[fitted_years(layout)].mean(axis=(0, 1)), files)
    curve, benchmark = read_curves(layout, ssb, recruits)
    stock["recruitment"] = recruitment_settings(layout, curve, ssb, recruits)
    files["numbers.csv"] = numbers_table(layout, numbers, is_whole=True)
    files["twin_start.csv"] = table_by_age(layout, "twin_start", twin_start(layout))

    indices, fisheries = (
        read_indices(layout, frq, in_tonnes),
        read_fleets(layout, fishing, in_tonnes),
    )
    followed, groups = {index.settings["fleet"] for index in indices.values()}, options.groups or {}
    fleets = regrouped(layout, fisheries, groups, followed)
    settings, recent_f = fleet_settings(layout, fleets, files)
    tonnes = {name: fleet.tonnes[:, DEAD] for name, fleet in fleets.items() if fleet.fishes}
    model: dict[str, Any] = {"format": 1, "name": safe_name(file.resolve().parent.name)}
    model |= {"stock": stock, "fleets": {name: settings.pop(name) for name in tonnes}}
    model |= {"surveys": settings} if settings else {}
    model["history"] = {
        "years": first_and_last(layout.years),
        "at_age": {"numbers": "numbers.csv", "f": "f.csv"},
        "twin_start": "twin_start.csv",
        "recent_f": recent_f,
    }
    merged = group_of(layout, fisheries, groups)
    sampled = {
        n: merged.get(name, name) for n, name in enumerate(fisheries) if fisheries[name].fishes
    }
    if frq and (samples := lengths_table(layout, frq, sampled)):
        model["history"]["length_samples"] = "length_samples.csv"
        files["length_samples.csv"] = samples

    proof = _proof(layout, fishing, ssb, curve, benchmark)._replace(dead_catch=tonnes)
    main_fleet = max(tonnes, key=lambda name: tonnes[name][-1])
    result = Imported({"model.yaml": model}, files, run.notes, proof)
    return result, Start(layout.years.tolist(), indices, main_fleet, _STATUS, _projection(layout))


def _projection(layout: Layout) -> dict[str, float]:
    """F in one region may be far above the stock's, so the usual limit would shield the stock."""
    highest = layout.by_year(layout.run.f)[-RECENT_YEARS:].sum(axis=1).max()
    most = min(math.ceil(_ROOM_FOR_F * highest), HIGHEST_F)
    return {"max_f": most} if most > Projection.model_fields["max_f"].default else {}


def _rebuilt(run: Run, frq: Frq | None) -> tuple[Layout, Booleans, Fishing]:
    """The calendar, whether each fishery's catch is in tonnes, and the fishing."""
    if frq:
        layouts = [Layout(run, frq.first_month, frq.move_months, frq.first_projected)]
    else:
        layouts = [Layout(run, month, None) for month in inferring.likely_first_months(run)]
    trials = []
    for layout in layouts:
        blocks = stated = stated_blocks(layout)
        if blocks is None:
            blocks = np.zeros((layout.periods, run.fisheries), dtype=np.int64)
        in_tonnes = frq.in_tonnes if frq else inferring.likely_units(layout, blocks)
        if stated is None:
            blocks = inferring.likely_blocks(layout, in_tonnes)
        trials.append((layout, in_tonnes, fish(layout, in_tonnes, blocks)))
    if stated is None:
        run.notes.append(
            "selblocks.dat is missing or damaged, so selectivity changes in the years that best"
            " give the report's F"
        )
    return min(trials, key=lambda trial: inferring.f_misfit(trial[0], trial[2]).mean())


def _note_losses(layout: Layout, frq: Frq | None, in_tonnes: Booleans) -> None:
    run, note = layout.run, layout.notes.append
    if frq is None:
        weighed = [name for name, is_so in zip(run.names(), in_tonnes, strict=True) if is_so]
        note(
            f"the data file, {run.report.stated('Frq file') or '*.frq'}, is MISSING, so there are"
            " no length samples, and the indices may lack their errors. The calendar and the units"
            " are worked out from the report: the catch is in tonnes for"
            f" {listed(weighed, len(weighed)) if weighed else 'no fishery'}, and otherwise in"
            " numbers. Any years of projection are taken for history"
        )
    if layout.first_month:
        month = _MONTHS.split()[layout.first_month]
        note(f"each year starts in {month} of the year before")
    if layout.periods < run.periods:
        left = run.periods - layout.periods
        note(f"the last {left} periods are projected or make no whole year, and are left out")
    if layout.steps == 1 and layout.seasons > 1:
        months = [_MONTHS.split()[(layout.first_month + at) % 12] for at in layout.part_months]
        note(f"the seasons are the run's dates of fishing or movement, in {', '.join(months)}")
    weights = "weight samples, " if frq and frq.has_weights else ""
    note(f"{weights}tags, ages and the samples of index fisheries are not carried over")
    note("nor is estimation error, so every replicate has the same history")
    note("status is against the unfished twin, with a limit of 20% of its SSB")
    note("the other settings of scenario.yaml are assumed, to start you off")


def _proof(
    layout: Layout, fishing: Fishing, ssb: Floats, curve: Curve, benchmark: Curve | None
) -> Proof:
    run, starts = layout.run, layout.by_year(fishing.numbers)[:, 0, 0]
    older = starts[2:, :, 1:] @ run.kg[1:] / 1000
    proof = Proof(
        ssb=ssb,
        causes=_likely_causes(run),
        recruits=layout.by_year(run.numbers)[..., 0].sum(axis=(1, 2)),
        survivors=dict(zip(layout.area_names, older.T, strict=True)),
    )
    if (unfished := run.unfished("Adult")) is None:
        run.notes.append("the report has no biomass without fishing, so the twin is not checked")
    else:
        proof = proof._replace(unfished_ssb=layout.by_year(unfished).mean(axis=1))
    if benchmark is None or "Equilibrium adult biomass" not in run.report:
        return proof
    if "MSY" in run.report:
        msy = run.steps * run.report.array("MSY", 1, signed=True)[0]
        proof = proof._replace(unlike_msy=msy)
    if benchmark != curve:
        run.notes.append(
            f"the report's equilibria divide beta by {run.steps}, as if steepness were"
            f" {benchmark.settings['steepness']:.2f}. The model has the fitted curve, with"
            f" {curve.settings['steepness']:.2f}, so ITS SSB0 IS NOT THE REPORT'S. The"
            " checks use the report's curve"
        )
    return proof._replace(
        ssb0=run.report.array("Equilibrium adult biomass", signed=True)[0],
        benchmark_curve=benchmark.settings if benchmark != curve else {},
    )


def _likely_causes(run: Run) -> dict[str, str]:
    causes = {
        "ssb": "the parameter file is of another run, or maturity is not what makes adult biomass",
        "survivors": "selectivity, growth or the dates of fishing change by year",
        "unfished": "the run's unfished stock starts in another state, or some fleets fish it",
        "catch": "growth changes by year or by fishery, or catch.rep is of another run",
        "index": "its selectivity or its catchability changes by year",
        "msy": "we keep any regions apart and let fish grow until they are caught",
        "ssb0": "the report's equilibria have another curve than the one that it states",
    }
    if run.steps == 1 and run.regions > 1:
        causes["survivors"] = (
            "the run shares M among each region's own dates of fishing, and ours among the seasons"
        )
    if not run.age_flag(171):
        causes["unfished"] = "the run's unfished stock has the fished recruits, and ours has more"
    return causes
