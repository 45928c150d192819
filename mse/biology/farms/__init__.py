"""Fish in farm cages, and the catch that a harvest implies."""
