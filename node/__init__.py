"""The peer: its source, its engines, its part of the index, and file formats."""
