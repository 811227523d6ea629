"""How long an answer may be reused, and how old its cached parts are."""

from math import inf
from typing import NamedTuple

LONGEST_SECONDS = 86_400.0


class Lease(NamedTuple):
    """Both are readings of the local monotonic clock.

    An answer's lease is the `&` of its inputs' leases. So it never outlives them, and
    answers that feed each other cannot renew each other.
    """

    until: float = inf
    cached_since: float = inf

    def __and__(self, other: "Lease") -> "Lease":
        if self.until <= other.until and self.cached_since <= other.cached_since:
            return self
        return Lease(min(self.until, other.until), min(self.cached_since, other.cached_since))

    def age(self, now: float) -> float:
        return max(0.0, now - self.cached_since)

    def relative(self, now: float) -> tuple[float, float | None]:
        """Seconds left and age, which mean the same on a peer whose clock differs."""
        left = min(max(0.0, self.until - now), LONGEST_SECONDS)
        return left, None if self.cached_since == inf else min(self.age(now), LONGEST_SECONDS)

    @classmethod
    def absolute(cls, relative: tuple[float, float | None], sent_at: float) -> "Lease":
        left, age = relative
        return cls(sent_at + left, inf if age is None else sent_at - age)


UNBOUNDED = Lease()
VOID = Lease(until=-inf)
