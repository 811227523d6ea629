"""Identity, signed messages, pooled connections and Kademlia. Knows nothing of taxonomies.

overlay       what the node uses: messages and requests, addressed by peer id
pool          one channel a peer: admitting, dialling, losses
watchdog      silent peers and idle channels
delays        measured round trips
channel       queues and turns on a peer's connection
dialling      finding a route that answers under an id
proxy         dialling through an HTTP proxy
relays/       reaching nodes that can only dial out
gateways      lookups over TCP
machine       sockets, TLS and the time of day, which tests can replace
tcp, tls      the two layers of a stream
handshake     proving ids inside TLS
frames        signing and cutting messages
listening     binding the port
descriptors   how many sockets of each kind fit the process
reachability  asking a peer to call us back
dht/          Kademlia routing
identity      the node's key
ids           peer ids as text and as bytes
address       HOST:PORT
schema        field types for messages
errors        kinds of failure
files         writing a small file atomically
background    tasks that sleep until needed, and outlive their failures
limits        the overlay's limits
"""
