"""Performance statistics. Each is defined once, together with the words that describe it."""
