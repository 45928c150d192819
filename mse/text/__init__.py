"""Text in and out: users' files, CSV, JSON, and what a notebook shows."""
