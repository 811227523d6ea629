"""The overlay's limits, each with its reason. All stand well above real use.

Code reads them as `limits.NAME` at the moment of use, which lets a test lower one.
"""

KIB = 1024
MIB = 1024 * KIB

# Datagrams

DATAGRAM_BYTES = 8 * KIB + 21
"""The most that a stock `kademlia` node sends: 8 KiB and its header."""
PROBES = 64
"""Newcomers checked at once. Each check sends datagrams to an address that may be forged."""
LOOKUP_REQUESTS = 200
"""Requests in one lookup, so that invented contacts cannot keep it going."""
REMEMBERED_CONTACTS = 1000
"""Addresses kept outside the routing table. One live one is enough to rejoin."""

# Connections

CONNECTIONS = 800
"""In all. This and the other counts of sockets shrink to fit the process's descriptors."""
HTTP_CONNECTIONS = 256
"""To the local API, and as many to the portal. The oldest idle one gives way."""
CIRCUITS = 200
"""That a relay carries at once."""
CONNECTIONS_PER_PEER = 4
"""Two peers that dial each other at the same moment need two."""
HANDSHAKES = 128
"""Under way at once. The oldest gives way, so idle sockets cannot lock peers out."""
HANDSHAKE_SECONDS = 5.0
"""A handshake is four round trips."""
HANDSHAKE_BYTES = 4 * KIB
"""A frame from someone who has not yet proved an id."""
DIAL_SECONDS = 2.8
"""To find and reach a peer: what a dead one may cost a query."""
SILENCE_SECONDS = 2.5
"""Without one byte, pings unanswered, from a peer that we are waiting for."""
STALL_SECONDS = 30.0
"""For a peer to take one frame off our hands before it counts as not reading."""
IDLE_SECONDS = 600.0
"""An unused connection stays pooled this long."""

# Messages

FRAME_BYTES = 256 * KIB
"""Longer messages are cut up, so that keep-alives can pass between the pieces."""
MESSAGE_BYTES = 16 * MIB
"""One message, joined and decompressed. Object sets travel in pieces far below this."""
RECEIVING_BYTES = 128 * MIB
"""Half-received messages from all peers together."""
QUEUED_MESSAGES = 20_000
"""Waiting for one peer. We stop reading from it at a quarter of this, and hang up at all of it."""
REQUESTS_PER_PEER = 16
"""Index and browsing requests served at once; further ones are refused."""
REQUESTS = 256
"""The same, for all peers. Each may hold one long reply in memory."""
TEXT_LENGTH = 4096
"""Characters in an id or a label. Browsers stop at URLs of about half that."""
