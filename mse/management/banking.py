"""Moving part of a TAC from one year to the next."""

import numpy as np

from mse.numerics.arrays import Booleans, Floats, ratio
from mse.settings.limits import Banking


class Account:
    """One TAC's, by replicate. `owed` is what was borrowed, and is negative for what is banked."""

    def __init__(self, settings: Banking, last_tac: Floats) -> None:
        self._settings, self._allowed, self._years = settings, last_tac, 0
        self.owed = np.zeros(last_tac.shape)

    def next_year(self, tac: Floats, has_lapsed: Booleans) -> Floats:
        """The catch that is allowed, over the TAC: it settles last year's transfer, and makes one.

        A debt that the TAC cannot pay is carried on. Banked tonnes are lost in a closure.
        """
        left, rules = tac - self.owed, self._settings
        borrows = rules.use == "borrow" or (rules.use == "alternate" and self._years % 2 == 1)
        wanted = self._allowed - left if rules.use == "steady" else (tac if borrows else -tac)
        moved = np.clip(wanted, -rules.bank * tac, rules.borrow * tac) * ~has_lapsed
        self._allowed = np.maximum(left + moved, 0.0) * (tac > 0)
        self.owed = np.where(tac > 0, self._allowed - left, np.maximum(self.owed, 0.0))
        self._years += 1
        return ratio(self._allowed, tac, 1.0)
