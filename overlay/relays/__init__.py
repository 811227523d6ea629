"""Reaching a node that can only dial out.

Theory of operation. Such a node keeps a channel, and on it a *reservation*, with a few nodes that
can be called: its *relays*. To reach it, a caller asks one of them for a *circuit*. The relay gives
each of the two a ticket, each dials the relay and shows its ticket, and from then on the relay
copies bytes between the two connections. The usual handshake runs inside, from end to end, so the
relay can neither read nor alter anything. It never dials: both ends come to it.

A caller finds the relays by the lookup with which it seeks any peer, since one of them is among the
nodes closest to that peer's id. An invitation may also give a relay's address.

    relay         the relay's part: reservations, tickets and limits
    bandwidth     divides a relay's bytes among its callers
    reservations  the hidden node's part: finding out that it needs relays, and keeping them
    circuits      the caller's part
    messages      what the three say to one another
"""
