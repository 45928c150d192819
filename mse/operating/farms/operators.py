"""The excess that the operators of a farm choose, in each replicate of a block."""

import numpy as np

from mse.numerics.arrays import Floats, dense
from mse.numerics.random import Streams
from mse.operating.agents.agent import Society, blaming_agents
from mse.operating.agents.behaviour import Behaviour
from mse.settings.farm import Inspection


class Operators:
    """One farm's operator in each replicate of a block."""

    def __init__(self, fleet: str, behaviour: Behaviour, streams: Streams) -> None:
        self._stream, self._streams = f"fleets.{fleet}.farm.operator", streams
        self._agents = [behaviour.kind(Society(), behaviour.options) for _ in streams.replicates]
        for agent in self._agents:
            agent.model.settle()

    @blaming_agents()
    def choose(self, year: int, most: Floats, inspection: Inspection) -> Floats:
        """The excess by replicate. A sample that runs heavy is left as it is."""
        chosen, seeds = dense(most), self._streams.generators(self._stream, year)[:, 0].tolist()
        for row, agent in enumerate(self._agents):
            agent.model.begin(year, seeds[row])
            inspected = agent.model.rng.random() < inspection.chance
            if most[row] > 0:
                chosen[row] = agent.choose(float(most[row]), inspection.chance, inspection.penalty)
            agent.inspected = inspected
        if not np.all((chosen >= np.minimum(most, 0)) & (chosen <= most)):
            raise ValueError(f"{type(agent).__name__}.choose must give an excess from 0 to 'most'")
        return chosen
