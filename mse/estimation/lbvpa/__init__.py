"""Length-based virtual population analysis."""

from mse.estimation.lbvpa.estimator import LbVpa

__all__ = ["LbVpa"]
