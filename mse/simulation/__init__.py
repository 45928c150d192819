"""A study, its grid of operating models, and the closed loop."""
