"""The YAML: its sections, documents that know their lines, and the plugins that it names."""
