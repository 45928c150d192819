"""A fit of the state-space assessment model SAM."""

from typing import Any

import numpy as np

from mse.importers.imported import Imported, ImportedIndex, rounded, safe_name
from mse.importers.importer import Options
from mse.importers.r_objects.assessed import FLEET, Assessed, as_model
from mse.importers.r_objects.doubts import check_shares, filled_shares
from mse.importers.r_objects.values import Value
from mse.importers.surveys import Survey, indices_by_age
from mse.numerics.arrays import Floats, Integers, ratio
from mse.tables.account import listed
from mse.text.csv_text import to_csv

_CATCH, _BY_AGE, _TOTAL, _SUMMED_CATCH = 0, 2, 3, 7  # SAM's types of fleet
_RICKER = 1
_TOTALS: dict[float, dict[str, Any]] = {  # by `keyBiomassTreat`
    0: {"unit": "ssb"},
    2: {"unit": "biomass", "fleet": FLEET, "time": 0.5},
    5: {"unit": "biomass"},
    6: {"unit": "numbers"},
}
_MOST_CV = 3.0
_CAUSE = "the fit has a feature that is not carried over, such as fishing seasons"


def import_sam(fit: Value, options: Options, notes: list[str]) -> Imported:
    """Its states as a history, with their standard errors, and its surveys."""
    fish = options.numbers_in or 1000.0
    notes.append(f"each number is taken to be {fish:g} fish, and weights to be in kg")
    assessed = _assessed(fit, fish, notes)
    result, _ = as_model(assessed, _indices(fit, assessed, notes), notes)
    assert result.proof is not None
    reported = {name: _reported(fit, name, "value") for name in ("logssb", "logCatch")}
    if reported["logssb"].size == assessed.years.size:
        result.proof = result.proof._replace(ssb=np.exp(reported["logssb"]) * fish / 1000)
    catch = np.nansum(assessed.caught * assessed.catch_weight, axis=(0, 2, 3)) / 1000
    if 0 < (count := reported["logCatch"].size) <= catch.size:
        catch = np.r_[np.exp(reported["logCatch"]) * fish / 1000, catch[count:]]
        result.proof = result.proof._replace(dead_catch={FLEET: catch})
    cause = f"{_CAUSE}, or that {result.proof.causes['ssb']}"
    result.proof = result.proof._replace(causes={"ssb": cause, "catch": cause})
    _add_errors(fit, assessed.years, result)
    notes += _remarks(fit, assessed.years)
    return result


def _assessed(fit: Value, fish: float, notes: list[str]) -> Assessed:
    data, conf = fit["data"], fit["conf"]
    ages = np.arange(conf["minAge"].whole(0, 199), conf["maxAge"].whole(1, 200) + 1)
    numbers = fish * np.exp(fit["pl"]["logN"].shaped(ages.size, None)).T
    years = data["years"].whole(0, 9000) + np.arange(len(numbers))
    types, rows = (
        data["fleetTypes"].shaped(None),
        np.exp(fit["pl"]["logF"].shaped(None, years.size)),
    )
    keys = conf["keyLogFsta"].shaped(types.size, ages.size)[types == _CATCH]
    if not ((keys >= -1) & (keys < len(rows))).all() or not (keys >= 0).any():
        raise conf["keyLogFsta"].error("does not fit the rows of logF")
    by_fleet = np.vstack([rows, np.zeros(years.size)])[keys.astype(int)].swapaxes(1, 2)
    f = by_fleet.sum(axis=0)
    if not np.isfinite(numbers + f).all():
        raise fit["pl"].error("has missing states", "import a fit that has converged")

    def trait(name: str, estimated: str = "") -> Floats:
        """By (fleet, year, age). Where SAM has a model of it, the estimates replace the data."""
        found, logs = data[name].numbers, fit["pl"][estimated].numbers
        if logs.size and logs.shape[1:2] == (ages.size,):
            found = 1 / (1 + np.exp(-logs)) if estimated == "logitMO" else np.exp(logs)
        elif found.ndim != 3 or found.shape[1:] not in ((ages.size, 1), keys.shape[::-1]):
            found = data[name].shaped(None, ages.size)
        found = np.moveaxis(np.atleast_3d(found), 2, 0)
        return found[:, np.minimum(np.arange(years.size), found.shape[1] - 1)]

    def over_fleets(values: Floats) -> Floats:
        return np.where(f > 0, ratio(np.nansum(values * by_fleet, axis=0), f), values.mean(axis=0))

    (m,), (weight,), (maturity,) = (
        trait(*names)
        for names in (("natMor", "logNM"), ("stockMeanWeight", "logSW"), ("propMat", "logitMO"))
    )
    for name in ("propMat", "propF", "propM"):
        check_shares(data[name])
    f_before, m_before = (filled_shares(trait(n), n, years, notes) for n in ("propF", "propM"))
    before = over_fleets(f_before)
    spawners = numbers * weight * maturity * np.exp(-before * f - m_before[0] * m)
    if len(keys) > 1:
        notes.append(f"the {len(keys)} fleets are merged into one, which kills the same fish")
    arrays = {"numbers": numbers, "f": f, "natural_mortality": m, "weight": weight}
    arrays |= {"catch_weight": over_fleets(trait("catchMeanWeight", "logCW")), "maturity": maturity}
    arrays |= {"spawners": spawners, "f_before_spawning": before}
    named: dict[str, Any] = {name: values[None, :, None] for name, values in arrays.items()}
    if conf["stockRecruitmentModelCode"].number(0) == _RICKER:
        named["curve"] = "ricker"
    has_plus, f_ages = bool(conf["maxAgePlusGroup"].number(1)), conf["fbarRange"].numbers
    named["f_ages"] = [int(age) for age in f_ages.ravel() if np.isfinite(age)]
    return Assessed(safe_name(fit.file.stem), fit.file, years, ages, has_plus, **named)


