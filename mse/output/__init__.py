"""Writing files: all or nothing, and never at the cost of a file that is not ours."""
