"""An index of abundance from logbooks."""
