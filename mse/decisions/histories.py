"""Histories that are simulated once, and projected under many trial procedures."""

from collections.abc import Mapping
from concurrent.futures import Executor
from typing import Any

import numpy as np
import xarray as xr

from mse.management.procedure import Procedure
from mse.numerics.arrays import Floats
from mse.results.statistics.statistic import Statistic
from mse.results.summaries import Summary, measure, summarise
from mse.running.blocks import split
from mse.running.ensemble import block_size
from mse.simulation.grid_model import GridModel
from mse.simulation.loop import Run
from mse.simulation.recording import record_history, record_projection
from mse.simulation.study import Study


class Histories:
    """Pasts under one seed, simulated once and projected many times.

    They are the reference models', or those of the robustness trial at the place `trial`.
    """

    def __init__(
        self, study: Study, seed: int, threads: Executor, workers: int, trial: int | None = None
    ) -> None:
        self._study, self._threads, self._outline = study, threads, study.outline()
        weights = {place: model.variant.weight for place, model in enumerate(study.grid_models)}
        reference = {place: weight for place, weight in weights.items() if weight > 0}
        self._weights = reference if trial is None else {trial: 1.0}
        parts = list(split(range(study.settings.replicates), block_size(study, workers)))
        self._places = [(place, rows) for place in self._weights for rows in parts]

        def spin_up(grid_model: GridModel, rows: range) -> Any:
            spin_up = grid_model.spin_up(np.array(rows, dtype=np.int64), seed)
            return spin_up, record_history(spin_up)

        self._spin_ups = list(
            threads.map(lambda at: spin_up(study.grid_models[at[0]], at[1]), self._places)
        )

    def score(
        self, procedure: Procedure, statistics: Mapping[str, Statistic]
    ) -> dict[str, Summary]:
        """The statistics under a procedure."""

        def project(block: int) -> dict[str, Floats]:
            (position, rows), (spin_up, history) = self._places[block], self._spin_ups[block]
            run = Run(spin_up, procedure, sample_all=False)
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
            return measure(results.assign(variables), statistics)

        blocks = list(self._threads.map(project, range(len(self._places))))
        weights = np.array([*self._weights.values()])
        values = {name: np.concatenate([own[name][0] for own in blocks]) for name in statistics}
        return {
            name: summarise(values[name].reshape(weights.size, -1), weights, own.quantile)
            for name, own in statistics.items()
        }
