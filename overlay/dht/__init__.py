"""Routing. The only package that imports `kademlia`.

dht            joining, admitting contacts and dropping dead ones
lookup         the nodes closest to one id
sweep          the nodes closest to each of many keys
routing        the routing table
protocol       the datagrams
sockets        the UDP sockets
contact_store  contacts remembered between runs
"""
