"""Candidate mappings from a peer, ranked by names, records, shared objects and its own mappings.

The peer's part, which every node loads:

serving       answers the two requests
outline       what a node shows of itself
counterparts  which of the asker's terms it maps

The asker's part, in the order of the work:

suggester     fetches those, and keeps the ranking
side          one source, put together from its outline
hierarchy     its rules, and all that is above each term
words         a name's words and qualifier, and their stems
languages     plurals and small words, by language
lexicon       all names as numbered words
wording       names that are alike as wholes
parts         names that share some words
names         evidence from labels
extents       the objects beneath each term
overlap       evidence from shared objects
context       the words around a term
senses        whether two terms of one name mean one thing
comparison    weighs the evidence, and picks each term's best head
ranking       leaves out what is implied or rejected, and sorts
listing       a page, with paths, samples and the evidence in sentences
results       the shape of that page
saving        a page as SSSOM

closure and ragged are their tools: sets passed along rules, and lists in bulk.
"""
