"""The age-structured production model."""

from mse.estimation.aspm.estimator import Aspm

__all__ = ["Aspm"]
