"""Histories that are simulated once, and the tuning of one procedure on them."""

import itertools
from collections.abc import Callable, Mapping
from concurrent.futures import Executor
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr

from mse.management.procedure import Procedure
from mse.numerics.arrays import Floats
from mse.results.criteria import Criteria
from mse.results.measuring import measure, summary_of
from mse.results.statistics.statistic import Statistic
from mse.results.summaries import Summary
from mse.running.blocks import split
from mse.running.ensemble import block_size
from mse.settings.performance import Objective, Tuning
from mse.simulation.grid_model import SpinUp
from mse.simulation.loop import Run
from mse.simulation.recording import Arrays, record_history, record_projection
from mse.simulation.study import Study

_TOLERANCE = 0.005  # in a share, or else as a share of the target
_Block = tuple[xr.Dataset, SpinUp, Arrays]  # the outline of its results, and its past


class Histories:
    """The pasts of the reference models, or of the robustness trial at the place `trial`.

    Their seed lies `later` after the scenario's.
    """

    def __init__(
        self, study: Study, threads: Executor, workers: int, later: int, trial: int | None = None
    ) -> None:
        self._variables, self._threads = study.variables, threads
        outline, seed = study.outline(), (study.settings.seed + later) % 2**63
        weights = outline["weight"].values
        positions = np.flatnonzero(weights > 0).tolist() if trial is None else [trial]
        self._weights = weights[positions] if trial is None else np.ones(1)

        def simulate(place: tuple[int, range]) -> _Block:
            position, rows = place
            spin_up = study.grid_models[position].spin_up(np.array(rows, dtype=np.int64), seed)
            at = {"operating_model": [position], "replicate": list(rows), "procedure": 0}
            return outline.isel(at, drop=True), spin_up, record_history(spin_up)

        parts = split(range(study.settings.replicates), block_size(study, workers))
        self._blocks = list(threads.map(simulate, itertools.product(positions, parts)))

    def score(
        self, procedure: Procedure, statistics: Mapping[str, Statistic]
    ) -> dict[str, Summary]:
        """The statistics under a procedure."""

        def project(block: _Block) -> dict[str, Floats]:
            outline, spin_up, history = block
            run, variables = Run(spin_up, procedure, sample_all=False), {}
            run.project()
            for name, values in (history | record_projection(run)).items():
                stored = self._variables[name]
                axes = [axis for axis in stored.dimensions if axis != "procedure"]
                shape = [outline.sizes[axis] for axis in axes]
                variables[name] = axes, np.broadcast_to(values, shape).astype(stored.dtype)
            return measure(outline.assign(variables), statistics)

        blocks, weights = list(self._threads.map(project, self._blocks)), self._weights
        summaries = {}
        for name, statistic in statistics.items():
            values = np.concatenate([block[name][0] for block in blocks])
            by_model = np.stack(np.split(values, weights.size))
            summaries[name] = summary_of(statistic, by_model, weights)
        return summaries


@dataclass(frozen=True)
class TuningTask:
    """A procedure to be tuned. What is found is added to the `rows` and `notes` of all tasks."""

    study: Study
    name: str
    plan: Tuning
    criteria: Criteria
    usual: Histories
    fresh: Callable[[int], Histories]  # those of the seed that lies so many later
    of_trial: Callable[[int], Histories]
    progress: Callable[[str], None]
    rows: dict[str, list[dict[str, Any]]]  # by table
    notes: list[str]

    @property
    def objectives(self) -> dict[str, Objective]:
        """Those that the search must meet. One parameter is solved for its target alone."""
        return (self.plan.objectives or self.criteria.objectives) if self.plan.parameters else {}

    @property
    def tolerance(self) -> float:
        """How near to its target the statistic must come."""
        is_share = self.criteria.statistics[self.plan.statistic].unit == "share"
        return self.plan.tolerance or _TOLERANCE * (1 if is_share else abs(self.plan.target or 0))

    def add(self, table: str, row: dict[str, Any]) -> None:
        """Add a row, under the procedure's name."""
        self.rows.setdefault(table, []).append({"procedure": self.name} | row)
