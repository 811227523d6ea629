"""The DHT index of global terms and object descriptions."""
