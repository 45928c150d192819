"""Replaying one decision of one replicate of a finished run."""

import json
import warnings
from collections.abc import Iterator, Set
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from mse.decisions.account import account, draw_decision
from mse.errors import InputError, InputWarning, SettingError, check_choice, check_count
from mse.estimation.estimates.outlook import Latest
from mse.estimation.status import Status
from mse.management.procedure import Decision, Procedure
from mse.results.analysis import Analysis
from mse.results.narrowing import each_stock, for_tac
from mse.results.scores import Results, opened
from mse.results.storage import files_of
from mse.results.variables import NONE
from mse.results.wording import listed
from mse.running.identity import code_hash
from mse.running.kept_inputs import kept_study
from mse.running.provenance import are_of, check_identified
from mse.settings.from_python import Settings
from mse.settings.plugins import PluginFiles
from mse.simulation.loop import Run
from mse.simulation.manager import Manager
from mse.simulation.study import Study
from mse.version import __version__

_STORED = ("tac", "advice")


def explain(
    results: Results,
    procedure: str,
    replicate: int,
    year: int,
    *,
    operating_model: str | int | None = None,
    tac: str | None = None,
    scenario: Settings | None = None,
    plugins: PluginFiles = (),
) -> Analysis:
    r"""Replay one decision: its data, its fit against the truth, its advice and its TAC.

    The study is read from the copy of its inputs that lies beside the results.

    Args:
        results: A run's folder, or its results as a dataset.
        procedure: The procedure's name.
        replicate: The replicate's number, from 0.
        year: A year for which the procedure set a new TAC.
        operating_model: Its name, or its place from 0. By default it is the first.
        tac: The TAC or its stock, if the procedure decides some apart. By default it is the first.
        scenario: The scenario's file or mapping, if the copy beside the results is lost.
        plugins: One or more of your own rules, estimators or statistics: files, classes, functions.

    Examples:
        >>> decision = mse.explain("outputs/my_stock", "model_based", replicate=3, year=2025)
        >>> print(*decision.summary["account"], sep="\n")
    """
    with opened(results) as data:
        check_identified(data.attrs, next(iter(files_of(data)), None))
        check_choice("procedure", procedure, map(str, data["procedure"].values))
        replicates = data["replicate"].values
        check_count("replicate", replicate, int(replicates.min()), int(replicates.max()))
        model = _chosen_model(data, operating_model)
        stored = data.sel(operating_model=model, procedure=procedure, replicate=replicate).load()
    _check_due(stored, procedure, year)
    study = study_of(data, {procedure}, scenario, plugins)
    whole = study.procedures[procedure]
    try:
        adviser = whole.deciding(tac or whole.tacs[0].name)
    except SettingError as error:
        raise InputError(error.problem, error.fix, key="tac") from None
    manager, part, summary, tables = replay(study, stored, adviser, year)
    summary |= {name: _known(float(part[name].sel(year=year))) for name in _STORED}
    row = tables.pop("advice").assign(**{name: summary[name] for name in _STORED})
    tables = {"decision": row} | tables
    truth = _truth(part)
    tables["fit"] = tables.get("fit", tables["data"][["year"]]).merge(truth, "left", "year")
    summary["account"].insert(1, _in_truth(truth, year - int(stored["data_lag"]), adviser))
    for assessor in manager.assessors:
        summary["account"].insert(2, f"This replicate's assessor drew {listed(assessor.drawn)}.")
    if whole.advisers:
        tables["quotas"] = _quotas(stored.sel(year=year), whole)
        summary["account"] += _on_the_others(tables["quotas"], whole, adviser)
    summary |= {"procedure": procedure, "operating_model": model, "replicate": replicate}
    of = f" ({adviser.title})" * bool(whole.advisers)
    title = f"{data.attrs['name']}: {procedure}{of}, replicate {replicate} of {model}"
    return Analysis(title, summary, tables, _draw=draw_decision, _inputs=files_of(data))


class Replay(NamedTuple):
    """A decision that has been made again, with its `account`."""

    manager: Manager
    stored: xr.Dataset  # the results of that part of the procedure
    summary: dict[str, Any]
    tables: dict[str, pd.DataFrame]


