"""An operating model from a Stock Synthesis 3.30 Report.sso.

It takes the first year's numbers, each year's recruits, F and biology, and the report's benchmark
for the future. Our own equations then live the history, so their results check the import.
"""

from pathlib import Path
from typing import Any

import numpy as np

from mse.importers.imported import Imported, Proof, first_and_last, rounded, safe_name
from mse.importers.importer import Options
from mse.importers.models.fleet_settings import fleet_settings
from mse.importers.models.fleets import DEAD, LANDED, Fleet, regrouped
from mse.importers.models.recruits import numbers_table, recruits_of
from mse.importers.models.scenario import Start
from mse.importers.ss3 import recruits
from mse.importers.ss3.errors import error_settings
from mse.importers.ss3.fleets import definitions, read_fleets
from mse.importers.ss3.indices import read_indices
from mse.importers.ss3.layout import UNDATED, Layout
from mse.importers.ss3.recruits import Settlement
from mse.importers.ss3.report import Report
from mse.importers.ss3.stock import GROWTH, movement, natural_mortality, stock_settings
from mse.importers.ss3.stock_recruit import read_curves
from mse.numerics.arrays import Floats, ratio


def import_report(file: Path, options: Options) -> tuple[Imported, Start]:
    """`model.yaml` with its tables; and what `add_scenario` needs to finish it."""
    report, files = Report(file), dict[str, str]()
    report.note("the forecast and the composition data are not carried over")
    report.note("the settings of scenario.yaml are assumed, to start you off")
    layout = Layout(report, options.first_year)
    _note_calendar(layout)
    defined = definitions(report)
    fleets = read_fleets(layout, defined)
    _note_bycatch(report, [fleet.name for fleet in defined.values() if fleet.is_bycatch], fleets)

    numbers, settled = recruits.numbers_at_age(layout), recruits.read_settlement(layout)
    born = recruits_of(layout, numbers)
    curve, benchmark = read_curves(report, recruits.virgin_recruits(layout).sum())
    m, f = _mortality(layout, numbers, fleets), _fishing_mortality(layout, numbers, fleets)
    stock = stock_settings(layout, m, f, numbers, files)
    time = stock["spawning_time"]
    stock["recruitment"] = recruits.recruitment_settings(layout, curve, settled, born, time)
    stock |= _structure(layout, settled, files)

    indices = read_indices(layout, defined, time)
    followed = {index.settings.get("fleet") for index in indices.values()}
    fleets = regrouped(layout, fleets, options.groups or {}, followed)
    settings, recent_f = fleet_settings(layout, fleets, files)
    files["numbers.csv"] = numbers_table(layout, numbers, report.varies("MoveParm"))
    if report.varies("MoveParm"):
        report.note(
            "movement changes by year; the past has the report's numbers, and the future the"
            " last year's movement"
        )

    model: dict[str, Any] = {"format": 1, "name": safe_name(file.resolve().parent.name)}
    if discarding := [name for name in fleets if "retention" in settings[name]]:
        model["tac_limits"] = "dead_catch"
        report.note("a TAC limits the dead catch; set tac_limits to landings if that is wrong")
    tonnes = {name: fleet.tonnes for name, fleet in fleets.items() if fleet.fishes}
    model |= {"stock": stock, "fleets": {name: settings.pop(name) for name in tonnes}}
    model |= {"surveys": settings} if settings else {}
    model["history"] = {
        "years": first_and_last(layout.years),
        "at_age": {"numbers": "numbers.csv", "f": "f.csv"},
        "recent_f": recent_f,
    }
    if errors := error_settings(layout, files):
        model["history"]["at_age"]["errors"], model["history"]["uncertainty"] = errors, True
        model["history"]["screen"] = False  # the errors already allow for the indices
    fitted, stated = curve.settings(settled.fish), benchmark.settings(settled.fish)
    proof = Proof(
        ssb=layout.ssb,
        causes=_likely_causes(layout),
        recruits=born.sum(axis=(1, 2, 3)),
        dead_catch={name: tonnes[name][:, DEAD] for name in tonnes if tonnes[name].any()},
        landings={name: tonnes[name][:, LANDED] for name in tonnes if name in discarding},
        ssb0=benchmark.ssb0,
        msy=_reported_msy(layout),
        ssb_msy=report.value("SSB_MSY", 0) or None,
        benchmark_curve={key: value for key, value in stated.items() if value != fitted[key]},
    )
    main_fleet = max(tonnes, key=lambda name: tonnes[name][-1, DEAD])
    result = Imported({"model.yaml": model}, files, report.notes, proof)
    return result, Start(layout.years.tolist(), indices, main_fleet)


def _note_bycatch(report: Report, bycatch: list[str], fleets: dict[str, Fleet]) -> None:
    """The report does not say whether such a fleet's F is fixed, or moves with the others'."""
    if names := ", ".join(name for name in bycatch if fleets[name].fishes):
        dead = {name: fleet.tonnes[-1, DEAD] for name, fleet in fleets.items()}
        share = ratio(sum(dead[name] for name in bycatch), sum(dead.values()))
        report.note(
            f"the bycatch of {names}, {share:.0%} of the last year's dead catch, SHARES THE TAC"
            " here, so a cut or a closure reduces it too. If it is not under the TAC, give it a"
            " catch of its own in each procedure, as with 'tacs: {directed: {}, bycatch:"
            f" {{fleets: [{names}], rule: {{model: constant_catch, catch: current}}}}}}'"
        )


