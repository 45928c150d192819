"""The report's own results, against which an import is checked."""

from mse.importers.free_format import number
from mse.importers.ss3.fleets import uses_pope
from mse.importers.ss3.layout import Layout
from mse.numerics.arrays import Floats, dense


def reported_ssb(layout: Layout) -> Floats:
    """From the derived quantities, or from the time series where those skip years."""
    report, years = layout.report, layout.reported_years[:: layout.steps]
    found = {
        int(row[1]): ssb
        for row in report.lines(r"(?:SSB|SPB)_(\d{1,4})[ \t]+(\S+)")
        if (ssb := number(row[2])) is not None
    }
    if not found.keys() >= set(years):
        rows = report.table("TIME_SERIES")
        found = rows.groupby("Yr")["SpawnBio"].sum().to_dict() if len(rows) else {}
    if not found.keys() >= set(years):
        raise report.lacks("spawning biomass for every year", "TIME_SERIES")
    return dense([found[year] for year in years])


def reported_msy(layout: Layout, notes: list[str]) -> float | None:
    """The dead catch a year, if the report sought its maximum."""
    report = layout.report
    basis = report.find(r"MSY_basis:_?(.*)")
    if basis and ("=" in basis[1] or "profit" in basis[1] or "no_" in basis[1]):
        notes.append(
            "the report's MSY is the yield at a proxy for FMSY, so ours is not compared with it"
        )
        return None
    return layout.steps * report.value("(?:Dead_Catch|TotYield)_MSY", 0) or None


def likely_causes(layout: Layout) -> dict[str, list[str]]:
    """What the report has that an operating model holds only roughly."""
    report = layout.report
    grows, is_pope = report.varies("(L_at_A|VonBert|Richards)"), uses_pope(report)
    moves = report.varies("MoveParm")
    found = {
        "ssb": [
            (moves, "movement changes by year, and the report gives only the last year's"),
            (is_pope, "the report takes its catch at mid-season, by Pope's approximation"),
            (True, "M, F or fecundity at age is not what the report's own numbers imply"),
        ],
        "catch": [
            (is_pope, "the report takes its catch at mid-season, by Pope's approximation"),
            (
                grows,
                "growth changes by year, and discards are worked out with the last year's lengths",
            ),
            (
                report.find("(Ret|Aret|sel.ret_nums) ") is None
                and report.find("CATCH.*\n(.*\n)?.*ret_bio") is not None,
                "the report lists no retention curve, so one share is kept at every age",
            ),
            (True, "the fleet's F, weights or retention at age do not give the report's own catch"),
        ],
        "index": [
            (report.find(r"\d+ Q_(offset|mirror)") is not None, "its catchability has an offset"),
            (
                True,
                (
                    "its month varies or is far from mid-season; ours has one time, and"
                    " mid-season sizes"
                ),
            ),
        ],
        "ssb0": [
            (report.varies(r"SR_LN\(R0\)"), "R0 changes by year"),
            (layout.areas > 1 and len(layout.births) > 1, "each birth season has its own areas"),
            (True, "the benchmark's biology is not what the report's tables hold"),
        ],
        "ssb_msy": [
            (is_pope, "under Pope's approximation, the curve of F at age steepens as F rises"),
            (True, "yield is so flat near its peak that a slight gap moves the peak far"),
        ],
        "msy": [
            (report.varies("SR_(BH|Ricker|LN)"), "the stock-recruit curve changes by year"),
            (moves, "movement changes by year, and the report gives only the last year's"),
            (is_pope, "the report takes its catch at mid-season, by Pope's approximation"),
            (
                True,
                "the report's benchmark has another relative F, or treats a bycatch fleet apart",
            ),
        ],
    }
    return {kind: [text for applies, text in own if applies] for kind, own in found.items()}