def replay(study: Study, stored: xr.Dataset, adviser: Procedure, year: int) -> Replay:
    """`stored` is of one model, procedure and replicate. A replay that differs is refused."""
    procedure, model = (str(stored[axis].item()) for axis in ("procedure", "operating_model"))
    whole = study.procedures[procedure]
    grid_model = next(found for found in study.grid_models if found.variant.name == model)
    run = Run(grid_model.spin_up(np.array([int(stored["replicate"])])), _keeping_working(whole))
    manager = next(run.managers[i] for i, part in enumerate(whole.parts) if part is adviser)
    part, place = _of_adviser(stored, whole, adviser), year - int(grid_model.years[0])
    _check_due(part, procedure, year)
    run.project(until=place + 1)
    summary, tables = account(manager.procedure, manager.decisions[place])
    _check_replay(run, manager.decisions[place], summary, place, part)
    return Replay(manager, part, summary, tables)


def _check_due(stored: xr.Dataset, procedure: str, year: int) -> None:
    due = stored["year"].values[stored["advice_due"].values > 0].tolist()
    if year not in due:
        fix = f"use one of: {', '.join(map(str, due))}"
        raise InputError(f"{procedure} set no TAC in {year}", fix, key="year")


def _keeping_working(procedure: Procedure) -> Procedure:
    advisers = tuple(map(_keeping_working, procedure.advisers))
    return replace(procedure, keeps_working=True, advisers=advisers)


def _of_adviser(stored: xr.Dataset, whole: Procedure, adviser: Procedure) -> xr.Dataset:
    """One replicate's results: an adviser's decisions, and the sums over its stocks."""
    stored = stored.assign(all_ssb=("every_year", np.r_[stored["history_ssb"], stored["ssb"]]))
    if not whole.advisers:
        return stored
    found = for_tac(stored, adviser.tacs[0].name)
    of_tacs = stored[["tac_tonnes", "tac_advice"]].sel(tac_name=[tac.name for tac in adviser.tacs])
    advice = of_tacs["tac_advice"].sum("tac_name").clip(min=NONE)
    found = found.assign(tac=of_tacs["tac_tonnes"].sum("tac_name"), advice=advice)
    stocks = [each_stock(stored).get(name, stored) for name in adviser.scope.stocks]
    summed = "ssb", "biomass", "recruitment", *["f"] * (len(stocks) == 1)
    names = "ssb0", *summed, *(f"history_{name}" for name in summed)
    return found.assign({name: sum(stock[name] for stock in stocks) for name in names})


def _quotas(year: xr.Dataset, procedure: Procedure) -> pd.DataFrame:
    """What each fleet was allowed and caught under each TAC, in the first year of the decision."""
    columns = {name: f"tac_fleet_{name}" for name in ("quota", "catch", "uptake", "choke")}
    rows = (
        {"tac": tac.name, "fleet": fleet}
        | {
            key: year[name].sel(tac_name=tac.name, fleet=fleet).item()
            for key, name in columns.items()
        }
        for tac in procedure.tacs
        for fleet in tac.fleets
    )
    return pd.DataFrame(row for row in rows if row["quota"] or row["catch"] or row["choke"])


def _on_the_others(quotas: pd.DataFrame, whole: Procedure, adviser: Procedure) -> Iterator[str]:
    chokes = quotas[quotas["choke"] > 0] if len(quotas) else quotas
    for tac, stopped in chokes.groupby("tac", sort=False) if len(chokes) else ():
        yield f"In that year, the TAC for {tac} stopped {listed(stopped['fleet'])}."
    if others := [tac.name for tac in whole.tacs if tac not in adviser.tacs]:
        yield f"To explain the TAC for {listed(others)}, name it with --tac."


def _chosen_model(results: xr.Dataset, given: str | int | None) -> str:
    """By its name, or by its place from 0. The first is the default."""
    names = [str(name) for name in results["operating_model"].values]
    if given not in names and str(given or 0) in map(str, range(len(names))):
        return names[int(given or 0)]
    check_choice("operating_model", given, names)
    return str(given)


