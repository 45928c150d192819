"""The `stock`, `fleets` and `history` of an openMSE model."""

from typing import Any

import numpy as np

from mse.importers.imported import first_and_last, rounded
from mse.importers.models.curve import Curve
from mse.importers.r_objects.assessed import FLEET
from mse.importers.r_objects.openmse.history import (
    Lived,
    curve_name,
    per_recruit,
)
from mse.importers.r_objects.openmse.observing import quantity
from mse.importers.r_objects.openmse.simulations import Simulations
from mse.importers.r_objects.tables import Writer
from mse.numerics.arrays import Floats, dense, ratio


def stock(sims: Simulations, writer: Writer, virgin: Floats) -> dict[str, Any]:
    """The reference points have the biology of the history's last year."""
    found: dict[str, Any] = {"ages": first_and_last(sims.ages) | {"plus_group": sims.plus_group}}
    traits: dict[str, Any] = {"weight": sims.weight, "catch_weight": sims.array("Wt_age_C")}
    if "Fec_age" in sims.cpars:
        traits |= {"maturity": 1.0 * (sims.output > 0), "fecundity": sims.output}
    else:
        traits["maturity"] = sims.maturity
    if sims.cpars.keys() & {"M_ageArray", "Marray"}:
        traits["natural_mortality"] = sims.natural_mortality
    elif sims.has_history:
        found["natural_mortality"] = writer.column("M", sims.parameter("M"))
    else:
        found["natural_mortality"] = quantity(sims, writer, "M")
    for name, values in traits.items():
        found |= {} if values is None else {name: writer.trait(name, values[:, :, None])}
    if writer.by_year:
        found["reference_years"] = first_and_last(sims.years[-1:])
    growth = {
        key: sims.parameter(name, 0) for key, name in (("l_inf", "Linf"), ("k", "K"), ("t0", "t0"))
    }
    if min(growth["l_inf"].min(), growth["k"].min()) > 0 and growth["t0"].max() < sims.ages[0]:
        columns = {key: writer.column(key, values) for key, values in growth.items()}
        cv = writer.column("cv", sims.parameter("LenCV", 0.1))
        found["growth"] = {"model": "von_bertalanffy", **columns, "cv": cv}
    return found | {
        "spawning_time": sims.spawning_time,
        "recruitment": _recruitment(sims, writer, virgin),
    }


def _recruitment(sims: Simulations, writer: Writer, virgin: Floats) -> dict[str, Any]:
    """The model's curve, restated if the last year's biology is not that of its SSB0."""
    name, r0 = curve_name(sims), sims.parameter("R0")
    steepness, last = sims.parameter("h"), per_recruit(sims)[:, -1]
    if not ((r0 > 0) & (steepness > 0.2) & (virgin > 0) & (last > 0)).all():
        raise sims.om.error("needs an R0 above 0, a steepness above 0.2, and fish that spawn")
    is_restated = not np.allclose(last, virgin, rtol=1e-4)
    if is_restated:
        each = zip(steepness, r0, r0 * virgin, last, strict=True)
        curves = [Curve(name, *stated).restated(now) for *stated, now in each]
        steepness, r0 = dense([(curve.steepness, curve.r0) for curve in curves]).T
        if (r0 <= 0).any():
            raise sims.om.error("cannot replace itself under the biology of its last year")
        change = np.median(r0 * last / (virgin * sims.parameter("R0")))
        sims.notes.append(
            "the stock-recruit curve is the model's, but r0 and steepness are restated for the"
            f" biology of {sims.years[-1]}. SSB0 is then {change:.2f} of the curve's own"
        )
    is_fixed = is_restated or sims.has_history
    found = {
        "model": name,
        "steepness": writer.column("h", steepness) if is_fixed else quantity(sims, writer, "h"),
        "r0": writer.column("r0", sims.fish * r0),
        **_variation(sims, writer),
        "multiplier": 1,
    }
    return found | ({"same_year": True} if sims.spawning_time and not sims.ages[0] else {})


