"""The estimator that is told the truth."""

from mse.estimation.perfect.estimator import Perfect

__all__ = ["Perfect"]
