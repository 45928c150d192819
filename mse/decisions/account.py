"""The account of one decision: from the data to the advice, and from the advice to the TAC."""

from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from mse.estimation.case import Cases
from mse.estimation.estimates.outlook import Latest
from mse.estimation.status import Status
from mse.management.groups import fleet_quotas
from mse.management.index_levels import estimates
from mse.management.procedure import Decision, Procedure, as_fitted, limits_applied
from mse.observation.data import filled_to
from mse.results.analysis import Analysis

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_LIMITS = {
    "max_change": "max_change limits the change from the last {what} of {last}, which gives {tac}",
    "min_change": "The change is less than min_change, so the {what} stays at {tac}",
    "fallback": "With no advice, the fallback makes the last {what} of {last} into {tac}",
    "min_effort": "min_effort raises it to {tac}",
    "max_effort": "max_effort lowers it to {tac}",
    "min_tac": "min_tac raises it to {tac}",
    "max_tac": "max_tac lowers it to {tac}",
}
_NAMES = {
    "target_f": "target F",
    "applied_f": "applied F",
    "stock_in_tonnes": "forecast stock in tonnes",
    "stock_over_unfished": "forecast stock over its unfished twin",
    **{
        f"stock_over_{level}": f"forecast stock over {level}" for level in ("SSB0", "SSBMSY", "RP0")
    },
}
_ESTIMATES = {"depletion": "of its unfished level", "ssb_ratio": "of its level at MSY"}
_MOST_INDICES = 8  # in the figure
_FITTED = ("ssb", "biomass", "f", "depletion", "spr")


def account(
    procedure: Procedure, decision: Decision
) -> tuple[dict[str, Any], dict[str, pd.DataFrame]]:
    """The summary and the tables, for a block of one whose procedure `keeps_working`."""
    working = decision.working
    assert working is not None
    cases, groups, applied = working.cases, procedure.groups, limits_applied(decision, 0)
    if procedure.sets_effort:
        applied = [{key.replace("_tac", "_effort"): value for key, value in applied[0].items()}]
    summary = {
        "year": cases.year,
        "tac": float(decision.tac[0]),
        "advice": float(decision.advice[0]),
        "last_tac": float(cases.last_tac[0]),
        "status": Status(decision.status[0]).name.lower(),
        "limited_by": ", ".join(dict.fromkeys(key for limits in applied for key in limits)),
    }
    count = len(procedure.tacs)  # any further group stands for the catch that it does not limit
    if len(groups) > count:
        columns = decision.tacs, decision.group_advice, np.asarray(decision.last_tacs)
        sums = (float(column[0, :count].sum()) for column in columns)
        summary |= dict(zip(("tac", "advice", "last_tac"), sums, strict=True))
    latest = Latest(*decision.estimates[0].tolist())
    summary |= {f"estimated_{name}": value for name, value in latest._asdict().items()}
    tables = {"advice": pd.DataFrame([summary])}
    if groups:
        names = [group.name for group in groups]
        by_tac = {"name": names, "tac": decision.tacs[0], "advice": decision.group_advice[0]}
        by_tac["last_tac"] = [cases.last_tacs[name][0] for name in names]
        tables["tacs"] = pd.DataFrame(by_tac | {"limited_by": [*map(", ".join, applied)]})[:count]
    if not np.isnan(advised := decision.fleet_advice).all():
        quotas = fleet_quotas(np.ones(advised.shape), advised, decision.tacs, groups)
        by_fleet = {"fleet": cases.data.fleets, "tac": quotas[0], "advice": advised[0]}
        tables["fleets"] = pd.DataFrame(by_fleet)
    series = {f"index_{name}": index.values for name, index in cases.indices.items()}
    series |= {f"index_{name}": values for name, values in estimates(cases).items()}
    series, years = {"catch": cases.data.catch} | series, cases.data.years.size + cases.years_ahead
    tables["data"] = _by_year(cases, {name: filled_to(series[name], years)[0] for name in series})
    if working.series:
        tables["fit"] = _by_year(cases, working.series)

    sentences = list(_up_to_the_advice(procedure, decision, cases, working.inner_values))
    tacs = tables["tacs" if groups else "advice"].to_dict("records")
    for tac, limits in zip(tacs, applied[:count], strict=True):
        sentences += _from_advice_to_tac(tac, limits, procedure.sets_effort)
    if procedure.sets_effort:
        tables["advice"] = pd.DataFrame([summary := as_effort(summary)])
    return working.inner_values | summary | {"account": sentences}, tables


def as_effort(summary: dict[str, Any]) -> dict[str, Any]:
    """That of a decision on effort, which has no tonnes."""
    names = {"tac": "effort", "advice": "advised_effort", "last_tac": "last_effort"}
    renamed = {names.get(key, key): value for key, value in summary.items()}
    return renamed | dict.fromkeys(names, np.nan)


