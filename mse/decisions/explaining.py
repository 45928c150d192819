"""Replaying one decision of one replicate of a finished run."""

import json
import warnings
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from mse.decisions.account import account, draw_decision
from mse.errors import InputError, InputWarning, check_choice, check_count
from mse.estimation.estimates.outlook import Latest
from mse.estimation.status import Status
from mse.results.analysis import Analysis
from mse.results.scores import Results, opened
from mse.results.storage import files_of
from mse.results.variables import NONE
from mse.results.wording import listed
from mse.running.kept_inputs import kept_study
from mse.running.provenance import are_of, check_identified
from mse.settings.from_python import Settings
from mse.settings.plugins import PluginFiles
from mse.simulation.loop import Run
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
    due = stored["year"].values[stored["advice_due"].values > 0].tolist()
    if year not in due:
        fix = f"use one of: {', '.join(map(str, due))}"
        raise InputError(f"{procedure} set no TAC in {year}", fix, key="year")
    study = _study_of(data, procedure, scenario, plugins)
    grid_model = next(found for found in study.grid_models if found.variant.name == model)
    replayed = replace(study.procedures[procedure], keeps_working=True)
    run = Run(grid_model.spin_up(np.array([replicate])), replayed)
    place = year - int(grid_model.years[0])
    run.project(until=place + 1)
    summary, tables = account(run.procedure, run.manager.decisions[place])
    _check_replay(run, place, stored)
    summary |= {name: _known(float(stored[name].sel(year=year))) for name in _STORED}
    row = tables.pop("advice").assign(**{name: summary[name] for name in _STORED})
    tables = {"decision": row} | tables
    truth = _truth(stored)
    tables["fit"] = tables.get("fit", tables["data"][["year"]]).merge(truth, "left", "year")
    summary["account"].insert(1, _in_truth(truth, year - int(stored["data_lag"])))
    for assessor in run.assessors:
        summary["account"].insert(2, f"This replicate's assessor drew {listed(assessor.drawn)}.")
    summary |= {"procedure": procedure, "operating_model": model, "replicate": replicate}
    title = f"{data.attrs['name']}: {procedure}, replicate {replicate} of {model}"
    return Analysis(title, summary, tables, _draw=draw_decision, _inputs=files_of(data))


def _chosen_model(results: xr.Dataset, given: str | int | None) -> str:
    """By its name, or by its place from 0. The first is the default."""
    names = [str(name) for name in results["operating_model"].values]
    if given not in names and str(given or 0) in map(str, range(len(names))):
        return names[int(given or 0)]
    check_choice("operating_model", given, names)
    return str(given)


def _study_of(
    results: xr.Dataset, procedure: str, given: Settings | None, plugins: PluginFiles
) -> Study:
    if given is None and "source" not in results.encoding:
        raise InputError("these results come from no folder", "name their scenario", key="scenario")
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", InputWarning)  # the run has raised them
        try:
            if given is None:
                study = kept_study(files_of(results)[0].parent, results.attrs, procedure, plugins)
            else:
                study = Study.read(given, plugins=plugins)
                study = study if are_of(results.attrs, study, procedure) else None
        except InputError as error:
            if error.problem.startswith("unknown model"):
                fix = "give its plugins again, with --plugin"
                raise InputError(f"the study has an {error.problem}", fix) from None
            if given is None and error.key and (step := _use_its_release(results)):
                raise InputError(f"this release refuses the study's {error.key}", step) from None
            raise
    if study is None:
        problem = f"the study or '{procedure}' has changed since these results were made"
        fix = "give the scenario, tables and plugins that were run, or run the study again"
        raise InputError(problem, fix)
    return study


def _check_replay(run: Run, place: int, stored: xr.Dataset) -> None:
    """A replay that differs from the results, in their single precision, would explain nothing.

    A failed fit stores no estimate, so only the version that made it can be known to repeat it.
    """
    decision, past = run.manager.decisions[place], stored.sizes["history_year"]
    now = stored.isel(year=place - past)
    replayed = {"tac": decision.tac, "advice": decision.advice, "fit_status": decision.status}
    for name, values in zip(Latest._fields, decision.estimates.T, strict=True):
        replayed[f"estimated_{name}"] = values
    pairs = {name: (replayed[name][0], float(now[name])) for name in replayed if name in now}
    true_ssb = np.r_[stored["history_ssb"], stored["ssb"]]
    pairs["true SSB"] = run.fishing.records[place - 1].ssb[0], float(true_ssb[place - 1])
    fix = "let plugins keep state only in case.memory, and use the versions that made the results"
    if other_release := _use_its_release(stored):
        fix = other_release
    for name, (value, kept) in pairs.items():
        if not np.array_equal(np.float32(value), _known(kept), equal_nan=True):
            problem = f"the replay gives a {name} of {value:,.6g}, and the results have"
            raise InputError(f"{problem} {_known(kept):,.6g}", fix)
    if other_release and decision.status[0] != Status.OK:
        raise InputError("this decision failed, and its fit may differ in this version", fix)


def _use_its_release(results: xr.Dataset) -> str | None:
    """The fix for results of another release."""
    made_by = json.loads(results.attrs["versions"])["tuna-mse"]
    fix = f"explain it with tuna-mse {made_by}, which made the results, or run the study again"
    return None if made_by == __version__ else fix


def _known(stored: float) -> float:
    return np.nan if stored == NONE else stored


def _truth(stored: xr.Dataset) -> pd.DataFrame:
    columns: dict[str, Any] = {"year": np.r_[stored["history_year"], stored["year"]]}
    for name in ("ssb", "biomass", "recruitment", "f"):
        columns[f"true_{name}"] = np.r_[stored[f"history_{name}"], stored[name]].astype(float)
    return pd.DataFrame(columns | {"true_depletion": columns["true_ssb"] / float(stored["ssb0"])})


def _in_truth(truth: pd.DataFrame, year: int) -> str:
    row = truth.set_index("year").loc[year]
    return (
        f"In truth, the spawning biomass of {year} was {row['true_ssb']:,.0f} t, or"
        f" {row['true_depletion']:.0%} of its unfished level."
    )
