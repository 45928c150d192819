"""Checks of an assessment, written once for every estimator."""

from collections.abc import Iterable
from dataclasses import replace
from typing import Any

import numpy as np

from mse.errors import InputError, SettingError, choose_from
from mse.estimation.case import Cases
from mse.estimation.estimates.base import Estimate
from mse.estimation.estimator import Estimator, resample
from mse.estimation.report import TAILS, Assessment
from mse.estimation.status import Status
from mse.estimation.task import AssessmentTask
from mse.numerics.arrays import Floats, Integers, dense
from mse.numerics.random import Streams
from mse.settings.plugins import Plugins

_JITTER = 0.5
_SAME_OBJECTIVE = 0.01
_PROFILE_POINTS = 21
_BOOTSTRAP_BLOCK = 25
_SECTIONS = ("stock", "fleets", "data", "indices", "estimator")


def _size(series: dict[str, Floats]) -> Floats:
    return series["ssb" if "ssb" in series else "biomass"]


def _names(status: Iterable[int]) -> list[str]:
    return [Status(code).name.lower() for code in status]


def retrospective(
    estimator: Estimator, cases: Cases, full: Assessment, peels: int
) -> dict[str, Any]:
    """Refit without the last years. Mohn's rho is the mean relative error in a peel's last."""
    if peels > full.years.size - 5:
        fix = f"ask for {max(full.years.size - 5, 0)} or fewer"
        raise InputError("too few years would be left", fix, key="retrospective")
    fits = []
    for last in full.years[-2 : -2 - peels : -1]:
        peeled = Cases.of_data(cases.data.until(int(last)), cases.biology)
        fits.append(estimator.report(estimator.fit_block(peeled), peeled))
    good = [fit for fit in fits if fit.converged]
    rho = {}
    for name in fits[0].series:
        pairs = [(fit.series[name][-1], full.series[name][fit.years.size - 1]) for fit in good]
        errors = [peeled / whole - 1 for peeled, whole in pairs if whole > 0]
        rho[name] = float(np.mean(errors)) if errors else np.nan
    listed = [{"last_year": f.years[-1], "status": f.status.name.lower(), **f.series} for f in fits]
    return {"mohns_rho": rho, "failed": len(fits) - len(good), "peels": listed}


def profile(estimator: Estimator, cases: Cases, full: Assessment, name: str) -> dict[str, Any]:
    """The lowest objective at each of a range of values of one parameter."""
    estimator, known = estimator.at_mode(), estimator.profilable(cases)
    if name not in known or name not in full.parameters:
        fix = choose_from(name, [other for other in known if other in full.parameters])
        raise InputError(f"'{name}' cannot be profiled in this fit", fix, key="profile")
    centre, sd = full.parameters[name][:2]
    reach = min(3 * sd / centre, 1.5) if sd and sd > 0 else 0.7
    values = centre * np.exp(np.linspace(-reach, reach, _PROFILE_POINTS))
    if name == "steepness":
        values = np.linspace(0.25, 2.0 if cases.biology and cases.biology.ricker else 1.0, 16)
    found: dict[float, Estimate] = {}
    middle = int(np.searchsorted(values, centre))
    for outward in (values[middle:], values[:middle][::-1]):  # each fit may start from the last
        warmed = cases.copies(1)
        estimator.fit_block(warmed)
        for value in outward:
            found[value] = estimator.fit_block(replace(warmed, held={name: value}))
    fits = [found[value] for value in values]
    status = np.array([fit.checked_status(cases)[0] for fit in fits])
    usable = np.isin(status, [Status.OK, Status.AT_BOUND, Status.CATCH_NOT_TAKEN, Status.POOR_FIT])
    objective = np.where(usable, dense([fit.objective for fit in fits])[:, 0], np.nan)
    parts = {
        part: np.where(usable, [fit.objective_parts[part][0] for fit in fits], np.nan)
        for part in fits[0].objective_parts
    }
    return {"values": values, "objective": objective, "parts": parts, "status": _names(status)}


def jitter(estimator: Estimator, cases: Cases, starts: int) -> dict[str, Any]:
    """Refit from scattered starting values, to see whether the usual one finds the best optimum."""
    estimator, block = estimator.at_mode(), replace(cases.copies(starts), jitter=_JITTER)
    if not estimator.profilable(cases):
        problem = "this estimator has no starting values to scatter"
        raise InputError(problem, "leave it out", key="jitter")
    usual = dense(estimator.fit_block(cases.copies(1)).objective)[0]
    fits = estimator.fit_block(block)
    status = fits.checked_status(block)
    gain = np.where(status == Status.OK, usual - dense(fits.objective), np.nan)
    return {
        "same": int(np.sum(np.abs(gain) <= _SAME_OBJECTIVE)),
        "better": int(np.sum(gain > _SAME_OBJECTIVE)),
        "worse": int(np.sum(gain < -_SAME_OBJECTIVE)),
        "failed": int(np.sum(status != Status.OK)),
        "objective": usual - gain,
        "last_size": np.where(status == Status.OK, _size(fits.series(block))[:, -1], np.nan),
        "status": _names(status),
    }


