"""Solving a procedure's parameter so that a statistic meets its target."""

import math
import os
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from scipy.optimize import brentq

from mse.errors import InputError, SettingError
from mse.management.procedure import Procedure
from mse.numerics.arrays import Floats
from mse.results.analysis import Analysis
from mse.results.statistics.statistic import Statistic
from mse.results.storage import check_writable
from mse.results.summaries import Summary, measure, standard_error, summarise
from mse.running.commands import check_workers, default_folder
from mse.running.ensemble import block_size, split
from mse.running.provenance import input_files
from mse.running.workers import available_cores
from mse.settings.joint_draws import names_a_column
from mse.settings.performance import Tuning
from mse.settings.plugins import PluginFiles
from mse.settings.yaml_files import to_yaml
from mse.simulation.grid_model import GridModel
from mse.simulation.loop import Run
from mse.simulation.recording import record_history, record_projection
from mse.simulation.study import Study

_MOST_TRIALS, _SCAN = 20, 5
_SHARE_TOLERANCE, _RELATIVE_TOLERANCE = 0.005, 0.005


class Histories:
    """The reference models' pasts under one seed, simulated once and projected many times."""

    def __init__(self, study: Study, seed: int, threads: ThreadPoolExecutor, workers: int) -> None:
        self._study, self._threads, self._outline = study, threads, study.outline()
        self._grid_models = [
            grid_model for grid_model in study.grid_models if grid_model.variant.weight > 0
        ]
        parts = list(split(range(study.settings.replicates), block_size(study, workers)))
        self._places = [(i, rows) for i in range(len(self._grid_models)) for rows in parts]

        def spin_up(grid_model: GridModel, rows: range) -> Any:
            spin_up = grid_model.spin_up(np.array(rows, dtype=np.int64), seed)
            return spin_up, record_history(spin_up)

        self._spin_ups = list(
            threads.map(lambda at: spin_up(self._grid_models[at[0]], at[1]), self._places)
        )

    def score(self, procedure: Procedure, statistic: Statistic) -> Summary:
        """The statistic under a procedure."""

        def project(block: int) -> Floats:
            (position, rows), (spin_up, history) = self._places[block], self._spin_ups[block]
            run = Run(spin_up, procedure)
            run.project()
            at = {"operating_model": [position], "replicate": list(rows), "procedure": 0}
            results, variables = self._outline.isel(at, drop=True), {}
            for name, values in (history | record_projection(run)).items():
                own = self._study.variables[name]
                axes = [axis for axis in own.dimensions if axis != "procedure"]
                shape = [results.sizes[axis] for axis in axes]
                variables[name] = xr.Variable(
                    axes, np.broadcast_to(values, shape).astype(own.dtype)
                )
            return measure(results.assign(variables), {"tuned": statistic})["tuned"][0]

        values = np.concatenate(list(self._threads.map(project, range(len(self._places)))))
        weights = np.array([grid_model.variant.weight for grid_model in self._grid_models])
        return summarise(values.reshape(weights.size, -1), weights, statistic.quantile)


def tune(
    scenario: str | os.PathLike[str],
    output: str | os.PathLike[str] | None = None,
    *,
    replicates: int | None = None,
    workers: int | None = None,
    overwrite: bool = False,
    plugins: PluginFiles = (),
    progress: Callable[[str], None] | None = None,
) -> Analysis:
    """Tune each procedure under `tuning`, and check it on a fresh seed.

    The folder `output`, by default `outputs/<name>/tuning`, gets the tables and `tuned.yaml`: the
    scenario with the procedures that reached their targets. `progress` is told of each trial.
    """
    check_workers(workers)
    study, workers = Study.read(scenario, replicates, plugins), workers or available_cores()
    if not study.settings.tuning:
        fix = "add it, as tuning: {NAME: {range: [0.2, 2], statistic: p_green, target: 0.6}}"
        raise study.document.error(SettingError("this key is missing", fix, ("tuning",)))
    folder = default_folder(study) / "tuning" if output is None else Path(output)
    if not overwrite and any(
        (folder / n).exists() for n in ("tuned.yaml", "analysis.json")
    ):  # found now, not after the search
        fix = "choose another folder with --output, or replace it with --overwrite"
        raise InputError("this holds earlier work", fix, folder)
    check_writable(folder)
    statistics, seed = study.criteria().statistics, study.settings.seed
    rows, trials, notes, tuned = [], [], [], {}
    with ThreadPoolExecutor(workers) as threads:
        usual, fresh = Histories(study, seed, threads, workers), None
        for name, plan in study.settings.tuning.items():
            statistic = statistics[plan.statistic]
            search = _Search(study, name, plan, statistic, usual, progress or (lambda _: None))
            value = search.solve()
            found, reached = search.tried[value], search.gap(value) == 0
            trials += [(name, at, own.estimate) for at, own in search.tried.items()]
            row = {"procedure": name, "parameter": plan.parameter, "value": value}
            row |= {"statistic": plan.statistic, "target": plan.target, "reached": reached}
            row |= {"estimate": found.estimate, "se": standard_error(found.influence)}
            row |= {"fresh_estimate": np.nan, "fresh_se": np.nan}
            if reached:
                fresh = fresh or Histories(study, (seed + 1) % 2**63, threads, workers)
                again = fresh.score(study.varied(name, value), statistic)
                row |= {
                    "fresh_estimate": again.estimate,
                    "fresh_se": standard_error(again.influence),
                }
                tuned[name] = _as_written(study.with_value(name, value).get("procedures", name))
            rows.append(row)
            notes += search.remarks(row)
    tables = {"tuning": pd.DataFrame(rows)}
    tables["trials"] = pd.DataFrame(trials, columns=["procedure", "value", "estimate"])
    texts = {"tuned.yaml": _tuned_scenario(study, Path(scenario), folder, tuned)} if tuned else {}
    analysis = Analysis(f"{study.settings.name}, tuned", {}, tables, tuple(notes), texts)
    analysis = replace(analysis, _inputs=(Path(scenario), *input_files(study)))
    analysis.save(folder, overwrite=overwrite)
    if not tuned and (old := folder / "tuned.yaml").exists() and not old.samefile(scenario):
        old.unlink()
    return replace(analysis, summary={"folder": str(folder)})


