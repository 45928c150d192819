"""Separable virtual population analysis."""

from mse.estimation.separable.estimator import SeparableVpa

__all__ = ["SeparableVpa"]
