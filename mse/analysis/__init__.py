"""Analyses of real data that stand apart from the loop: farms, fish samples and logbooks."""
