"""Where the node meets the overlay.

driver           runs the engine: carries its messages, keeps its time, does its lookups
wire             the engine's messages as bytes, with each object id sent once
kept_wants       numbering long lists of asked terms, so that each is sent once
source_requests  serving and sending requests that only read a source
registrar        telling peers which of their terms we map
roster/          who provides global terms and publishes descriptions
admission        whom this node talks to
"""
