"""The integrated model: one projection by age, fitted to indices, lengths and ages."""

from mse.estimation.integrated.estimator import Integrated

__all__ = ["Integrated"]
