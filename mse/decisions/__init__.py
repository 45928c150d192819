"""Using a tested procedure: tuning it, and advice from real data."""
