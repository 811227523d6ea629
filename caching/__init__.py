"""Cache policies, leases and eviction. No I/O: the caller supplies the time."""
