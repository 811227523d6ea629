"""Candidate articulations from a peer, ranked by names and by shared objects."""
