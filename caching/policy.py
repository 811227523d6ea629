"""What each cache mode keeps. Any mode reads whatever its cache holds."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Policy:
    name: str
    posed: bool = False  # our own terms in queries posed here
    posed_foreign: bool = False  # other peers' terms in those queries
    heads: bool = False  # heads of articulations
    tails: bool = False  # foreign terms in their tails, one by one
    en_route: bool = False  # also while answering other peers' queries
    pushes: bool = False  # forwards cached tails to their articulations' owners, and accepts such

    @property
    def keeps_anything(self) -> bool:
        return self.posed or self.heads or self.tails


POLICIES = {
    policy.name: policy
    for policy in (
        Policy("none"),
        Policy("local", posed=True),
        Policy("push", posed=True, pushes=True),
        Policy("extended", posed=True, posed_foreign=True, heads=True, en_route=True, pushes=True),
        Policy("heads", heads=True),
        Policy("tails", tails=True),
    )
}
