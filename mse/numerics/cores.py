"""How much of this machine may be used."""

from loky import cpu_count


def available_cores() -> int:
    """The cores that this process may use, within its affinity and any container's quota."""
    return int(cpu_count())
