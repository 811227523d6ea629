"""The default engine: one table a query on each peer, filled until nothing changes.

tabled   trading Asks and Tells, and detecting the end
table    the asked terms, closed backward over our rules
tacit    gathering other peers' contributions to global terms
cells    growing sets, and their least fixed point
partner  what the table remembers of one other peer
"""
