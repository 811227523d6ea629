"""From terms to objects.

querying    from a query's text to its answer
answer      the `Answer` that programs get
reply       that answer as JSON, a page at a time
listings    the ids of recent answers, already written as JSON
explaining  why an object matches, or does not
near_misses  terms that a partner lacks, and close matches
browsing    looking through a taxonomy
mappings    listing our mappings
results     the shapes of the replies
"""
