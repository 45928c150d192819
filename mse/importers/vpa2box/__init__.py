"""VPA-2BOX's files, for one stock."""
