"""Tuned virtual population analysis."""

from mse.estimation.vpa.estimator import Vpa

__all__ = ["Vpa"]
