"""Routing. The only package that imports `kademlia`."""
