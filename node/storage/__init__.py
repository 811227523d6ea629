"""The SQLite files.

database        opening and migrating one, and its failures in words
jobs            running transactions on one that only the node writes to
index_database  index.db: its layout
peers_database  peers.db: its layout
"""
