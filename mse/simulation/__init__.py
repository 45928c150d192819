"""The closed loop, the grid, and the parallel run."""
