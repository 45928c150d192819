"""Histories that are simulated once, and the tuning of one procedure on them."""

import itertools
from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass
from typing import Any, NamedTuple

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
from mse.simulation.joining import Arrays
from mse.simulation.loop import Run
from mse.simulation.recording import drawn_values, record_history, record_projection
from mse.simulation.study import Study

_TOLERANCE = 0.005  # in a share, or else as a share of the target
_Block = tuple[xr.Dataset, SpinUp, Arrays]  # the outline of its results, and its past


class Score(NamedTuple):
    """A statistic over the reference set, and wherever a tuning must hold, by that place's name."""

    average: Summary
    held: dict[str, Summary]

    @property
    def estimates(self) -> Floats:
        """In each place."""
        return np.array([summary.estimate for summary in self.held.values()])

    def worst(self, merits: Floats) -> tuple[str, Summary]:
        """The place of the least merit, or one where the statistic has no value."""
        return list(self.held.items())[int(np.argmin(merits))]


class Histories:
    """The pasts of the operating models at these `positions`. A trial alone has its own weights.

    Their seed lies `later` after the scenario's.
    """

    def __init__(
        self, study: Study, threads: Executor, workers: int, later: int, positions: Sequence[int]
    ) -> None:
        self._variables, self._threads = study.variables, threads
        outline, seed = study.outline(), (study.settings.seed + later) % 2**63
        variants = [study.grid_models[position].variant for position in positions]
        weights = np.array([variant.weight for variant in variants])
        self.weights = weights if weights.any() else np.array([v.trial.weight for v in variants])
        self._names = [variant.name for variant in variants]

        def simulate(place: tuple[int, range]) -> _Block:
            position, rows = place
            spin_up = study.grid_models[position].spin_up(np.array(rows, dtype=np.int64), seed)
            at = {"operating_model": [position], "replicate": list(rows), "procedure": 0}
            return outline.isel(at, drop=True), spin_up, record_history(spin_up)

        parts = split(range(study.settings.replicates), block_size(study, workers))
        self._blocks = list(threads.map(simulate, itertools.product(positions, parts)))

    def drawn(self) -> dict[str, Floats]:
        """Each parameter that differs among replicates, by (model, replicate); 0 if not drawn."""
        blocks = [(drawn_values(spin_up), at.sizes["replicate"]) for at, spin_up, _ in self._blocks]
        found = {}
        for key in dict.fromkeys(key for values, _ in blocks for key in values):
            by_model = self._joined([values.get(key, np.zeros(size)) for values, size in blocks])
            if np.ptp(by_model[self.weights > 0], axis=1).any():
                found[key] = by_model
        return found

    def _joined(self, blocks: list[Floats]) -> Floats:
        return np.stack(np.split(np.concatenate(blocks), self.weights.size))

    def measure(
        self, procedure: Procedure, statistics: Mapping[str, Statistic]
    ) -> dict[str, Floats]:
        """The statistics under a procedure, by (model, replicate)."""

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

        blocks = list(self._threads.map(project, self._blocks))
        return {name: self._joined([block[name][0] for block in blocks]) for name in statistics}

    def score(
        self, procedure: Procedure, statistics: Mapping[str, Statistic], in_each: bool = False
    ) -> dict[str, Score]:
        """The statistics under a procedure, which must hold on average or `in_each` model."""
        scores = {}
        for name, by_model in self.measure(procedure, statistics).items():
            statistic = statistics[name]
            average = summary_of(statistic, by_model, self.weights)
            alone = (summary_of(statistic, model[None], np.ones(1)) for model in by_model)
            held = dict(zip(self._names, alone, strict=True)) if in_each else {"": average}
            scores[name] = Score(average, held)
        return scores


def held_in(study: Study, plan: Tuning) -> tuple[int, ...]:
    """The positions of the operating models on which a procedure is tuned."""
    reference = (place for place, model in enumerate(study.grid_models) if model.variant.weight)
    trials = study.trials.values() if plan.holds_in == "each_trial" else ()
    return tuple(itertools.chain(reference, *trials))


@dataclass(frozen=True)
class TuningTask:
    """A procedure to be tuned. What is found is added to the `rows` and `notes` of all tasks."""

    study: Study
    name: str
    plan: Tuning
    criteria: Criteria
    usual: Histories  # of the models in which it must hold
    histories: Callable[[int, Sequence[int]], Histories]  # of a later seed, or of other models
    progress: Callable[[str], None]
    rows: dict[str, list[dict[str, Any]]]  # by table
    notes: list[str]

    @property
    def objectives(self) -> dict[str, Objective]:
        """Those that the search must meet. One parameter is solved for its target alone."""
        return (self.plan.objectives or self.criteria.objectives) if self.plan.parameters else {}

    @property
    def in_each(self) -> bool:
        """Whether it must hold in each model, and not only on average."""
        return self.plan.holds_in != "average"

    def score(
        self, procedure: Procedure, statistics: Mapping[str, Statistic], later: int = 0
    ) -> dict[str, Score]:
        """On the scenario's seed, or on one so many `later`."""
        source = self.histories(later, held_in(self.study, self.plan)) if later else self.usual
        return source.score(procedure, statistics, self.in_each)

    def naming(self, model: str) -> dict[str, str]:
        """The column that says whose estimate a row gives, unless that is the average."""
        return {"worst_model": model} if self.in_each else {}

    @property
    def tolerance(self) -> float:
        """How near to its target the statistic must come."""
        usual = self.usual_tolerance(self.plan.statistic, self.plan.target or 0)
        return self.plan.tolerance or usual

    def usual_tolerance(self, statistic: str, target: float) -> float:
        """That, if none is stated."""
        is_share = self.criteria.statistics[statistic].unit == "share"
        return _TOLERANCE * (1 if is_share else abs(target))

    def add(self, table: str, row: dict[str, Any]) -> None:
        """Add a row, under the procedure's name."""
        self.rows.setdefault(table, []).append({"procedure": self.name} | row)
