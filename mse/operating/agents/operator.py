"""The operator of a farm, who chooses how far to bias the weighing of the catch."""

from typing import Any

import numpy as np
from pydantic import Field

from mse.inputs.farm import Inspection
from mse.inputs.keys import Section
from mse.numerics.arrays import Floats, dense
from mse.numerics.random import Streams
from mse.operating.agents.agent import Agent, Society, blaming_agents
from mse.operating.behaviour import Behaviour


class FarmOperator(Agent):
    """Hides what pays best, on average. Subclass it to change `choose`."""

    name = "profit"

    class Options(Section):
        """`obvious` is the excess that an inspection is sure to find."""

        obvious: float = Field(default=0.5, gt=0)

    def __init__(self, model: Society, options: Any) -> None:
        super().__init__(model, options)
        self.inspected = False  # last year

    def choose(self, most: float, chance: float, penalty: float) -> float:
        """The excess for this year, from 0 to `most`.

        An inspection comes with this `chance`, and finds an excess e with a probability of
        e / `obvious`. The fine is then `penalty` times the value hidden.
        """
        obvious, threat = self.options.obvious, chance * penalty
        careful = min(obvious / (2.0 * threat), most) if threat > 0.0 else most
        return max(careful, most, key=lambda e: e * (1.0 - threat * min(e / obvious, 1.0)))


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
