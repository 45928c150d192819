"""Fitting an estimator to real data: diagnostics, files and figures."""
