"""Measuring one procedure on blocks of replicates, on this machine's threads or on a cluster."""

import threading
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from mse.decisions.kept_pasts import KeptPasts, Past
from mse.management.procedure import Procedure
from mse.numerics.arrays import Floats
from mse.results.measuring import measure
from mse.results.statistics.statistic import Statistic
from mse.results.variables import Variable
from mse.running.blocks import classes_of
from mse.running.ensemble import block_size, default_workers
from mse.running.threads import Threads
from mse.running.workers import as_finished
from mse.settings.exits import without_exiting
from mse.simulation.grid_model import GridModel
from mse.simulation.loop import Run
from mse.simulation.recording import drawn_values, record_history, record_projection
from mse.simulation.study import Study

_KEPT_HERE = 800e6  # bytes of histories
_ON_A_WORKER = KeptPasts(200e6)  # a cluster's workers often have 1 GB each


class Reading(NamedTuple):
    """What a probe found."""

    position: int
    replicates: range
    values: dict[str, Floats]  # by replicate


class Probe(NamedTuple):
    """Some replicates of one operating model, under one procedure. It holds all that it needs."""

    position: int  # of the operating model
    replicates: range
    grid_model: GridModel
    outline: xr.Dataset  # of that model's results, with no replicates
    variables: Mapping[str, Variable]
    study: str  # tells its histories from those of any other study
    user: str  # the set of histories that it is one of
    seed: int
    samples: frozenset[str]
    procedure: Procedure
    statistics: Mapping[str, Statistic] | None  # or else it finds the drawn parameters

    @property
    def plugin_classes(self) -> list[type]:
        """Those that may be a user's."""
        statistics = (self.statistics or {}).values()
        return [*classes_of(self.grid_model, [self.procedure]), *map(type, statistics)]

    @without_exiting()
    def simulate(
        self, kept: KeptPasts = _ON_A_WORKER, stop: threading.Event | None = None
    ) -> Reading:
        """The same bits, whether or not the history was kept."""
        key = self.study, self.seed, self.samples, self.position, self.replicates
        with kept.using(key, self.user, self._past) as (spin_up, history):
            run = Run(spin_up, self.procedure, sample_all=False)
            run.project(stop)
            arrays = history | record_projection(run)
        if self.statistics is None:
            return Reading(self.position, self.replicates, drawn_values(spin_up))
        found = measure(self._results(arrays), self.statistics)
        return Reading(self.position, self.replicates, {name: found[name][0] for name in found})

    def _past(self) -> Past:
        rows = np.array(self.replicates, dtype=np.int64)
        spin_up = self.grid_model.spin_up(rows, self.seed, self.samples)
        return spin_up, record_history(spin_up)

    def _results(self, arrays: Mapping[str, Any]) -> xr.Dataset:
        outline, variables = self.outline.assign_coords(replicate=np.array(self.replicates)), {}
        for name, values in arrays.items():
            stored = self.variables[name]
            axes = [axis for axis in stored.dimensions if axis != "procedure"]
            shape = [outline.sizes[axis] for axis in axes]
            variables[name] = axes, np.broadcast_to(values, shape).astype(stored.dtype, order="C")
        return outline.assign(variables)


class Workers(NamedTuple):
    """Wherever probes are simulated."""

    block_size: int
    read: Callable[[list[Probe]], Iterator[Reading]]  # in any order, and perhaps split further


@contextmanager
def working(study: Study, workers: int | None, scheduler: Any) -> Iterator[Workers]:
    """The threads or the cluster that the arguments of `mse.run` would give."""
    if scheduler is None:
        count, kept = workers or default_workers(study), KeptPasts(_KEPT_HERE)
        with Threads(count) as threads:
            submit = partial(threads.submit, Probe.simulate, kept=kept, stop=threads.stop)
            yield Workers(block_size(study, count), partial(as_finished, submit, most=2 * count))
        kept.clear()
        return
    from mse.running import cluster

    with cluster.connected(scheduler, workers) as client:
        size = block_size(study, cluster.likely_threads(client, scheduler), cluster.SMALLEST_BLOCK)
        read = partial(cluster.on_cluster, client=client, plugins=study.plugins, homes={})
        try:
            yield Workers(size, read)
        finally:
            cluster.tell_workers(client, _forget)


def _forget() -> None:
    _ON_A_WORKER.clear()
