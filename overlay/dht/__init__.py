"""Routing. The only package that imports `kademlia`.

dht            lookups, admitting contacts and dropping dead ones
upkeep         joining, and keeping the table fresh
tcp            contacts that only TCP reaches
lookup         the nodes closest to one id
sweep          the nodes closest to each of many keys
routing        the routing table
protocol       the datagrams
sockets        the UDP sockets
contact_store  contacts remembered between runs
"""
