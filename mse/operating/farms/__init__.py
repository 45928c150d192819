"""Fleets that fish for farms, and how their catch is weighed."""
