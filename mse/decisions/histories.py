"""Histories that every trial shares, and the tuning of one procedure on them."""

import itertools
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple
from uuid import uuid4

import numpy as np
import xarray as xr

from mse.decisions.probes import Probe, Workers
from mse.management.procedure import Procedure
from mse.numerics.arrays import Floats
from mse.observation.data import EVERY_SAMPLE, NO_SAMPLES
from mse.results.criteria import Criteria
from mse.results.measuring import summary_of
from mse.results.statistics.statistic import Statistic
from mse.results.summaries import Summary
from mse.running.blocks import split
from mse.settings.performance import Objective, Tuning
from mse.simulation.study import Study

_TOLERANCE = 0.005  # in a share, or else as a share of the target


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


class Simulator:
    """A study, and the workers that simulate it."""

    def __init__(self, study: Study, workers: Workers) -> None:
        self.study, self.workers, self.name = study, workers, uuid4().hex
        self.variables = study.variables
        tuned = (study.procedures[name].samples_read for name in study.settings.tuning)
        self.samples = NO_SAMPLES.union(*tuned)

    @cached_property
    def outlines(self) -> list[xr.Dataset]:
        """Of each operating model's results under one procedure, with no replicates."""
        outline = self.study.outline().drop_dims("replicate").isel(procedure=0, drop=True)
        places = range(len(self.study.grid_models))
        return [outline.isel(operating_model=[place], drop=True) for place in places]

    def histories(self, later: int, positions: Sequence[int]) -> "Histories":
        """Of some operating models, with a seed that lies `later` after the scenario's."""
        return Histories(self, (self.study.settings.seed + later) % 2**63, positions)


class Histories:
    """The pasts of the operating models at these `positions`. A trial alone has its own weights.

    The workers keep as many as they have room for, and simulate the rest each time.
    """

    def __init__(self, simulator: Simulator, seed: int, positions: Sequence[int]) -> None:
        self._simulator, self._seed, self._name = simulator, seed, uuid4().hex
        self._places = {position: place for place, position in enumerate(positions)}
        variants = [simulator.study.grid_models[position].variant for position in positions]
        weights = np.array([variant.weight for variant in variants])
        self.weights = weights if weights.any() else np.array([v.trial.weight for v in variants])
        self._names = [variant.name for variant in variants]

    def drawn(self, procedure: Procedure) -> dict[str, Floats]:
        """Each parameter that differs among replicates, by (model, replicate); 0 if not drawn."""
        found = self._read(EVERY_SAMPLE, procedure, None)
        return {key: found[key] for key in found if np.ptp(found[key][self.weights > 0], 1).any()}

    def measure(
        self, procedure: Procedure, statistics: Mapping[str, Statistic]
    ) -> dict[str, Floats]:
        """The statistics under a procedure, by (model, replicate)."""
        found = self._read(self._simulator.samples | procedure.samples_read, procedure, statistics)
        return {name: found[name] for name in statistics}

    def _read(
        self,
        samples: frozenset[str],
        procedure: Procedure,
        statistics: Mapping[str, Statistic] | None,
    ) -> dict[str, Floats]:
        """The values come in the order of the first model that has them, whoever finishes first."""
        simulator, study = self._simulator, self._simulator.study
        parts = list(split(range(study.settings.replicates), simulator.workers.block_size))
        names = simulator.name, self._name
        shared = simulator.variables, *names, self._seed, samples, procedure, statistics
        probes = [
            Probe(
                position, rows, study.grid_models[position], simulator.outlines[position], *shared
            )
            for position, rows in itertools.product(self._places, parts)
        ]
        shape = len(self._places), study.settings.replicates
        found, ranks = dict[str, Floats](), dict[str, tuple[int, int, int]]()
        for position, rows, values in simulator.workers.read(probes):
            place = self._places[position]
            for rank, (name, block) in enumerate(values.items()):
                if name not in found:
                    found[name] = np.zeros((*shape, *block.shape[1:]), block.dtype)
                found[name][place, rows.start : rows.stop] = block
                ranks[name] = min(ranks.get(name, here := (place, rows.start, rank)), here)
        return {name: found[name] for name in sorted(found, key=ranks.__getitem__)}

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
