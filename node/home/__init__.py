"""The folder that holds one node.

home      its files, and the lock on them
settings  settings.toml
backup    copying it, and putting a copy back
partners  which of them map a term
forgetting  `peer forget` while the node is stopped
uploads   files that the console sends to be imported
"""