class _Search:
    """The trials of one procedure, all on the same random numbers."""

    def __init__(
        self,
        study: Study,
        name: str,
        plan: Tuning,
        statistic: Statistic,
        histories: Histories,
        progress: Callable[[str], None],
    ) -> None:
        self._study, self._name, self._plan, self._statistic = study, name, plan, statistic
        self._histories, self._progress = histories, progress
        usual = _RELATIVE_TOLERANCE * abs(plan.target)
        self._tolerance = plan.tolerance or (
            _SHARE_TOLERANCE if statistic.unit == "share" else usual
        )
        self.tried: dict[float, Summary] = {}

    def gap(self, value: float) -> float:
        """The statistic less its target; 0 within the tolerance, which ends the search."""
        if (value := float(f"{value:.6g}")) not in self.tried:
            found = self._histories.score(self._study.varied(self._name, value), self._statistic)
            self.tried[value], shown = found, self._statistic.show(found.estimate)
            self._progress(f"{self._name}: {self._plan.parameter} {value:g} gives {shown}")
        gap = self.tried[value].estimate - self._plan.target
        return 0.0 if abs(gap) <= self._tolerance else gap

    def solve(self) -> float:
        """The best value tried. If the ends do not bracket the target, points between them may."""
        scan = np.linspace(self._plan.range[0], self._plan.range[1], _SCAN).tolist()
        known: list[float] = []
        for value in (scan[0], scan[-1], *scan[1:-1]):
            if (gap := self.gap(value)) == 0:
                break
            if across := [other for other in known if self.gap(other) * gap < 0]:
                nearest = min(across, key=lambda other: abs(other - value))
                with suppress(ValueError):  # the statistic does not apply at some point between
                    brentq(self.gap, nearest, value, rtol=1e-5, maxiter=_MOST_TRIALS, disp=False)
                break
            known.append(value)
        return min(self.tried, key=lambda value: abs(np.nan_to_num(self.gap(value), nan=math.inf)))

    def remarks(self, row: dict[str, Any]) -> list[str]:
        """Why the target was missed, or that the fresh seed disagrees."""
        show, plan, gaps = self._statistic.show, self._plan, [*map(self.gap, self.tried)]
        start = f"{self._name}: {plan.statistic} of {show(plan.target)}"
        if row["reached"]:
            error = math.hypot(row["se"], row["fresh_se"])
            off = abs(row["fresh_estimate"] - row["estimate"]) > 2 * error
            again = f"{start} becomes {show(row['fresh_estimate'])} on a fresh seed; add replicates"
            return [again] * off
        nearest = f"the nearest is {show(row['estimate'])}, at {row['value']:g}"
        if any(gap < 0 for gap in gaps) and any(gap > 0 for gap in gaps):
            return [f"{start} is jumped over; {nearest}. Add replicates, or widen the tolerance"]
        return [f"{start} is out of reach from {plan.range[0]:g} to {plan.range[1]:g}; {nearest}"]


def _as_written(settings: Any) -> Any:
    """A table of draws is named from another folder, so it is left to be inherited."""
    if not isinstance(settings, dict):
        return settings
    return {key: _as_written(own) for key, own in settings.items() if not names_a_column(own)}


def _tuned_scenario(study: Study, file: Path, folder: Path, procedures: dict[str, Any]) -> str:
    try:
        base = Path(os.path.relpath(file.resolve(), folder.resolve()))
    except ValueError:  # on another drive
        base = file.resolve()
    name = f"{study.settings.name[:90]}_tuned"
    head = {"format": 1, "extends": base.as_posix(), "name": name}
    return to_yaml(head | {"replicates": study.settings.replicates, "procedures": procedures})
