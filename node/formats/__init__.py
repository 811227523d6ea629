"""Readers and writers for vocabularies, mappings and catalogues."""
