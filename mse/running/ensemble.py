"""Splitting what is left of a study into blocks, and seeing them done."""

import itertools
import math
from collections.abc import Callable
from contextlib import ExitStack, closing
from typing import Any

import numpy as np

from mse.numerics.cores import available_cores
from mse.running.blocks import HISTORY, Block, split
from mse.running.folder import RunFolder
from mse.running.workers import on_this_machine
from mse.simulation.size import exposed_cells, has_vessels, largest_block
from mse.simulation.study import Study

Progress = Callable[[int, int], None]
"""Called with the replicates done and the replicates to do, over every operating model."""

_SMALLEST_BLOCK = 16  # replicates; with fewer, most of the time goes to Python
_LARGEST_BLOCK = 250  # more are no faster, and take more memory
_BRIEF_REPLICATE_YEARS = 100_000
_FEW_CELLS = 100  # with more, a year's time goes to the kernels


def block_size(study: Study, workers: int, smallest: int = _SMALLEST_BLOCK) -> int:
    """Large enough to hide Python's overhead, and small enough to keep the workers busy."""
    wanted = math.ceil(study.settings.replicates * len(study.grid_models) / (2 * workers))
    wanted = _LARGEST_BLOCK if workers == 1 else max(wanted, smallest)
    return min(wanted, _LARGEST_BLOCK, largest_block(study.base.scenarios))


def default_workers(study: Study) -> int:
    """All the cores, unless they would gain nothing."""
    return 1 if _is_brief(study) else available_cores()


def _is_brief(study: Study) -> bool:
    """Whether more than one worker would only get in each other's way."""
    parts = (part for procedure in study.procedures.values() for part in procedure.parts)
    fits = any(part.estimator is not None and not part.sees_truth for part in parts)
    cells = sum(max(exposed_cells(stock.settings) / _FEW_CELLS, 1) for stock in study.base.stocks)
    work = study.replicate_years * cells
    return not (fits or has_vessels(study.settings)) and work < _BRIEF_REPLICATE_YEARS


def _remaining(study: Study, folder: RunFolder, size: int) -> list[Block]:
    """The blocks that the folder lacks."""
    procedures = {key: study.procedures[name] for name, key in folder.procedure_keys.items()}
    blocks, types = [], study.row_types()
    for position, grid_model in enumerate(study.grid_models):
        done = np.array([folder.done(position, key) for key in (HISTORY, *procedures)])
        changes = np.flatnonzero((done[:, 1:] != done[:, :-1]).any(axis=0)) + 1
        for start, stop in itertools.pairwise([0, *changes.tolist(), done.shape[1]]):
            wanted = dict(itertools.compress(procedures.items(), ~done[1:, start]))
            if not done[:, start].all():
                for rows in split(range(start, stop), size):
                    blocks.append(Block(position, rows, grid_model, wanted, *types))
    return blocks


def complete(
    study: Study, folder: RunFolder, workers: int | None, scheduler: Any, progress: Progress
) -> None:
    """Simulate all that the folder lacks."""
    with ExitStack() as stack:
        if scheduler is None:
            workers = workers or default_workers(study)
            blocks = _remaining(study, folder, block_size(study, workers))
            outcomes = on_this_machine(blocks, workers, study.plugins)
        else:
            from mse.running import cluster

            client = stack.enter_context(cluster.connected(scheduler, workers))
            threads = cluster.likely_threads(client, scheduler)
            blocks = _remaining(study, folder, block_size(study, threads, cluster.SMALLEST_BLOCK))
            outcomes = cluster.on_cluster(blocks, client, study.plugins)
        if not blocks:
            return
        done, total = 0, sum(len(block.replicates) for block in blocks)
        folder.blocks.label(folder.identity)
        progress(done, total)
        for outcome in stack.enter_context(closing(outcomes)):  # type: ignore[type-var]
            folder.save(outcome)
            done += len(outcome.replicates)
            progress(done, total)
