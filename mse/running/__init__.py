"""The machinery of a run: blocks, workers, clusters, resuming and provenance."""
