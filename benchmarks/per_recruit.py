"""CPU seconds for F0.1 and F25% of 250,000 parameter sets, the size of Chen's (2011) bootstrap."""

import time

import numpy as np

from mse.biology.life_history import LifeHistory
from mse.biology.reference_points import reference_f
from mse.numerics.random import Streams
from mse.settings.draws import Draws
from mse.settings.stock import Stock

MALES = Stock.model_validate(
    {
        "ages": {"first": 1, "last": 17, "plus_group": False},
        "natural_mortality": {"uniform": [0.2, 0.55]},
        "growth": {
            "model": "von_bertalanffy",
            "l_inf": {"normal": [113.997, 1.82]},
            "k": {"normal": [0.253, 0.017]},
            "t0": {"normal": [-1.014, 0.159]},
        },
        "length_weight": {"a": 2.964e-5, "b": 2.928},
        "maturity": [0, 0, 0, 0.5] + [1] * 13,
    }
)


def solve(sets: int) -> list[float]:
    """The medians, from the drawing of the parameters on."""
    life = LifeHistory(MALES, Draws(Streams(1, np.arange(sets))))
    population = life.population(np.broadcast_to([0.2] + [1.0] * 16, (sets, 1, 1, 1, 1, 17)))
    pattern = np.ones((sets, 1))
    return [float(np.median(reference_f(population, pattern, name))) for name in ("F0.1", "F25%")]


if __name__ == "__main__":
    solve(2)  # load the compiled code
    start = time.process_time()
    tenth, quarter = solve(250_000)
    print(f"{time.process_time() - start:.1f} CPU s; medians: F0.1 {tenth:.3f}, F25% {quarter:.3f}")
