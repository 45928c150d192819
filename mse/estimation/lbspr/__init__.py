"""The length-based spawning potential ratio (Hordyk and others 2016)."""

from mse.estimation.lbspr.estimator import Lbspr

__all__ = ["Lbspr"]