def study_of(
    results: xr.Dataset, procedures: Set[str], given: Settings | None, plugins: PluginFiles
) -> Study:
    """The study that made some procedures' results: as it is kept beside them, or as `given`."""
    if given is None and "source" not in results.encoding:
        raise InputError("these results come from no folder", "name their scenario", key="scenario")
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", InputWarning)  # the run has raised them
        try:
            if given is None:
                study = kept_study(files_of(results)[0].parent, results.attrs, procedures, plugins)
            else:
                study = Study.read(given, plugins=plugins)
                is_same = all(are_of(results.attrs, study, name) for name in procedures)
                study = study if is_same else None
        except InputError as error:
            if error.problem.startswith("unknown model"):
                fix = "give its plugins again, with --plugin"
                raise InputError(f"the study has an {error.problem}", fix) from None
            if given is None and error.key and (step := _use_its_release(results)):
                raise InputError(f"this release refuses the study's {error.key}", step) from None
            raise
    if study is None:
        which = "a procedure" if len(procedures) > 1 else f"'{min(procedures)}'"
        problem = f"the study or {which} has changed since these results were made"
        fix = "give the scenario, tables and plugins that were run, or run the study again"
        raise InputError(problem, fix)
    return study


def _check_replay(
    run: Run, decision: Decision, summary: dict[str, Any], place: int, stored: xr.Dataset
) -> None:
    """A replay that differs from the results, in their single precision, would explain nothing.

    A failed fit stores no estimate, so only the version that made it can be known to repeat it.
    """
    now = stored.isel(year=place - stored.sizes["history_year"])
    replayed: dict[str, Any] = {
        "tac": [summary["tac"]],
        "advice": [summary["advice"]],
        "fit_status": decision.status,
    }
    for name, values in zip(Latest._fields, decision.estimates.T, strict=True):
        replayed[f"estimated_{name}"] = values
    pairs = {name: (replayed[name][0], float(now[name])) for name in replayed if name in now}
    true_ssb = stored["all_ssb"].values
    ssb = np.sum([stock.records[place - 1].ssb[0] for stock in run.fishing.stocks])
    pairs["true SSB"] = ssb, float(true_ssb[place - 1])
    fix = "let plugins keep state only in case.memory, and use the versions that made the results"
    if other_release := _use_its_release(stored):
        fix = other_release
    for name, (value, kept) in pairs.items():
        is_a_sum = bool(run.procedure.advisers) and name in _STORED  # of rounded parts
        if not np.isclose(np.float32(value), _known(kept), 1e-6 * is_a_sum, 0, equal_nan=True):
            problem = f"the replay gives a {name} of {value:,.6g}, and the results have"
            raise InputError(f"{problem} {_known(kept):,.6g}", fix)
    if other_release and decision.status[0] != Status.OK:
        raise InputError("this decision failed, and its fit may differ in this version", fix)


def _use_its_release(results: xr.Dataset) -> str | None:
    """The fix for results of another release, or of other code under this one's number."""
    made_by = json.loads(results.attrs["versions"])["tuna-mse"]
    fix = f"explain it with tuna-mse {made_by}, which made the results, or run the study again"
    if made_by != __version__:
        return fix
    fix = "explain it with the source code that made the results, or run the study again"
    return None if results.attrs.get("code_hash") == code_hash() else fix


def _known(stored: float) -> float:
    return np.nan if stored == NONE else stored


def _truth(stored: xr.Dataset) -> pd.DataFrame:
    columns: dict[str, Any] = {"year": np.r_[stored["history_year"], stored["year"]]}
    for name in (name for name in ("ssb", "biomass", "recruitment", "f") if name in stored):
        columns[f"true_{name}"] = np.r_[stored[f"history_{name}"], stored[name]].astype(float)
    return pd.DataFrame(columns | {"true_depletion": columns["true_ssb"] / float(stored["ssb0"])})


def _in_truth(truth: pd.DataFrame, year: int, adviser: Procedure) -> str:
    of = f" for {listed(adviser.scope.stocks)}" * any(adviser.scope.stocks)
    of += ", in all areas," * bool(adviser.scope.areas)
    row = truth.set_index("year").loc[year]
    return (
        f"In truth, the spawning biomass of {year}{of} was {row['true_ssb']:,.0f} t, or"
        f" {row['true_depletion']:.0%} of its unfished level."
    )
