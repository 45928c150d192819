"""The data that a fishery yields, and how they are sampled."""
