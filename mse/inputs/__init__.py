"""Users' files: YAML, tables and plugins."""
