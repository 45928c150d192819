"""A block: some replicates of one operating model, simulated under some procedures."""

import itertools
import math
import threading
import time
from collections.abc import Iterable, Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from mse.estimation.status import Status
from mse.management.procedure import Procedure
from mse.observation.data import NO_SAMPLES
from mse.settings.exits import without_exiting
from mse.simulation.grid_model import GridModel
from mse.simulation.joining import Arrays
from mse.simulation.loop import Run
from mse.simulation.recording import record_history, record_projection

HISTORY = "history"
"""The key of the part that all procedures share. A procedure's key is its hash."""

RESUME = "run the same command again; 'mse run' keeps its finished blocks"

Rows = NDArray[np.void]
"""A record for each replicate, whose fields are the variables of the results."""


class Block(NamedTuple):
    """Work to be done. It holds all that a worker needs."""

    position: int  # of the operating model
    replicates: range
    grid_model: GridModel
    procedures: Mapping[str, Procedure]
    history_type: np.dtype[Any]
    projection_type: np.dtype[Any]

    @property
    def plugin_classes(self) -> list[type]:
        """Those that may be a user's."""
        return classes_of(self.grid_model, self.procedures.values())

    def simulate(self) -> "Outcome":
        """A worker's task."""
        return simulate_block(self)


class Outcome(NamedTuple):
    """A block's results."""

    position: int
    replicates: range
    parts: dict[str, Rows]
    errors: dict[str, tuple[int, str]]  # the first replicate in which a plugin raised, and what
    cpu_seconds: float
    seconds: float


def classes_of(grid_model: GridModel, procedures: Iterable[Procedure]) -> list[type]:
    """Those of the agents, estimators and rules."""
    kinds = [kind for stock in grid_model.stocks for kind in stock.inputs.plugin_classes]
    parts = (part for procedure in procedures for part in procedure.parts)
    return [*kinds, *(type(each) for part in parts for each in (part.estimator, *part.rules))]


def split(replicates: range, size: int) -> Iterator[range]:
    """Even parts of at most this size."""
    ends = np.linspace(replicates.start, replicates.stop, math.ceil(len(replicates) / size) + 1)
    return itertools.starmap(range, itertools.pairwise(ends.round().astype(int).tolist()))


@without_exiting()
def simulate_block(block: Block, stop: threading.Event | None = None) -> Outcome:
    """Spin up once, then project under every procedure."""
    cpu, start, size = time.thread_time(), time.perf_counter(), len(block.replicates)
    samples = NO_SAMPLES.union(*(procedure.samples_read for procedure in block.procedures.values()))
    spin_up = block.grid_model.spin_up(np.array(block.replicates, dtype=np.int64), None, samples)
    parts, errors = {HISTORY: _rows(record_history(spin_up), size, block.history_type)}, {}
    for key, procedure in block.procedures.items():
        run = Run(spin_up, procedure, sample_all=False)
        run.project(stop)
        parts[key] = _rows(record_projection(run), size, block.projection_type)
        raised = [
            (block.replicates[int(np.argmax(decision.status == Status.ERROR))], decision.error)
            for manager in run.managers
            for decision in manager.decisions.values()
            if decision.error
        ]
        if raised:
            errors[key] = min(raised, key=lambda error: error[0])
    times = time.thread_time() - cpu, time.perf_counter() - start
    return Outcome(block.position, block.replicates, parts, errors, *times)


def _rows(arrays: Arrays, size: int, row_type: np.dtype[Any]) -> Rows:
    rows = np.zeros(size, row_type)
    for name in row_type.names or ():
        rows[name] = arrays[name]
    return rows
