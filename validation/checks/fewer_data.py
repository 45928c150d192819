"""The estimators on 50 drawn stocks whose fish are measured but never aged."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from validation.checks.self_test import SEED
from validation.comparison import Comparison
from validation.matrix import run_matrix
from validation.stocks import draw_model, scenario

STOCKS, REPLICATES = 50, 8


def compare(data: Path) -> Iterator[Comparison]:
    """The ASPM then has only its index, and the VPA slices the lengths."""
    scenarios = [
        scenario(draw_model(SEED, number), "good", ["vpa", "aspm", "lbvpa"], REPLICATES, number)
        for number in range(STOCKS)
    ]
    for own in scenarios:
        del own["observation"]["age_composition"]
        own["procedures"]["vpa"]["estimator"]["slicing"] = True
    for name, errors in run_matrix(scenarios).items():
        middle, near = float(np.median(errors.medians)), 0.3 if name == "aspm" else 0.15
        yield Comparison.within(f"{name}: estimated / true SSB, middle stock", middle, 1, 0.1)
        yield Comparison.at_least(f"{name}: stocks within {near:.0%}", errors.within(near), 0.8)
        yield Comparison.at_most(f"{name}: fits that fail", errors.failed, 0.03)
        yield Comparison.at_most(f"{name}: ok fits out by a factor of 5", errors.far_out, 0.005)