def _variation(sims: Simulations, writer: Writer) -> dict[str, Any]:
    """Stated deviations override the slots, so those of the projected years are measured."""
    measured = {}
    if "Perr_y" in sims.cpars:
        future = sims.by_simulation("Perr_y", None)[:, sims.ages.size - 1 + sims.length :]
        if future.shape[1] > 1 and (future > 0).all():
            logs = np.log(future) - np.log(future).mean()
            rho = ratio((logs[:, 1:] * logs[:, :-1]).mean(), (logs**2).mean())
            measured = {
                "Perr": round(float(logs.std()), 3),
                "AC": round(float(np.clip(rho, -0.95, 0.95)), 3),
            }
        sims.notes.append(
            "future recruits are drawn afresh about the curve, and are not those of Perr_y, which"
            f" average {future.mean() if future.size else 1:.2f} of it"
        )
    return {
        key: quantity(sims, writer, name, 0)
        if sims.is_stated(name) or not measured
        else measured[name]
        for key, name in (("sigma", "Perr"), ("rho", "AC"))
    }


def fleet(sims: Simulations, writer: Writer) -> dict[str, Any]:
    """A history of F at age needs a selectivity only for the future, unless fish are discarded."""
    curves = ratio(sims.selectivity, sims.selectivity.max(axis=2, keepdims=True))
    is_fished = np.asarray(curves.any(axis=2).all(axis=0))
    if not is_fished.any():
        raise sims.om.error("has a fleet that selects no fish")
    places = np.where(is_fished, np.arange(is_fished.size), is_fished.argmax())
    curves = curves[:, np.maximum.accumulate(places), None]
    if (sims.retention > 0.9999).all():
        if sims.has_history and curves.shape[1] > 1:
            future = writer.trait("selectivity", curves[:, sims.length :], int(sims.years[-1]) + 1)
            return {"selectivity": future}
        return {"selectivity": writer.trait("selectivity", curves)}
    return {
        "selectivity": writer.trait("selectivity", curves),
        "retention": writer.trait("retention", sims.retention.clip(0, 1)[:, :, None]),
        "discard_mortality": writer.column("Fdisc", sims.parameter("Fdisc", 0)),
    }


def tabled_history(sims: Simulations, writer: Writer, past: Lived) -> dict[str, Any]:
    """The first year's fish, each year's recruits, and F."""
    numbers = sims.fish * past.numbers
    numbers[:, 1:, 1:] = np.nan
    at_age = {
        "numbers": writer.table("numbers_at_age", numbers[:, :, None]),
        "f": writer.table("f_at_age", past.f[:, :, None]),
    }
    return {"at_age": at_age}


def drawn_history(sims: Simulations, writer: Writer) -> dict[str, Any]:
    """A trend in effort, which is scaled to a drawn depletion unless its catchability is stated."""
    if "Find" not in sims.cpars:
        return {
            "fishing_mortality": {FLEET: _effort(sims)},
            "depletion": quantity(sims, writer, "D"),
        }
    f: Floats = sims.by_simulation("Find", sims.length) * sims.past(sims.killed).max(axis=2)
    is_scaled = not sims.is_stated("qs")
    f = ratio(f, f.max()) if is_scaled else f * sims.parameter("qs")[:, None]
    points = {
        year: writer.column(f"f_{year}", of_year, "effort.csv")
        for year, of_year in zip(sims.years.tolist(), f.T, strict=True)
    }
    depletion = {"depletion": quantity(sims, writer, "D")} if is_scaled else {}
    return {"fishing_mortality": {FLEET: points}} | depletion


def _effort(sims: Simulations) -> dict[int, Any]:
    """A range at each of some years, which the model may give on any scale."""
    times = sims.setting("EffYears").shaped(None)
    ends = np.sort([sims.setting(name).shaped(times.size) for name in ("EffLower", "EffUpper")], 0)
    if not (np.isfinite(times).all() and (ends >= 0).all() and ends.any()):
        raise sims.om.error("has no usable EffYears, EffLower and EffUpper")
    places = np.ceil(ratio(times - times.min(), np.ptp(times)) * sims.length).clip(1, sims.length)
    years = sims.years[places.astype(int) - 1].tolist()
    pairs = sorted(zip(years, rounded(ends.T / ends.max()), strict=True))
    return {year: low if low == high else {"uniform": [low, high]} for year, (low, high) in pairs}