def in_multiples(effort: float) -> str:
    """An effort in words."""
    return f"{effort:.3g} times the recent effort"


def _by_year(cases: Cases, series: Mapping[str, Any]) -> pd.DataFrame:
    table = pd.DataFrame(series)
    table.insert(0, "year", cases.data.years[0] + np.arange(len(table)))
    return table


def _tonnes(value: float) -> str:
    return f"{value:,.0f} t" if value >= 100 else f"{value:.3g} t"


def _figure(value: float) -> str:
    return f"{value:,.0f}" if abs(value) >= 1e4 else f"{value:.4g}"


def _up_to_the_advice(
    procedure: Procedure, decision: Decision, cases: Cases, inner_values: Mapping[str, float]
) -> Iterator[str]:
    first, last = cases.data.years[[0, -1]]
    known_in = (np.flatnonzero(~np.isnan(index.values[0])) for index in cases.indices.values())
    newest = first + max((places[-1] for places in known_in if places.size), default=0)
    ahead = f", and an index to {newest}" if newest > last else ""
    what = "effort" if procedure.sets_effort else "TAC"
    yield f"For the {what} of {cases.year}, the procedure had data from {first} to {last}{ahead}."
    if (estimator := procedure.estimator) is not None:
        fitted = as_fitted(estimator, cases)
        if (end := fitted.data.years[-1]) > last:
            yield f"Its fit ran to {end}, with the TAC in force as the catch after {last}."
        latest = Latest(*decision.estimates[0])._asdict()
        known = {key: value for key, value in latest.items() if not np.isnan(value)}
        if "ssb" in known:
            levels = [f"{known[key]:.0%} {_ESTIMATES[key]}" for key in _ESTIMATES if key in known]
            status = f", which is {' and '.join(levels)}" if levels else ""
            stock = f"the {'spawning ' if decision.has_ssb else ''}biomass of {last}"
            yield f"The estimator {estimator.name} put {stock} at {_tonnes(known['ssb'])}{status}."
        elif "spr" in known:
            yield f"The estimator {estimator.name} put the recent SPR at {known['spr']:.0%}."
        for option, choice in estimator.choices(fitted).items():
            yield f"It chose {option}: {choice}."
    if inner_values:
        named = (
            f"{_NAMES.get(k, k.replace('_', ' '))} {_figure(v)}" for k, v in inner_values.items()
        )
        yield f"The rule worked from these values: {', '.join(named)}."
    if cause := failure(decision):
        yield f"The decision failed, because {cause}."
    if decision.closed is not None and decision.closed[0]:
        yield "The level has fallen below that of close_below, so the advice is zero."


def _from_advice_to_tac(
    row: Mapping[str, Any], limits: Mapping[str, float], is_effort: bool
) -> Iterator[str]:
    """For one TAC, which has a name if it is one of several."""
    of = f" for {row['name']}" if "name" in row else ""
    what, shown = ("effort", in_multiples) if is_effort else ("TAC", _tonnes)
    if not (np.isnan(row["advice"]) or "close_below" in limits):
        yield f"The rule advised {shown(row['advice'])}{of}."
    for key, tonnes in limits.items():
        if key in _LIMITS:
            yield (
                _LIMITS[key].format(what=what, last=shown(row["last_tac"]), tac=shown(tonnes)) + "."
            )
    reason = "" if limits else ", since no limit changed the advice"
    yield f"The {what}{of} is {shown(row['tac'])}{reason}."


def failure(decision: Decision) -> str:
    """Why it failed, or nothing."""
    if (status := Status(decision.status[0])) == Status.OK:
        return ""
    return f"{status.meaning} ({decision.error})" if decision.error else status.meaning


def draw_decision(analysis: Analysis) -> dict[str, "Figure"]:
    """The data that it had, and its fit. In a replay, the truth is drawn beside the fit."""
    from mse.presentation.panels import BLUE, by_year, label, panels

    data, fit = analysis.tables["data"], analysis.tables.get("fit", pd.DataFrame())
    observed = list(data)[1 : 2 + _MOST_INDICES]
    figure, cells = panels([*observed, *(name for name in _FITTED if name in fit)])
    for name, axes in cells:
        if name in observed:
            axes.plot(data["year"], data[name], "o-", color="black", ms=3, lw=0.6)
            by_year(axes, "Reported catch (t)" if name == "catch" else name.replace("_", " ", 1))
        else:
            axes.plot(fit["year"], fit[name], color=BLUE, label="estimated")
            if f"true_{name}" in fit:
                axes.plot(fit["year"], fit[f"true_{name}"], "k--", lw=1, label="true")
                axes.legend()
            by_year(axes, label(name))
        axes.set_ylim(bottom=0)
    return {"decision": figure} if figure else {}
