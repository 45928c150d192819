"""Growth, maturity and M from sampled fish; yield and spawning per recruit."""