def _note_calendar(layout: Layout) -> None:
    span, note = layout.reported_years, layout.report.note
    if layout.steps > 1:
        note(
            f"the report's time steps {span[0]}-{span[-1]} are taken {layout.steps} to a year, as"
            " the seasons of our years. SSB is that of the first, and all of a year's recruits"
            " come from it"
        )
    elif span[0] < 1000:
        note("the report's time steps have no dates, and each is taken to be a year, as it says")
    if layout.steps == 1 and 1800 <= span[0] != layout.first_year:
        note(f"the report starts in {span[0]}, and that year is now called {layout.first_year}")
    if layout.first_year == UNDATED != span[0]:
        note(f"the years are numbered from {UNDATED}; --first-year gives the real one")


def _structure(layout: Layout, settled: Settlement, files: dict[str, str]) -> dict[str, Any]:
    """The stock's keys for any sexes, birth seasons and areas."""
    keys: dict[str, Any] = {}
    if len(layout.sexes) > 1:
        keys["sexes"] = {"female_share": rounded(settled.female)}
    if any(layout.births):
        has_births = np.isin(range(layout.seasons), layout.births)
        keys["birth_seasons"] = rounded(np.where(has_births, settled.by_season.clip(1e-9), 0))
    if layout.areas > 1:
        moves = movement(layout, files)
        keys["areas"] = {
            name: {"recruitment_share": rounded(share), "moves_to": moves[name]}
            for name, share in zip(layout.area_names, settled.by_area, strict=True)
        }
    return keys


def _mortality(layout: Layout, numbers: Floats, fleets: dict[str, Fleet]) -> Floats:
    """M as an array of ours. Where the report does not list its changes, the numbers show them."""
    report, found = layout.report, layout.ours(natural_mortality(layout))
    if "Yr" in report.table("Natural_Mortality") or not report.varies("NatM"):
        return found
    z = 2 * np.log(ratio(numbers, recruits.numbers_at_age(layout, "M"), 1.0))
    for fleet in () if report.uses_pope else fleets.values():
        z[fleet.area] -= fleet.f[:-1]
    implied = layout.seasons * ratio((z * numbers).sum(axis=0), numbers.sum(axis=0), np.nan)
    is_changed = np.abs(implied - found[:-1]) > 1e-3
    return np.concatenate([np.where(is_changed, implied.round(4), found[:-1]), found[-1:]])


def _fishing_mortality(layout: Layout, numbers: Floats, fleets: dict[str, Fleet]) -> Floats:
    """The yearly rate over all areas, as an array of ours."""
    mix = ratio(numbers, numbers.sum(axis=0))
    mix = np.concatenate([mix, mix[:, -1:]], axis=1)
    return layout.seasons * np.sum([fleet.f * mix[fleet.area] for fleet in fleets.values()], axis=0)


def _reported_msy(layout: Layout) -> float | None:
    """The dead catch a year, if the report sought its maximum."""
    report = layout.report
    basis = report.find(r"MSY_basis:_?(.*)")
    if basis and ("=" in basis[1] or "profit" in basis[1] or "no_" in basis[1]):
        report.note(
            "the report's MSY is the yield at a proxy for FMSY, so ours is not compared with it"
        )
        return None
    return layout.steps * report.value("(?:Dead_Catch|TotYield)_MSY", 0) or None


def _likely_causes(layout: Layout) -> dict[str, str]:
    """What the report has that a model holds only roughly. A later cause is the likelier."""
    report = layout.report
    causes = {
        "ssb": "M, F or fecundity at age is not what the report's own numbers imply",
        "catch": "the fleet's F, weights or retention at age do not give the report's own catch",
        "index": "its month varies or is far from mid-season; ours has one time, and mid-season"
        " sizes",
        "ssb0": "the benchmark's biology is not what the report's tables hold",
        "ssb_msy": "yield is so flat near its peak that a slight gap moves the peak far",
        "msy": "the report's benchmark has another relative F, or treats a bycatch fleet apart",
    }
    if not report.find("(Ret|Aret|sel.ret_nums) ") and report.find("CATCH.*\n(.*\n)?.*ret_bio"):
        causes["catch"] = "the report lists no retention curve, so one share is kept at every age"
    if report.varies(GROWTH):
        lengths = "discards are worked out with the last year's lengths"
        causes["catch"] = f"growth changes by year, and {lengths}"
    if report.uses_pope:
        pope = "the report takes its catch at mid-season, by Pope's approximation"
        causes |= dict.fromkeys(("ssb", "catch", "msy"), pope)
        causes["ssb_msy"] = "under Pope's approximation, the curve of F at age steepens as F rises"
    if report.varies("MoveParm"):
        moves = "movement changes by year, and the report gives only the last year's"
        causes |= dict.fromkeys(("ssb", "msy"), moves)
    if report.varies("SR_(BH|Ricker|LN)"):
        causes["msy"] = "the stock-recruit curve changes by year"
    if report.find(r"\d+ Q_(offset|mirror)"):
        causes["index"] = "its catchability has an offset"
    if layout.areas > 1 and len(layout.births) > 1:
        causes["ssb0"] = "each birth season has its own areas"
    if report.varies(r"SR_LN\(R0\)"):
        causes["ssb0"] = "R0 changes by year"
    return causes
