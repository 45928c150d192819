"""The kinds of observation, one to a module."""
