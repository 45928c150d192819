"""Fitting each replicate's size and past recruitment to the real indices."""
