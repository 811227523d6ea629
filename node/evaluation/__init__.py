"""The query engines. Messages and the time go in, messages come out; there is no I/O here.

engine         all of one peer's open queries
tabled/        the default engine
paths          the paper's own procedure, kept as a reference
evaluation     what the two have in common
plan           from a query's text to what an engine is asked
outcome        from the terms' answers to the query's
context        one query's view of this peer
peer_state     what all queries on this peer have in common: source, cache, registrations
registrations  other peers' mappings from our terms
directory      who provides global terms, as the engines see it
evidence       facts for `explain`
quotas         how much one peer may ask at once
messages       what engines say to each other
"""
