"""The estimator that stands in for an assessment."""

from mse.estimation.shortcut.estimator import Shortcut

__all__ = ["Shortcut"]