def _observations(fit: Value) -> tuple[Floats, Floats]:
    """Their year, fleet and age; and their values."""
    values = np.exp(fit["data"]["logobs"].shaped(None))
    labels = fit["data"]["aux"].shaped(values.size, None)[:, :3]
    if labels.shape[1] < 3 or not (np.abs(labels) < 10_000).all():
        raise fit["data"]["aux"].error("does not give each observation's year, fleet and age")
    return labels, values


def _indices(fit: Value, assessed: Assessed, notes: list[str]) -> dict[str, ImportedIndex]:
    data, conf, (labels, values) = fit["data"], fit["conf"], _observations(fit)
    types, names = data["fleetTypes"].shaped(None), [*map(safe_name, data["fleetNames"].texts)]
    if len({*names}) != types.size:
        names = [f"fleet_{place + 1}" for place in range(types.size)]
    times, plus = data["sampleTimes"].shaped(types.size), conf["maxAgePlusGroup"].numbers
    treatments = np.resize(conf["keyBiomassTreat"].numbers, types.size)
    surveys, totals, left = [], {}, []
    for place, (name, kind) in enumerate(zip(names, types, strict=True)):
        is_its = labels[:, 1] == place + 1
        years, _, ages = labels[is_its].T.astype(int)
        if kind == _BY_AGE and is_its.any():
            spans = [range(along.min(), along.max() + 1) for along in (years, ages)]
            rates = np.full([*map(len, spans)], np.nan)
            rates[years - years.min(), ages - ages.min()] = values[is_its]
            is_plus = plus.size == types.size and bool(plus[place])
            surveys.append(Survey(name, spans[0], spans[1], float(times[place]), rates, is_plus))
        elif kind == _TOTAL and (settings := _TOTALS.get(treatments[place])):
            timing = {} if settings["unit"] == "ssb" else {"time": float(times[place])}
            series = dict(zip(years.tolist(), values[is_its].tolist(), strict=True))
            totals[name] = ImportedIndex(timing | settings, series)
        elif kind not in (_CATCH, _SUMMED_CATCH):
            left.append(name)
    if left:
        notes.append(f"these data are of kinds that are not carried over: {listed(left, 10)}")
    return indices_by_age(surveys, range(assessed.ages[0], assessed.ages[-1] + 1), notes) | totals


def _reported(fit: Value, name: str, part: str) -> Floats:
    """The values or the standard errors of one of the derived quantities."""
    names, found = np.array(fit["sdrep"]["value"]["names"].texts), fit["sdrep"][part].numbers
    return found[names == name] if names.size and found.shape == names.shape else np.zeros(0)


def _add_errors(fit: Value, years: Integers, result: Imported) -> None:
    sds = {"ssb": _reported(fit, "logssb", "sd"), "recruits": _reported(fit, "logR", "sd")}
    if any(sd.size != years.size or not (sd > 0).all() for sd in sds.values()):
        result.notes.append(
            "the fit has no standard errors, so EVERY REPLICATE STARTS FROM ONE STOCK"
        )
        return
    for name, sd in sds.items():
        cv = rounded(np.sqrt(np.expm1(sd**2)).clip(max=_MOST_CV))
        result.tables[f"{name}_cv.csv"] = to_csv(("year", "cv"), zip(years, cv, strict=True))
    history = result.documents["model.yaml"]["history"]
    history["at_age"]["errors"] = {name: f"{name}_cv.csv" for name in sds}
    history["uncertainty"] = True
    result.notes.append("replicates spread by the fit's errors in SSB and recruits")


def _remarks(fit: Value, years: Integers) -> list[str]:
    data, conf, (labels, values) = fit["data"], fit["conf"], _observations(fit)
    catching = 1 + np.flatnonzero(np.isin(data["fleetTypes"].numbers, (_CATCH, _SUMMED_CATCH)))
    last = labels[np.isin(labels[:, 1], catching) & (values > 0), 0].max(initial=0)
    remarks = {
        "SAM's process error in survival is in the history, but NOT IN THE FUTURE. Nor are its"
        " stock-recruit model and its correlations between ages": True,
        f"the catch data end in {last:g}, so the later F is the fit's forecast, and its catch has"
        " the last weights": 0 < last < years[-1],
        "the catch, and so a TAC, includes the discards": (data["landFrac"].numbers < 1).any(),
        "the fit scales the catch of some years, and procedures see the scaled catch": (
            conf["noScaledYears"].number(0)
        ),
        "the fit raises abundance to a power in some surveys (keyQpow), which is NOT CARRIED OVER."
        " Every index here is in proportion to abundance": (conf["keyQpow"].numbers >= 0).any(),
        "the fit DID NOT CONVERGE, by its own account": fit["opt"]["convergence"].number(0),
    }
    return [remark for remark, applies in remarks.items() if applies]
