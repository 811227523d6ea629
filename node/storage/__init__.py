"""The SQLite files.

database        opening and migrating one, and its failures in words
index_database  index.db: its layout, and running jobs on it
"""