def bootstrap(estimator: Estimator, cases: Cases, draws: int) -> dict[str, Any]:
    """Percentile intervals over the estimator's bootstrapped stocks."""
    import dask

    estimator = estimator.at_mode()
    fitted = estimator.assess(cases.copies(1))
    if not (fitted.indices or (fitted.samples and estimator.for_bootstrap(cases))):
        raise InputError("there is no fitted index to resample", "leave it out", key="bootstrap")

    def refit(replicates: Integers) -> dict[str, Floats]:
        streams = Streams(cases.streams.seed, replicates)
        if drawer := estimator.for_bootstrap(cases):
            block, estimate = (
                cases.copies(replicates.size),
                drawer.draw_block(cases.copies(1), streams),
            )
        else:
            estimate = estimator.fit_block(block := resample(cases, fitted.indices, streams))
        good = np.flatnonzero(estimate.checked_status(block) == Status.OK)
        if not good.size:
            return {}
        estimate, block = estimate.take(good), block.take(good)
        single = {f"parameters/{n}": v for n, v in estimate.quantities(block).items()}
        return single | {f"series/{n}": v for n, v in estimate.series(block).items()}

    blocks = np.array_split(np.arange(draws), -(-draws // _BOOTSTRAP_BLOCK))
    parts = list(filter(None, dask.compute(*map(dask.delayed(refit), blocks), scheduler="threads")))
    result: dict[str, Any] = {"draws": draws, "failed": draws, "parameters": {}, "series": {}}
    for key in parts[0] if parts else ():
        values, (group, name) = np.concatenate([part[key] for part in parts]), key.split("/")
        result["failed"] = draws - len(values)
        ends = np.quantile(values, [TAILS[0], 0.5, TAILS[1]], axis=0)
        result[group][name] = dict(zip(("lower", "median", "upper"), ends, strict=True))
    return result


def sensitivities(task: AssessmentTask, base: Assessment, plugins: Plugins) -> list[dict[str, Any]]:
    """A row for the base case, and one for each refit with a single setting changed."""
    document, rows = task.document, [_sensitivity_row("base", "", base)]
    if not task.settings.sensitivity:
        example = "{M: {parameter: stock.natural_mortality, values: [0.2, 0.4]}}"
        fix = f"add one, as sensitivity: {example}"
        raise document.error(SettingError("no settings to vary are listed", fix, ("sensitivity",)))
    for name, factor in task.settings.sensitivity.items():
        with document.locating("sensitivity", name):
            path = document.path(factor.parameter.split("."), key=("parameter",))
            if path[0] not in _SECTIONS:
                fix = f"start it with one of {', '.join(_SECTIONS)}"
                raise SettingError("this is no setting", fix, ("parameter",))
            if factor.weights is not None:
                raise SettingError("these fits are not averaged", "remove it", ("weights",))
        for position, level in enumerate(factor.labels or map(str, factor.values)):
            value = document.section("sensitivity", name, "values", position)
            changed = document.replaced(path, value).without("sensitivity")
            variant = AssessmentTask.read(changed, plugins)
            fit = variant.estimator.assess(variant.base_cases())
            rows.append(_sensitivity_row(name, level, fit))
    return rows


def _sensitivity_row(factor: str, level: str, fit: Assessment) -> dict[str, Any]:
    size = fit.series.get("ssb", fit.series.get("biomass", fit.series.get("spr", [np.nan])))
    return {
        "factor": factor,
        "level": level,
        "status": fit.status.name.lower(),
        "objective": fit.objective,
        "last_size": size[-1],
        "last_over_first": size[-1] / size[0],
    }


def remarks(fit: Assessment, diagnostics: dict[str, Any]) -> tuple[str, ...]:
    """What the checks found that a reader must not miss."""
    found = []
    if better := diagnostics.get("jitter", {}).get("better"):
        found.append(f"{better} jittered start(s) found a better optimum than the one reported")
    for name, what in (("retrospective", "peel(s)"), ("bootstrap", "refit(s) or draw(s)")):
        if failed := diagnostics.get(name, {}).get("failed"):
            found.append(f"{failed} {name} {what} failed, and are left out of the summary")
    for name, ends in diagnostics.get("bootstrap", {}).get("parameters", {}).items():
        if name in fit.parameters and ends["lower"] < ends["upper"]:
            value = fit.parameters[name].estimate
            if not ends["lower"] <= value <= ends["upper"]:
                found.append(f"{name} lies outside its bootstrap interval, which is thus no guide")
    return tuple(found)
