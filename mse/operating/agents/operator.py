"""The operator of a farm, who chooses how far to bias the weighing of the catch."""

from typing import Any

from pydantic import Field

from mse.operating.agents.agent import Agent, Society
from mse.settings.keys import Section


class FarmOperator(Agent):
    """Hides what pays best, on average. Subclass it to change `choose`.

    Examples:
        >>> class Honest(mse.FarmOperator):
        ...     name = "honest"
        ...     def choose(self, most, chance, penalty):
        ...         return 0.0
    """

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
