"""A catch that moves in steps with the level of the index."""

from typing import Annotated, Any

import numpy as np
from pydantic import PlainValidator

from mse.errors import SettingError
from mse.estimation.case import Cases
from mse.management.index_rule import LEVEL, LevelRule
from mse.management.rule import Curve
from mse.numerics.arrays import Floats, dense
from mse.settings.keys import NonNegativeNumber, Section
from mse.settings.quantities import NON_NEGATIVE, under

_ROUNDING = 1e-12


class Tonnes(Section):
    """A step that is a catch in itself."""

    tonnes: NonNegativeNumber


def _parse_step(given: Any) -> float | Tonnes:
    return Tonnes.model_validate(given) if isinstance(given, dict) else NON_NEGATIVE.number(given)


def _parse_steps(given: Any) -> dict[float, float | Tonnes]:
    if not isinstance(given, dict) or 0 not in given:
        fix = "give each step under the level at which it starts, from 0, as {0: 0.5, 0.75: 1}"
        raise SettingError("the steps do not start at 0", fix)
    steps = {NON_NEGATIVE.number(at): under(at, _parse_step, own) for at, own in given.items()}
    return dict(sorted(steps.items()))


class IndexSteps(LevelRule):
    """`catch` x `multiplier` x the step that the recent index, over its base, has reached."""

    name, gives_way = "index_steps", True

    catch: NonNegativeNumber
    steps: Annotated[dict[float, float | Tonnes], PlainValidator(_parse_steps)]

    def as_curve(self) -> Curve:
        ends = [*self.steps, max(*self.steps, 1) * 1.25]
        return Curve(
            np.repeat(ends, 2)[1:-1].tolist(), self._tacs().repeat(2).tolist(), LEVEL, "Advice (t)"
        )

    def advise_block(self, cases: Cases, stocks: object) -> Floats:
        level = self.level(cases)
        reached = np.searchsorted(list(self.steps), level + _ROUNDING, side="right") - 1
        return np.where(np.isnan(level), np.nan, self._tacs()[reached])

    def _tacs(self) -> Floats:
        usual = self.catch * self.multiplier
        return dense(
            [own.tonnes if isinstance(own, Tonnes) else usual * own for own in self.steps.values()]
        )
