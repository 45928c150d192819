"""Other programs' files, turned into our YAML and tables."""
