"""From an object to its terms.

describing   the tags that we and other peers gave it
collecting   other peers' tags, from themselves or from the index
implication  what follows from them on one peer
propagation  carrying those conclusions from peer to peer, for `--implied`
results      the shape of the reply
"""
