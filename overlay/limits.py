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
CONNECTIONS_PER_PEER = 4
"""Two peers that dial each other at the same moment need two."""
HANDSHAKES = 128
"""Under way at once. The oldest gives way, so idle sockets cannot lock peers out."""
HANDSHAKE_SECONDS = 20.0
"""A handshake is four round trips, which through a relay may each take seconds."""
HANDSHAKE_BYTES = 4 * KIB
"""A frame from someone who has not yet proved an id."""
DIAL_SECONDS = 2.8
"""To find and reach a peer: what a near, dead one may cost a query. A far one gets longer."""
SILENCE_SECONDS = 2.5
"""Without one byte, pings unanswered, from a peer that we are waiting for. Twice the round
trip is added to it, and twice the time that data waits on a saturated link."""
ROUND_TRIP_SECONDS = 10.0
"""The most that is allowed for either of those."""
STALL_SECONDS = 30.0
"""For a peer to take 64 KiB off our hands before it counts as not reading."""
IDLE_SECONDS = 600.0
"""An unused connection stays pooled this long."""

# Relaying

RESERVATIONS = 400
"""Nodes that one relays for. Listed peers are taken beyond it."""
CIRCUITS = 1000
"""Carried at once: all pairs of 45 nodes. Beyond it, the caller with the most gives one up."""
CIRCUITS_PER_PEER = 128
"""Opened by one caller."""
RELAY_BYTES_PER_SECOND = 32 * MIB
"""For all callers together, who take turns."""
RELAY_BYTES_PER_DAY = 10 * 1024 * MIB
"""For one caller: some hundreds of answers of a million objects."""
RELAY_ACCOUNTS = 10_000
"""Callers whose bytes of the day are remembered."""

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
