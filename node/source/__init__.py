"""What one peer knows: terms, rules and tags, on disk and in memory.

store       source.db
schema      its layout and migrations
edit        one transaction's changes
records     titles, creators, dates, links and images
dates       the years that a date names
withdrawal  taking single objects out of an import
changes     edits as people write them
renaming    renaming, merging and removing terms and aliases
notes       rejected mappings, and those that partners have
rows        rows as values
loader      from the store to a snapshot
current     the snapshot that a running node is on
source      a snapshot
taxonomy    its rules, as a graph
namespaces  a namespace as people write it
spellings   what a misspelt word may have meant
vocabulary  from ids, IRIs and labels to terms
objects     object ids as numbers
syntax      the language of queries and rules
expression  queries as trees
terms       terms and rules, and how they are written
"""
