"""Bayesian surplus production."""

from mse.estimation.bsp.estimator import Bsp

__all__ = ["Bsp"]
