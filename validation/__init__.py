"""Checks against outside answers that are too slow for the tests."""
