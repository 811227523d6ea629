"""Writing a node's source out."""
