"""Writing a node's source out.

snapshot   all that is to be written, read at once
lossless   `.taxo` and the CSV of tags
standards  SKOS and SSSOM
sssom      the SSSOM file layout
"""
