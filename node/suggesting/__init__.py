"""Candidate mappings from a peer, ranked by names and by shared objects.

suggester   fetches the peer's outline, and keeps the ranking
outline     what a node shows of itself
side        one source, put together from its outline
comparison  weighs the evidence for each pair of terms
names       evidence from labels
words       labels as stems
overlap     evidence from objects
closure     every term's answer at once
ranking     the best candidates that our rules do not imply yet
saving      a list as SSSOM
results     the shape of the reply
"""
