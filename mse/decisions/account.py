"""The account of one decision: from the data to the advice, and from the advice to the TAC."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from mse.estimation.estimates.outlook import Latest
from mse.estimation.status import Status
from mse.management.groups import fleet_quotas
from mse.management.procedure import Decision, Procedure, Working, limits_applied
from mse.observation.data import filled_to

_LIMITS = {
    "max_change": "max_change limits the change from the last TAC of {last}, which gives {tac}",
    "min_change": "the change is less than min_change, so the TAC stays at {tac}",
    "fallback": "with no advice, the fallback makes the last TAC of {last} into {tac}",
    "min_tac": "min_tac raises it to {tac}",
    "max_tac": "max_tac lowers it to {tac}",
}
_NAMES = {"target_f": "target F", "applied_f": "applied F"} | {
    f"stock_over_{own}": f"forecast stock over {own}" for own in ("SSB0", "SSBMSY", "RP0")
}
_ESTIMATES = {"depletion": "of its unfished level", "ssb_ratio": "of its level at MSY"}


def account(
    procedure: Procedure, decision: Decision
) -> tuple[dict[str, Any], dict[str, pd.DataFrame]]:
    """The summary and the tables, for a block of one whose procedure `keeps_working`."""
    working, applied = decision.working, limits_applied(decision, 0)
    assert working is not None
    row = {
        "year": working.cases.year,
        "tac": float(decision.tac[0]),
        "advice": float(decision.advice[0]),
    }
    row |= {"last_tac": float(working.cases.last_tac[0])}
    words = {
        "status": Status(decision.status[0]).name.lower(),
        "limited_by": ", ".join({k: 0 for own in applied for k in own}),
    }
    estimates = {
        f"estimated_{name}": own
        for name, own in zip(Latest._fields, decision.estimates[0].tolist(), strict=True)
    }
    summary = row | words | estimates
    tables = {"advice": pd.DataFrame([summary]), **_parts(procedure, decision, working, applied)}
    tables["data"] = _data(working)
    if working.series:
        years = working.cases.data.years[0] + np.arange(len(next(iter(working.series.values()))))
        tables["fit"] = pd.DataFrame({"year": years, **working.series})
    sentences = [
        own[0].upper() + own[1:] + "." if not own.startswith(tuple(_LIMITS)) else own + "."
        for own in _sentences(procedure, decision, working, applied)
    ]
    return working.inner_values | summary | {"account": sentences}, tables


def _tonnes(value: float) -> str:
    return f"{value:,.0f} t" if value >= 100 else f"{value:.3g} t"


def _parts(
    procedure: Procedure, decision: Decision, working: Working, applied: list[dict[str, float]]
) -> dict[str, pd.DataFrame]:
    """Each of several TACs, and the fleets' parts if the rule gave them."""
    groups, found = procedure.groups, {}
    if groups:
        columns = {
            "name": [own.name for own in groups],
            "tac": decision.tacs[0],
            "advice": decision.group_advice[0],
        }
        columns["last_tac"] = [
            own[0] for own in map(working.cases.last_tacs.__getitem__, columns["name"])
        ]
        found["tacs"] = pd.DataFrame(columns | {"limited_by": [*map(", ".join, applied)]})
    if not np.isnan(advised := decision.fleet_advice).all():
        quotas = fleet_quotas(np.ones(advised.shape), advised, decision.tacs, groups)
        found["fleets"] = pd.DataFrame(
            {"fleet": working.cases.data.fleets, "tac": quotas[0], "advice": advised[0]}
        )
    return found


def _data(working: Working) -> pd.DataFrame:
    cases = working.cases
    count = cases.data.years.size + cases.years_ahead
    series = {"catch": cases.data.catch} | {
        f"index_{n}": own.values for n, own in cases.indices.items()
    }
    columns = {name: filled_to(own, count)[0] for name, own in series.items()}
    return pd.DataFrame({"year": cases.data.years[0] + np.arange(count), **columns})


def _sentences(
    procedure: Procedure, decision: Decision, working: Working, applied: list[dict[str, float]]
) -> Iterator[str]:
    cases, status, latest = (
        working.cases,
        Status(decision.status[0]),
        Latest(*decision.estimates[0]),
    )
    last = int(cases.data.years[-1])
    ahead = f", and an index to {last + cases.years_ahead}" * bool(cases.years_ahead)
    yield (
        f"for the TAC of {cases.year}, the procedure had data from {cases.data.years[0]} to"
        f" {last}{ahead}"
    )
    if procedure.estimator is not None and not np.isnan(latest.ssb):
        known = [
            f"{getattr(latest, key):.0%} {words}"
            for key, words in _ESTIMATES.items()
            if not np.isnan(getattr(latest, key))
        ]
        stock = (
            f"the {'spawning ' * decision.has_ssb}biomass of {last} at {_tonnes(float(latest.ssb))}"
        )
        yield (
            f"the estimator {procedure.estimator.name} put {stock}"
            + f", which is {' and '.join(known)}" * bool(known)
        )
    for option, choice in procedure.estimator.choices(cases).items() if procedure.estimator else ():
        yield f"it chose {option}: {choice}"
    if working.inner_values:
        named = (
            f"{_NAMES.get(key) or key.replace('_', ' ')} {own:.4g}"
            for key, own in working.inner_values.items()
        )
        yield f"the rule worked from these values: {', '.join(named)}"
    if status != Status.OK:
        yield f"the decision failed, because {status.meaning}" + f" ({decision.error})" * bool(
            decision.error
        )
    if decision.closed is not None and decision.closed[0]:
        yield "the level has fallen below that of close_below, so the advice is zero"
    names = [own.name for own in procedure.groups] or [""]
    advised = decision.group_advice[0] if procedure.groups else decision.advice
    for name, advice, tac, limits in zip(names, advised, decision.tacs[0], applied, strict=True):
        before, of = (
            (cases.last_tacs[name] if name else cases.last_tac)[0],
            f" for {name}" * bool(name),
        )
        if not (np.isnan(advice) or "close_below" in limits):
            yield f"the rule advised {_tonnes(advice)}{of}"
        for key in (key for key in limits if key in _LIMITS):
            yield _LIMITS[key].format(last=_tonnes(before), tac=_tonnes(limits[key]))
        yield f"the TAC{of} is {_tonnes(tac)}" + ", since no limit changed the advice" * (
            not limits
        )
