"""The sources of an operating model's history, one to a module."""
