"""A report's stock-recruit curve, stated for the biology of its benchmark."""

import math

from mse.importers.models.curve import Curve
from mse.importers.ss3.report import Report

_FUNCTIONS = {  # by the report's numbers for them
    **{2: "ricker", 3: "beverton_holt", 4: "none", 5: "hockey_stick", 6: "flat_top"},
    **{7: "survival", 8: "Shepherd", 9: "Ricker power", 10: "alpha_beta"},
}
_SLIGHT = 0.002  # a change in SSB0 or steepness that is not worth a note


def read_curves(report: Report, virgin_recruits: float) -> tuple[Curve, Curve]:
    """The curve that the report fits and forecasts on; and that of its reference points.

    The first passes through the virgin stock. Where the benchmark has other biology, releases
    before 3.30.24, and later ones by default, take its reference points from a curve of the same
    steepness through the benchmark's unfished stock, on which the recruits do not lie.
    """
    model, steepness = _shape(report)
    ssb = report.positive("SSB_Virgin")
    fitted = Curve(model, steepness, report.positive("Recr_Virgin", virgin_recruits), ssb)
    r0, ssb0 = report.value("Recr_[Uu]nfished", 0), report.value("SSB_[Uu]nfished", 0)
    if min(r0, ssb0) <= 0:  # the run has no benchmark
        return fitted, fitted
    if report.varies("SR_(BH|Ricker|LN|hockey)"):
        report.note("the stock-recruit curve changes by year, and the future has the benchmark's")
        fitted = fitted._replace(r0=report.positive("R0_for_SRR_bench", r0))
        fitted = fitted._replace(ssb0=report.positive("SSB_for_SRR_bench", ssb0))
    found = fitted.restated(ssb0 / r0)
    if found.r0 <= 0:
        raise report.refuse("a benchmark biology under which the unfished stock dies out")
    if abs(found.ssb0 / ssb - 1) > _SLIGHT:
        report.note(
            f"SSB0 is {found.ssb0:,.0f}, where the fitted stock-recruit curve meets the benchmark's"
            f" biology, and the curve's settings are restated for that point. The report's"
            f" SSB_Virgin, with the first year's biology, is {ssb:,.0f}"
            + (". The flat top now starts at SSB0" if model == "flat_top" else "")
        )
    if report.find("1 # timevary_bio_4SRR"):
        return found, found._replace(ssb0=ssb0)
    if max(abs(found.ssb0 / ssb0 - 1), abs(found.steepness / steepness - 1)) > _SLIGHT:
        report.note(
            f"the report's reference points are NOT THE MODEL'S. They are of a curve through its"
            f" SSB_unfished, {ssb0:,.0f}, on which its recruits were neither fitted nor forecast."
            " The checks of SSB0 and MSY use that curve, and the model has the fitted one"
        )
    return found, Curve(model, steepness, r0, ssb0)


def _shape(report: Report) -> tuple[str, float]:
    """Our name for its model, and its steepness."""
    named = report.find(r"SPAWN_RECRUIT.*Function:[ \t]*(\d{1,3})|(\d{1,3}) # SR_Function")
    if named is None:
        raise report.lacks("SPAWN_RECRUIT", "table SPAWN_RECRUIT")
    code, most = int(named[1] or named[2]), 1.0
    match model := _FUNCTIONS.get(code, "unknown"):
        case "beverton_holt" | "flat_top":
            steepness = report.parameter(r"SR_BH_(?:flat_)?steep")
        case "alpha_beta":
            model, steepness = "beverton_holt", report.value(r"steepness\w*", None, "SPAWN_RECRUIT")
        case "none":
            report.note("the report has no stock-recruit curve, so the steepness is 1")
            model, steepness = "beverton_holt", 1.0
        case "ricker":
            most = 20.0
            steepness = 0.2 * math.exp(0.8 * min(report.parameter(r"SR_Ricker\w*"), most))
        case "hockey_stick":
            if report.parameter(r"SR_hockey_min\w*", 0) > 0:
                report.note("the hockey stick falls to no recruits, and not to the report's floor")
            most = math.inf
            steepness = 0.2 / report.positive(r"\d+ SR_hockey_infl\w*", None, "PARAMETERS")
        case _:
            raise report.refuse(f"stock-recruit function {code} ({model})")
    if not 0.2 < steepness <= most:
        raise report.refuse(f"a steepness of {steepness:.3g}")
    return model, steepness
