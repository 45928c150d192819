"""How much of this machine may be used."""


def available_cores() -> int:
    """The cores that this process may use, within its affinity and any container's quota."""
    from loky import cpu_count

    return int(cpu_count())
