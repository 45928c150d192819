"""The true stock and its fleets."""
