"""Index entries as the first release seals them: a Merkle tree over any batch."""

from taxonet.node.index.entries import Bundle, Entry, leaf, proof_in, seal_root, tiers_over


def seal(identity, drafts, expires, copies):
    """Each draft is a key, a sequence number and a payload."""
    tiers = tiers_over([leaf(*draft) for draft in drafts])
    entries = [Entry(*draft, n, proof_in(tiers, n)) for n, draft in enumerate(drafts)]
    return Bundle(seal_root(identity, tiers[-1][0], expires, copies, False), entries)
