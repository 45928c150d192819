"""Compiled numerical tools. Nothing here knows about fish."""
