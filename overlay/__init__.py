"""Identity, signed messages, pooled connections and Kademlia. Knows nothing of taxonomies."""
